"""From `--rig` to a guarded rig, with any mix of simulated and real parts."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from hal import EmgBlock, EmgInfo, EmgSource, InputError, Participant, Rig
from hal.devices.pacing import Paced
from hal.devices.participants.console import Console
from hal.devices.participants.group import ParticipantGroup
from hal.devices.participants.loopback import LoopbackScreen
from hal.devices.rigfile import RigFile
from hal.emg import frame_end
from hal.safety import Guard, Limits, TimedGuard

if TYPE_CHECKING:
    from twin import Twin


def open_rig(rig: str, make_twin: Callable[[], Twin]) -> tuple[Rig, Twin | None]:
    """Build a rig, unconnected and with a `Guard` as its prosthesis. One with any real part runs in real time.

    Args:
        rig: "twin", or the path of a rig file.
        make_twin: Called if any part is simulated.

    Returns:
        The rig, and the twin if any part of it is simulated.

    Raises:
        InputError: The rig file cannot be used.
    """
    description = RigFile.read(rig)
    if description.emg is None and description.prosthesis is None:
        twin = make_twin()
        limits = _for_the_twin_alone(description.limits)
        guard = Guard(twin.emg, twin.prosthesis, limits)
        return Rig(guard.emg, guard, twin.user), twin
    parts, maybe_twin = real_time_parts(description, make_twin)
    return supervised(parts, description), maybe_twin


def check_hand(description: RigFile, hand: str | None) -> None:
    """Refuse a choice among the twin's hands, if the rig has one of its own."""
    if hand and description.prosthesis:
        raise InputError(
            f"--hand {hand} chooses the twin's prosthesis, and this rig has its own. "
            'Leave out --hand, or write [prosthesis] device = "twin" in the rig file.'
        )


def has_virtual_user(rig: Rig, twin: Twin) -> bool:
    """Whether the rig's EMG is this twin's."""
    participant = rig.participant
    if isinstance(participant, ParticipantGroup):
        return twin.user in participant.members
    return twin.user is participant


def real_time_parts(description: RigFile, make_twin: Callable[[], Twin]) -> tuple[Rig, Twin | None]:
    """The devices, unguarded, with the twin's among them held to the pace of the rest."""
    amplifier = description.emg
    hand = description.prosthesis
    if amplifier is None:
        twin = make_twin()
        twin.advance_person()  # compiles its kernels before the clock runs
        prosthesis = hand.driver() if hand else twin.prosthesis
        paced = Paced(twin.emg)
        return Rig(paced, prosthesis, twin.user), twin

    goal_port = description.virtual_user_port or amplifier.goal_port
    wearer = amplifier.participant() or _emulated_wearer(goal_port)
    emg = amplifier.driver()
    if hand is not None:
        return Rig(emg, hand.driver(), wearer), None
    twin = make_twin()
    stepping = _SteppingSource(emg, twin.advance_body)
    return Rig(stepping, twin.prosthesis, wearer), twin


def supervised(parts: Rig, description: RigFile, end_hung_runs: bool = True) -> Rig:
    """The parts behind a `TimedGuard`, with the terminal for prompts and the operator's keys."""
    guard = TimedGuard(parts.emg, parts.prosthesis, description.limits, end_hung_runs=end_hung_runs)
    console = Console(guard, prompts=description.emg is not None)
    participants = ParticipantGroup(parts.participant, console)
    return Rig(guard.emg, guard, participants)


def _emulated_wearer(goal_port: int | None) -> Participant:
    """The virtual user of an emulator, who hears the goals on that port. Without a port there is nobody."""
    if goal_port:
        return LoopbackScreen(goal_port)
    return ParticipantGroup()


def _for_the_twin_alone(limits: Limits) -> Limits:
    """A subject whose rest is loud is to be scored, not refused, unless the rig file sets a limit."""
    if "quiet_mv" in limits.model_fields_set:
        return limits
    return limits.model_copy(update={"quiet_mv": float("inf")})


class _SteppingSource:
    """An EMG source that calls `advance` once for every 10 ms of its samples."""

    def __init__(self, source: EmgSource, advance: Callable[[], None]) -> None:
        self._source = source
        self._advance = advance
        self._frames = 0

    @property
    def info(self) -> EmgInfo:
        return self._source.info

    @property
    def trouble(self) -> str | None:
        return getattr(self._source, "trouble", None)

    def connect(self) -> None:
        self._source.connect()

    def close(self) -> None:
        self._frames = 0
        self._source.close()

    def read(self) -> EmgBlock:
        block = self._source.read()
        passed = block.first + len(block.samples)
        rate_hz = self.info.rate_hz
        while frame_end(self._frames, rate_hz) <= passed:
            self._advance()
            self._frames += 1
        return block
