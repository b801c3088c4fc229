import socket
from contextlib import suppress

import numpy as np

from hal.devices.config import LOOPBACK
from hal.devices.emulators.endpoints import free_port, udp_socket
from hal.devices.emulators.hand import BadLine, servo
from hal.devices.faults import Faults
from hal.devices.michelangelo import packets
from hal.devices.michelangelo.driver import GRASPS
from hal.devices.michelangelo.settings import MichelangeloSettings
from hal.emg import Array
from hal.motion import FRAME_HZ, Command, ProsthesisState
from hal.rig import Prosthesis

SMOOTHING = 0.1  # an assumed time constant of ten frames


class MichelangeloEmulator:
    """Keeps its last velocity for ever, the worst that the real hand might do.

    It is reversed wherever its config says that the hand is. Its electrodes give the envelopes of the rig's first
    eight channels, and reach their top at 1 mV.
    """

    def __init__(self, config: MichelangeloSettings, hand: Prosthesis, faults: Faults) -> None:
        self._socket = udp_socket(config.command_port)
        sensor_port = config.sensor_port or free_port(socket.SOCK_DGRAM)
        self.config = config.changed(command_port=self._socket.getsockname()[1], sensor_port=sensor_port)
        self._hand = hand
        self._faults = faults
        self._line = BadLine(faults)
        self._order: packets.Velocity | packets.Position = packets.Velocity()
        self._grasp: str = config.grasp
        self._idle_frames = FRAME_HZ
        self._envelopes_mv = np.zeros(packets.EMG_CHANNELS)

    @property
    def in_use(self) -> bool:
        return self._idle_frames < FRAME_HZ

    def listen(self) -> None:
        if "hand-unplug" in self._faults and self.in_use:
            self.close()
        self._idle_frames += 1
        for _ in range(1000):
            try:
                packet = self._socket.recv(1 << 16)
            except ConnectionResetError:
                continue
            except OSError:
                break
            if self._line.hears() and (order := packets.decode_command(packet)) is not None:
                self._order, self._idle_frames = order, 0
                if isinstance(order, packets.Position) or order.grip:
                    self._grasp = order.grasp
        self._hand.send(self._command().with_grasp(GRASPS[self._grasp]))

    def emit(self, samples: Array, state: ProsthesisState) -> None:
        config = self.config
        readings = packets.Readings(
            self._grasp,
            aperture=_percent(100 - 100 * config.closure(state.grip)),
            rotation=_percent(state.pronation / config.pronation_per_percent),
            wrist=_percent(state.flexion / config.flexion_per_percent),
            force=_percent(state.grip_force_n / config.newtons_per_percent(self._grasp)),
            emg=self._emg(samples),
        )
        for packet in self._line.deliver([packets.encode_readings(readings, config.sensor_bytes)]):
            with suppress(OSError):
                self._socket.sendto(packet, (LOOPBACK, config.sensor_port))

    def close(self) -> None:
        self._socket.close()

    def _emg(self, samples: Array) -> tuple[int, ...]:
        rectified = np.abs(samples[:, : packets.EMG_CHANNELS]).mean(axis=0)
        worn = self._envelopes_mv[: len(rectified)]
        worn += SMOOTHING * (np.nan_to_num(rectified) - worn)
        return tuple(round(min(level, 1.0) * packets.EMG_TOP) for level in self._envelopes_mv)

    def _command(self) -> Command:
        order, config = self._order, self.config
        if isinstance(order, packets.Velocity):
            return Command(**{dof: config.command_sign(dof) * getattr(order, dof) for dof in config.dofs})
        state = self._hand.state()
        return Command(
            flexion=servo(order.wrist * config.flexion_per_percent, state.flexion),
            pronation=servo(order.rotation * config.pronation_per_percent, state.pronation),
            grip=servo(config.grip_angle(order.closure / 100), state.grip),
        )


def _percent(value: float) -> int:
    return min(max(round(value), -100), 100)
