import time
from contextlib import suppress

from hal.devices.ability_hand import grips, packets
from hal.devices.ability_hand.settings import AbilityHandSettings
from hal.devices.commands import quantised
from hal.devices.links import SerialLink, not_connected
from hal.errors import DeviceFault
from hal.grasps import GRASPS
from hal.motion import Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo
from hal.safety import StopPacket


class AbilityHand:
    """The four fingers and the thumb's flexor move as one grip. Readings come only in reply to commands.

    Once a command has named a grasp, the hand's own grips are used in place of velocities. Only then are read-only
    messages sent, because they would keep an old velocity alive.

    Attributes:
        info: Its description. The speed is the rig file's; its force and opening are taken to be the usual ones.
        malformed: How many frames were ignored.
    """

    device = "Ability Hand"
    dofs: tuple[str, ...] = ("grip",)

    def __init__(self, config: AbilityHandSettings) -> None:
        speeds = {"grip": config.grip_speed_rad_s}
        self.info = ProsthesisInfo("ability-hand", self.dofs, top_speed_rad_s=speeds, grasps=GRASPS)
        self.malformed = 0
        self._config = config
        self._link: SerialLink | None = None
        self._grip_stop = packets.encode_grip(grips.STOP, config.address)
        self.stop_packet = StopPacket("serial", config.port, config.baud, self._grip_stop + self._packet(0))
        self._grips = grips.Grips(config.closing_s)
        self._grasp: str | None = None
        self._state = ProsthesisState()
        self._touched = False
        self._limited = 0

    @property
    def notes(self) -> list[str]:
        """What the operator should know of its sensors and motors since `connect`."""
        notes = []
        if motors := [name for bit, name in enumerate(packets.MOTORS) if self._limited >> bit & 1]:
            notes.append(f"The {self.device} limited its {', '.join(motors)}, because of a collision or heat.")
        if not self._touched:
            notes.append(
                f"No touch sensor of the {self.device} has read anything. If none is fitted, grip_force_n does not "
                "limit the grip. Press a fingertip during `myotwin check` to find out."
            )
        return notes

    def connect(self) -> None:
        if self._link is not None:
            return
        config = self._config
        self._link = SerialLink(config.port, config.baud, self.device)
        self._received = bytearray()
        self._start = time.perf_counter()
        self._unanswered_since: float | None = None
        self.malformed = self._limited = 0
        self._touched = False
        self._grasp = None
        try:
            self.send(Command())
            while not self._drain(self._link, 0.02):
                if time.perf_counter() - self._start > config.connect_timeout_s:
                    raise DeviceFault(
                        f"The {self.device} on {config.port} does not answer. Check its power and the baud rate, "
                        "and that UART (We16) or RS-485 (We35), and byte stuffing (We46 and We47), are switched on."
                    )
                self.send(Command())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._link is not None:
            with suppress(DeviceFault):
                self._link.send(3 * (self.stop_packet.packet if self._grasp else self._packet(0)))
            self._link.close()
            self._link = None

    def state(self) -> ProsthesisState:
        if self._link is None:
            raise not_connected(self.device)
        self._drain(self._link, 0.0)
        timeout_s = self._config.timeout_s
        if self._unanswered_since is not None and time.perf_counter() - self._unanswered_since > timeout_s:
            raise DeviceFault(f"The {self.device} has sent no readings for {timeout_s:g} s. Check its cable and power.")
        return self._state

    def send(self, command: Command) -> Command:
        if self._link is None:
            raise not_connected(self.device)
        config = self._config
        sent = quantised(command, self.dofs, config.full_speed)
        # Closing by velocities only resembles the power grip, so that too must wait for an open hand.
        if command.grasp and (grasp := self.info.allowed_grasp(command, self._state.with_grasp(self._grasp))):
            self._take(self._link, grasp)
            sent = sent.with_grasp(grasp)
        if self._grasp:
            grip = packets.encode_grip(self._grips(self._grasp, sent.grip), config.address)
            self._link.send(grip + packets.encode_order(packets.Order(packets.READ), config.address))
        else:
            self._link.send(self._packet(round(config.command_sign("grip") * sent.grip * config.full_speed)))
        self._unanswered_since = self._unanswered_since or time.perf_counter()
        return sent

    def _take(self, link: SerialLink, grasp: str) -> None:
        if self._grasp is None:  # stop the motors, and hand them back to the hand's own control
            link.send(self._packet(0) + packets.encode_order(packets.Order(packets.LEAVE), self._config.address))
        self._grasp = grasp
        self._state = self._state.with_grasp(grasp)

    def _packet(self, count: int) -> bytes:
        counts = (count, count, count, count, round(count * self._config.thumb_share), 0)
        return packets.encode_order(packets.Order(packets.VELOCITY, counts), self._config.address)

    def _drain(self, link: SerialLink, wait_s: float) -> bool:
        """Take in the replies, and say whether there was one."""
        config, newest = self._config, None
        self._received += link.receive(wait_s)
        for payload in packets.take_frames(self._received):
            reply = packets.decode_reply(payload) if payload else None
            self.malformed += reply is None
            if reply:
                newest = reply
                self._limited |= reply.status
                self._touched |= any(reply.touch)
        if newest is None:
            return False
        self._unanswered_since = None
        pressed = [config.site_force_n(count) for count in newest.touch]
        # In a grasp some digits stay open, so the hand is as closed as its most closed digit.
        closed_deg = max(newest.positions_deg[:5]) if self._grasp else sum(newest.positions_deg[:4]) / 4
        self._state = ProsthesisState(
            grip=config.grip_angle(closed_deg / config.closed_deg),
            # The fingers together press as hard as the thumb, or the palm, presses back.
            grip_force_n=max(sum(pressed[: packets.FINGER_SITES]), sum(pressed[packets.FINGER_SITES :])),
            time_s=time.perf_counter() - self._start,
        ).with_grasp(self._grasp or GRASPS[0])
        return True
