"""The three parts of a rig, as Protocols, and the rig itself."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

from hal.emg import EmgBlock, EmgInfo
from hal.goal import Goal, Scheme
from hal.motion import Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo


class Device(Protocol):
    """Both methods may be called twice, and `connect` may follow `close`. Use before `connect` is a `DeviceFault`."""

    def connect(self) -> None:
        """Open the link.

        Raises:
            DeviceFault: The device cannot be reached.
        """

    def close(self) -> None:
        """Stop the device and release its link."""


class EmgSource(Device, Protocol):
    """The rig's clock."""

    @property
    def info(self) -> EmgInfo:
        """The stream's rate and channels. Some devices know them only once connected."""

    def read(self) -> EmgBlock:
        """Wait for the next 10 ms.

        Returns:
            All samples that have arrived. The caller may keep the block.

        Raises:
            DeviceFault: The source is not connected, or its link has failed.
        """


class Prosthesis(Device, Protocol):
    """A hand or arm that is driven by velocities.

    It may describe itself by an `info`, a `ProsthesisInfo`. Without one it has the usual travel, speeds and force.
    """

    @property
    def dofs(self) -> tuple[str, ...]:
        """The DOFs that it can move."""

    def state(self) -> ProsthesisState:
        """Read the sensors, without waiting.

        Returns:
            The latest readings.

        Raises:
            DeviceFault: The prosthesis is not connected, or its link has failed.
        """

    def send(self, command: Command) -> Command:
        """Set the velocities.

        Args:
            command: Shares of full speed, from -1 to 1.

        Returns:
            What was really sent, after limits.

        Raises:
            DeviceFault: The prosthesis is not connected, or its link has failed.
        """


class Participant(Device, Protocol):
    """The person, or the virtual user, who is shown the goals.

    It may have a method `wear(info)`, which is given the prosthesis's `ProsthesisInfo` before each `instruct`.
    """

    def instruct(self, scheme: Scheme) -> None:
        """Explain how the decoder is operated.

        Args:
            scheme: All that a wearer would be told about it.
        """

    def show(self, goal: Goal) -> None:
        """Update the screen, without waiting.

        Args:
            goal: This frame's prompt, cursor and target.
        """


def info_of(prosthesis: Prosthesis) -> ProsthesisInfo:
    """Its own description, or else the usual values. Either way, its `dofs` say what it moves."""
    info = getattr(prosthesis, "info", None)
    if isinstance(info, ProsthesisInfo):
        return replace(info, dofs=prosthesis.dofs)
    return ProsthesisInfo(type(prosthesis).__name__, prosthesis.dofs)


def describe_to(participant: Participant, info: ProsthesisInfo) -> None:
    """Tell a participant of the prosthesis, if it has a use for that."""
    if callable(wear := getattr(participant, "wear", None)):
        wear(info)


@dataclass(frozen=True)
class Rig:
    """An EMG source, a prosthesis, and a way to show the participant a goal.

    Attributes:
        emg: The source of samples, which paces the loop.
        prosthesis: In a run, a guard around the device.
        participant: Who is shown the goals.
    """

    emg: EmgSource
    prosthesis: Prosthesis
    participant: Participant

    def instruct(self, scheme: Scheme) -> None:
        """Tell the participant what the prosthesis is, and how the decoder is operated.

        Args:
            scheme: All that a wearer would be told about the decoder.
        """
        describe_to(self.participant, info_of(self.prosthesis))
        self.participant.instruct(scheme)

    @contextmanager
    def connected(self) -> Iterator[Self]:
        """Connect every part, and close them all on any way out, the prosthesis first.

        Yields:
            This rig.

        Raises:
            DeviceFault: A part cannot be connected. Those before it are closed again.
        """
        with ExitStack() as stack:
            for device in (self.participant, self.emg, self.prosthesis):
                stack.callback(device.close)
                device.connect()
            yield self


class Frame(NamedTuple):
    """One turn of the control loop.

    Attributes:
        emg: The samples that were read.
        state: The prosthesis when they were decoded.
        decoded: The decoder's answer.
        sent: What the prosthesis was given.
        goal: What the participant was then shown.
    """

    emg: EmgBlock
    state: ProsthesisState
    decoded: Command
    sent: Command
    goal: Goal
