import time
from contextlib import suppress

import numpy as np

from hal.devices.commands import quantised
from hal.devices.links import not_connected, silence
from hal.devices.michelangelo import packets
from hal.devices.michelangelo.bridge import DEVICE, Bridge
from hal.devices.michelangelo.settings import MichelangeloEmgSettings, MichelangeloSettings
from hal.emg import EmgBlock
from hal.errors import DeviceFault
from hal.motion import FRAME_S, Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo
from hal.safety import StopPacket

STOP = packets.encode_velocity(packets.Velocity())
GRASPS = {"palmar": "tripod", "lateral": "lateral"}  # the maker's names, and ours
_MAKERS = {ours: theirs for theirs, ours in GRASPS.items()}
LATERAL_LIMITS = (60.0, 0.07)  # its force in N, and its opening in m
CHANGING_SPEED = 0.2  # of opening in the new grasp, which takes the hand there


class Michelangelo:
    """What the hand does when commands cease is not known, so it is taken to keep its last velocity.

    Attributes:
        info: Its description. The usual travel, speeds and force are this hand's.
        malformed: How many datagrams were ignored.
    """

    def __init__(self, config: MichelangeloSettings) -> None:
        self.dofs: tuple[str, ...] = config.dofs
        grasps = tuple(dict.fromkeys([GRASPS[config.grasp], *GRASPS.values()]))
        self.info = ProsthesisInfo("michelangelo", config.dofs, grasps=grasps, grasp_limits={"lateral": LATERAL_LIMITS})
        self._wanted: str = config.grasp
        self._state = ProsthesisState().with_grasp(grasps[0])
        self.malformed = 0
        self._config = config
        self._bridge: Bridge | None = None

    @property
    def stop_packet(self) -> StopPacket:
        return StopPacket("udp", self._address, self._config.command_port, STOP)

    def connect(self) -> None:
        if self._bridge is not None:
            return
        bridge = self._bridge = Bridge.open(self._config, "hand")
        self._address = bridge.address
        self._start = time.perf_counter()
        while bridge.readings is None or bridge.heard_at <= self._start:
            if time.perf_counter() - self._start > self._config.connect_timeout_s:
                self.close()
                raise bridge.never_heard()
            self._transmit(STOP)
            time.sleep(FRAME_S)
            bridge.receive()
        self._wanted = self._config.grasp
        self.state()

    def close(self) -> None:
        if self._bridge is not None:
            for _ in range(3):  # a datagram can be lost
                with suppress(DeviceFault):
                    self._transmit(STOP)
            self._bridge.release("hand")
            self._bridge = None

    def state(self) -> ProsthesisState:
        bridge, config = self._bridge, self._config
        if bridge is None or bridge.readings is None:
            raise not_connected(DEVICE)
        bridge.receive()
        self.malformed = bridge.malformed
        if time.perf_counter() - bridge.heard_at > config.timeout_s:
            raise DeviceFault(f"The {DEVICE} has sent no readings for {config.timeout_s:g} s. Check its window.")
        readings = bridge.readings
        aperture = readings.aperture if config.aperture_from == "percent" else readings.drive_aperture
        self._state = ProsthesisState(
            flexion=readings.wrist * config.flexion_per_percent if "flexion" in self.dofs else 0.0,
            pronation=readings.rotation * config.pronation_per_percent if "pronation" in self.dofs else 0.0,
            grip=config.grip_angle(1 - min(max(aperture, 0), 100) / 100),
            grip_force_n=max(readings.force, 0) * config.newtons_per_percent(readings.grasp),
            time_s=bridge.heard_at - self._start,
        ).with_grasp(GRASPS[readings.grasp])
        return self._state

    def send(self, command: Command) -> Command:
        sign = self._config.command_sign
        sent = quantised(command, self.dofs, packets.FULL_SPEED)
        if grasp := self.info.allowed_grasp(command, self._state):
            self._wanted = _MAKERS[grasp]
            sent = sent.with_grasp(grasp)
            if grasp != self._state.grasp and not sent.grip:
                sent = sent._replace(grip=-CHANGING_SPEED)
        # The bytes of the other grasp would take the hand through open, and drop what it holds.
        reachable = self.info.allowed_grasp(Command(grasp=GRASPS[self._wanted]), self._state) or self._state.grasp
        velocity = packets.Velocity(
            grip=sign("grip") * sent.grip,
            pronation=sign("pronation") * sent.pronation,
            flexion=sign("flexion") * sent.flexion,
            grasp=_MAKERS[reachable or GRASPS[self._wanted]],
        )
        self._transmit(packets.encode_velocity(velocity))
        return sent

    def _transmit(self, packet: bytes) -> None:
        if self._bridge is None:
            raise not_connected(DEVICE)
        self._bridge.send(packet, self._config.command_port)


class MichelangeloEmg:
    """The hand's own electrodes: a sample of each envelope in every datagram, in counts. Loss cannot be seen."""

    def __init__(self, config: MichelangeloEmgSettings) -> None:
        self.info = config.describe(packets.RATE_HZ, scale_known=False)
        self._config = config
        self._places = list(config.wiring.values())
        self._bridge: Bridge | None = None

    def connect(self) -> None:
        if self._bridge is None:
            self._bridge = Bridge.open(self._config, "electrodes")
            self._bridge.emg.clear()
            self._position = 0

    def close(self) -> None:
        if self._bridge is not None:
            self._bridge.release("electrodes")
            self._bridge = None

    def read(self) -> EmgBlock:
        bridge = self._bridge
        if bridge is None:
            raise not_connected(DEVICE)
        timeout_s = self._config.timeout_s if self._position else self._config.connect_timeout_s
        deadline = time.perf_counter() + timeout_s
        bridge.receive()
        while not bridge.emg:
            if time.perf_counter() > deadline:
                raise silence(DEVICE, timeout_s, ever=True) if self._position else bridge.never_heard()
            bridge.receive(FRAME_S / 2)
        rows = [bridge.emg.popleft() for _ in range(len(bridge.emg))]
        first = self._position
        self._position += len(rows)
        return EmgBlock(np.array(rows, np.float64).take(self._places, axis=1), first)
