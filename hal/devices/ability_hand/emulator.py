from bisect import bisect_right

from hal.devices.ability_hand import grips, packets
from hal.devices.ability_hand.settings import AbilityHandSettings
from hal.devices.emulators.endpoints import PseudoTerminal
from hal.devices.emulators.hand import BadLine, servo
from hal.devices.faults import Faults
from hal.emg import Array
from hal.motion import Command, ProsthesisState
from hal.rig import Prosthesis

TIMEOUT_FRAMES = 30
GRIP_MOTORS = 0b11111


class AbilityHandEmulator:
    """The index finger's command moves the grip. It stands still 300 ms after the last good message of any kind.

    One of the hand's own grips goes on until another message ends it, the worst that the real hand might do.
    Current commands are answered, but move nothing. It reports a collision while it closes on something.
    """

    def __init__(self, config: AbilityHandSettings, hand: Prosthesis, faults: Faults) -> None:
        self._terminal = PseudoTerminal()
        self.config = config.changed(port=self._terminal.port)
        self._hand = hand
        self._faults = faults
        self._line = BadLine(faults)
        self._received = bytearray()
        self._unanswered: list[int] = []
        self._order: packets.Order | None = None
        self._grip: packets.Grip | None = None
        self._idle_frames = TIMEOUT_FRAMES

    @property
    def in_use(self) -> bool:
        return self._idle_frames < TIMEOUT_FRAMES

    def listen(self) -> None:
        if "hand-unplug" in self._faults and self.in_use:
            self.close()
        self._idle_frames += 1
        self._received += self._terminal.receive()
        for payload in packets.take_frames(self._received):
            if grip := packets.decode_grip(payload or b"", self.config.address):
                self._grip = grip if self._line.hears() else self._grip
                continue
            order = packets.decode_order(payload, self.config.address) if payload else None
            if order is not None and self._line.hears():
                self._idle_frames = 0
                self._unanswered.append(order.header)
                if order.counts or order.header == packets.LEAVE:
                    self._order = order
        if not self.in_use:
            self._order = None
        grasp = grips.GRASPS.get(self._grip.code) if self._grip and self._grip.speed else None
        self._hand.send(Command(grip=self._speed(), grasp=grasp))

    def emit(self, samples: Array, state: ProsthesisState) -> None:
        config = self.config
        positions = (config.closure(state.grip) * config.closed_deg,) * 5 + (0.0,)
        touch = self._touch(state.grip_force_n)
        status = GRIP_MOTORS if state.grip_force_n > 0 and self._speed() > 0 else 0
        replies = []
        for header in self._unanswered:
            has_touch = header & 0x0F != 2
            replies.append(packets.encode_reply(packets.Reply(header, positions, touch if has_touch else (), status)))
        self._unanswered.clear()
        self._terminal.send(b"".join(self._line.deliver(replies)))

    def close(self) -> None:
        self._terminal.close()

    def _touch(self, force_n: float) -> tuple[int, ...]:
        """The force, spread over as few of the fingers' sites as can carry it, and over the thumb's."""
        config = self.config
        most_n = config.site_force_n(packets.TOUCH_TOP) or 1.0
        sites = min(int(force_n / most_n) + 1, packets.FINGER_SITES)
        count = bisect_right(range(packets.TOUCH_TOP + 1), force_n / sites, key=config.site_force_n) - 1
        fingers = (count,) * sites + (config.touch_zero,) * (packets.FINGER_SITES - sites)
        return fingers + fingers[: packets.TOUCH_SITES - packets.FINGER_SITES]

    def _grip_speed(self) -> float:
        if self._grip is None or not self._grip.speed:
            return 0.0
        speed = min(self.config.closing_s / self._grip.closing_s, 1.0)
        return -speed if self._grip.code == packets.OPEN else speed

    def _speed(self) -> float:
        if self._order is None or not self._order.counts:
            return self._grip_speed()
        config = self.config
        mode = self._order.header & 0xF0
        count = self._order.counts[0]
        if mode == packets.POSITION:
            closure = count / packets.COUNTS_PER_DEG / config.closed_deg
            return servo(config.grip_angle(closure), self._hand.state().grip)
        full = {packets.VELOCITY: config.full_speed, packets.VOLTAGE: packets.FULL_DUTY}.get(mode)
        return config.command_sign("grip") * min(max(count / full, -1.0), 1.0) if full else 0.0
