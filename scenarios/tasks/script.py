"""Tasks written as a sequence of goals."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import copysign

from hal import Command, Goal, InputError, ProsthesisInfo, ProsthesisState
from hal.motion import FRAME_S, to_workspace
from scenarios.scenario import Metrics, Stage, Trial

HOME_TOLERANCE = 0.012
HOME_SPEEDS = (0.06, 0.6)
HOME_GAIN, FAST_HOME_GAIN = 5.0, 0.8
FAST_S = 0.4  # from neutral to an end of the travel: a hand needs less, and a wrist about a second
HOME_LIMIT_S = 6.0
PAUSE_S = 1.0


class Script(ABC):
    """A task written as a generator: `play` yields one `Goal` a frame, and the task ends when it returns.

    Args:
        stage: The rig and the run's settings.

    Attributes:
        state: The prosthesis in this frame. Take the time from its `time_s`.
        trials: Append a dict of plain values for each trial that is scored.
    """

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.state = ProsthesisState()
        self.trials: list[Trial] = []
        self.done = False
        self.__goals = self.play()

    @abstractmethod
    def play(self) -> Iterator[Goal]:
        """The task itself.

        Yields:
            One goal a frame. Number the goals of a trial by `Goal.trial`, so that a duration does not cut it short.
        """

    def metrics(self) -> Metrics:
        """Sum up the trials so far.

        Returns:
            Figures by name; by default none.
        """
        return {}

    def update(self, state: ProsthesisState) -> Goal:
        """Advance `play` by one frame.

        Args:
            state: The prosthesis now.

        Returns:
            The next goal, with `state` as its cursor.

        Raises:
            InputError: `play` yielded something other than a goal.
        """
        self.state = state
        goal = next(self.__goals, None)
        if goal is None:
            self.done = True
            goal = Goal()
        elif not isinstance(goal, Goal):
            name = type(self).__name__
            raise InputError(f"{name}.play gave {goal!r:.100}. It must yield a hal.Goal, or `yield from` a step.")
        return tuple.__new__(Goal, (goal.prompt, state, *goal[2:]))  # `_replace`, in a quarter of the time

    def position(self, dof: str) -> float:
        """Where the cursor is.

        Args:
            dof: One of `hal.DOFS`.

        Returns:
            The DOF's angle in workspace units, from -1 to 1 over its travel.
        """
        angle = getattr(self.state, dof)
        return to_workspace(dof, angle, self.stage.prosthesis_info.travel_rad)

    def hold(self, goal: Goal, seconds: float) -> Iterator[Goal]:
        """Show one goal for a while.

        Args:
            goal: What to show.
            seconds: For how long, by the task's clock.

        Yields:
            The goal, once a frame.
        """
        end_s = self.state.time_s + seconds - 1e-6
        while self.state.time_s < end_s:
            yield goal

    def home(self, pause_s: float = PAUSE_S) -> Iterator[Goal]:
        """Drive the prosthesis to neutral while the participant relaxes. The twin's cursor jumps there.

        Args:
            pause_s: Take at least so long.

        Yields:
            Goals that drive the prosthesis, until it is there or 6 s have passed.
        """
        if cursor := self.stage.cursor:
            cursor.centre()
            still = Goal(drive=Command())
            yield from self.hold(still, max(pause_s, FRAME_S))
            return
        start_s = self.state.time_s
        prosthesis = self.stage.prosthesis_info
        gains = {dof: homing_gain(prosthesis, dof) for dof in prosthesis.dofs}
        longest_s = max(pause_s, HOME_LIMIT_S)
        wait_s = longest_s
        pose = None
        while self.state.time_s - start_s < wait_s:
            if self.state.pose != pose:
                pose = self.state.pose
                speeds = {dof: _homing_speed(gain, self.position(dof)) for dof, gain in gains.items()}
                wait_s = longest_s if any(speeds.values()) else pause_s
                goal = Goal(drive=Command(**speeds))
            yield goal


def is_fast(prosthesis: ProsthesisInfo, dof: str) -> bool:
    """Whether a DOF is several times as fast as a wrist."""
    one_way_s = prosthesis.travel_s(dof, -1)
    other_way_s = prosthesis.travel_s(dof, 1)
    return min(one_way_s, other_way_s) < FAST_S


def homing_gain(prosthesis: ProsthesisInfo, dof: str) -> float:
    """The command for each workspace unit that a task has yet to drive a DOF."""
    return FAST_HOME_GAIN if is_fast(prosthesis, dof) else HOME_GAIN


def _homing_speed(gain: float, position: float) -> float:
    distance = abs(position)
    if distance <= HOME_TOLERANCE:
        return 0.0
    slowest, fastest = HOME_SPEEDS
    speed = max(gain * distance, slowest)
    speed = min(speed, fastest)
    return copysign(speed, -position)
