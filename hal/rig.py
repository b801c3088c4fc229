"""The three parts of a rig, as Protocols, and the rig itself."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

from hal.emg import EmgBlock, EmgInfo
from hal.goal import Goal, Scheme
from hal.motion import Command, ProsthesisState


class Device(Protocol):
    """Both methods may be called twice, and `connect` may follow `close`. Use before `connect` is a `DeviceFault`."""

    def connect(self) -> None: ...

    def close(self) -> None: ...


class EmgSource(Device, Protocol):
    """The rig's clock."""

    @property
    def info(self) -> EmgInfo: ...

    def read(self) -> EmgBlock:
        """Wait for the next 10 ms, and return all that has arrived. The caller may keep the block."""


class Prosthesis(Device, Protocol):
    @property
    def dofs(self) -> tuple[str, ...]: ...

    def state(self) -> ProsthesisState:
        """The latest sensor readings, without waiting."""

    def send(self, command: Command) -> Command:
        """Set the velocities, and return what was really sent after limits."""


class Participant(Device, Protocol):
    def instruct(self, scheme: Scheme) -> None:
        """Explain how the decoder is operated."""

    def show(self, goal: Goal) -> None:
        """Update the screen, without waiting."""


@dataclass(frozen=True)
class Rig:
    """An EMG source, a prosthesis, and a way to show the participant a goal."""

    emg: EmgSource
    prosthesis: Prosthesis
    participant: Participant

    @contextmanager
    def connected(self) -> Iterator[Self]:
        """Connect every part, and close them all on any way out, the prosthesis first."""
        with ExitStack() as stack:
            for device in (self.participant, self.emg, self.prosthesis):
                stack.callback(device.close)
                device.connect()
            yield self


class Frame(NamedTuple):
    """One turn of the control loop: `decoded` is the decoder's answer, `sent` what the prosthesis was given."""

    emg: EmgBlock
    state: ProsthesisState
    decoded: Command
    sent: Command
    goal: Goal
