"""What every run does around its task: its clock, its changes of conditions, and its end."""

from collections import deque
from math import inf, isfinite
from operator import itemgetter

from hal import DOFS, Command, Goal, InputError, ProsthesisState
from hal.errors import unknown
from hal.grasps import check_names
from hal.motion import as_state
from scenarios.scenario import Metrics, Stage, Task, Trial

MAX_OVERTIME_S = 120.0  # for a trial that is under way when the duration has passed
NEED_TRIALS = ("success_rate", "dropped", "broken", "pins_per_minute")
ROUNDING_S = 1e-6


class TaskRunner:
    """Plays a task, changes the twin's conditions on time, and ends after the run's duration or trials.

    The task's clock runs only while the prosthesis is armed, so a stop by the operator fails no trial.
    A trial that is under way at the end of the duration is finished, because the slow ones are the failures.

    Attributes:
        task: The scenario's own task.
        elapsed_s: The task's clock.
        clock_s: The prosthesis's clock, which never stands still.
    """

    def __init__(self, stage: Stage, task: Task) -> None:
        self.task = task
        self.elapsed_s = 0.0
        self.clock_s = 0.0
        self._stage = stage
        in_order = sorted(stage.timeline, key=itemgetter(0))
        self._timeline = deque(in_order)
        duration_s = stage.settings["duration_s"] or inf
        self._duration_s = duration_s - ROUNDING_S
        self._most_trials = stage.settings.get("trials") or inf
        self._delay = getattr(stage.twin, "delay", None)
        self._relay = getattr(task, "relay", None)
        self._waited_s = 0.0
        self._started = False
        self._over = False
        self._goal = Goal()
        self._checked: tuple[object, ...] = ()
        self._last_trial: tuple[int, int] | None = None

    @property
    def done(self) -> bool:
        return self.task.done or self._over

    @property
    def trials(self) -> list[Trial]:
        return self.task.trials

    def metrics(self) -> Metrics:
        """The task's, and how many trials they rest on. No trials is no result, not a rate of 0."""
        metrics = dict(self.task.metrics())
        metrics["trials"] = len(self.trials)
        if not self.trials:
            for name in metrics.keys() & NEED_TRIALS:
                metrics[name] = None
        return metrics

    def command(self, decoded: Command) -> Command:
        """What the prosthesis is sent: the decoder's command, after any `delay_ms`, unless the task drives."""
        due = decoded
        if self._delay:
            due = self._delay(due)
        if self._relay:
            due = self._relay(due)
        drive = self._goal.drive
        return due if drive is None else drive

    def update(self, state: ProsthesisState) -> Goal:
        """Advance by one frame, and give what the participant is to see."""
        armed = getattr(self._stage.rig.prosthesis, "armed", True)
        if not (armed and self._started):
            self._waited_s += state.time_s - self.clock_s
        self.clock_s = state.time_s
        if not armed:
            self._goal = Goal(seen=state)
            return self._goal

        self._started = True
        self.elapsed_s = state.time_s - self._waited_s
        if self._timeline:
            self._change_conditions()
        on_the_tasks_clock = as_state((*state[:-1], self.elapsed_s)).with_grasp(state.grasp)
        goal = self.task.update(on_the_tasks_clock)
        self._goal = goal
        if (goal.target, goal.effort, goal.mirror, goal.grasp) != self._checked:
            _check(goal)
            self._checked = (dict(goal.target), dict(goal.effort), dict(goal.mirror), goal.grasp)
        if goal.grip_force_n and not self._stage.prosthesis_info.grip_force_n:
            raise InputError("A goal asks for a grip force, and this prosthesis grips nothing. Choose another --hand.")
        if self.elapsed_s >= self._duration_s:
            self._over = not self._finishing(goal.trial)
        if len(self.trials) >= self._most_trials and goal.trial != self.trials[-1].get("trial"):
            self._over = True
        return goal

    def _change_conditions(self) -> None:
        twin = self._stage.twin
        timeline = self._timeline
        while twin and timeline:
            due_s, changes = timeline[0]
            if due_s > self.elapsed_s + ROUNDING_S:
                return
            timeline.popleft()
            twin.set(**changes)

    def _finishing(self, number: int) -> bool:
        """Whether the trial that was under way at the end of the duration has yet to be scored."""
        trials = self.trials
        progress = (number, len(trials))
        self._last_trial = self._last_trial or progress
        if number < 0 or progress != self._last_trial:
            return False
        if trials and trials[-1].get("trial") == number:  # as at rest, where scoring is continuous
            return False
        if self.elapsed_s < self._duration_s + MAX_OVERTIME_S:
            return True
        self._stage.note(
            f"Trial {number} was still under way {MAX_OVERTIME_S:g} s after the duration, and is left out."
        )
        return False


def _check(goal: Goal) -> None:
    """A participant would silently ignore a misspelt DOF."""
    for asked in (goal.target, goal.effort, goal.mirror):
        for dof, value in asked.items():
            if dof not in DOFS:
                raise unknown("DOF in a goal", dof, DOFS)
            if not isfinite(value):
                raise InputError(f"A goal asks for {value} in {dof}. Give a finite number.")
    check_names(filter(None, [goal.grasp]))
    for dof, effort in goal.effort.items():
        if abs(effort) > 1:
            raise InputError(f"A goal asks for an effort of {effort:g} in {dof}. Its range is -1 to 1.")
