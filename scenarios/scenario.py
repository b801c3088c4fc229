"""What a scenario is: a task, its objects, and the conditions it runs under."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, Protocol

from hal import Goal, InputError, ProsthesisInfo, ProsthesisState, Rig, Scheme
from hal.rig import info_of

if TYPE_CHECKING:
    import mujoco
    import numpy as np
    from pydantic import BaseModel

    from decoders import Decoder
    from twin import Twin
    from twin.body.cursor import Cursor

Trial = dict[str, Any]
Metrics = dict[str, float | None]
Timeline = Sequence[tuple[float, Mapping[str, Any]]]


@dataclass(frozen=True)
class Stage:
    """What a task is given when it starts.

    Attributes:
        rig: The connected rig.
        twin: The twin, if any part of the rig is simulated: its `world` holds the objects, its `person` the truth.
        decoder: The decoder under test; None during calibration.
        scheme: How that decoder is operated.
        rng: The task's own random stream.
        settings: The run's description, as plain values: scenario, decoder, rig, subject, seed, conditions.
        timeline: Pairs of a time in seconds and the twin's conditions that change then.
        parameters: The scenario's own settings, if it has any: an instance of `Scenario.parameters`.
        notes: What the result will say beside its figures. Add to them with `note`.
    """

    rig: Rig
    twin: Twin | None
    decoder: Decoder | None
    scheme: Scheme
    rng: np.random.Generator
    settings: Mapping[str, Any]
    timeline: Timeline = ()
    parameters: Any = None
    notes: list[str] = field(default_factory=list)

    @property
    def directions(self) -> frozenset[tuple[str, int]] | None:
        """Each DOF and side (1 or -1) that the twin's subject can make; None without a twin."""
        return self.twin.directions if self.twin else None

    @cached_property
    def prosthesis_info(self) -> ProsthesisInfo:
        """The description of the rig's prosthesis."""
        return info_of(self.rig.prosthesis)

    @property
    def cued_grasps(self) -> tuple[str, ...]:
        """Those that a calibration is to cue, in the hand's order. There are none, or at least two.

        Raises:
            InputError: The hand lacks one that was asked for.
        """
        info = self.prosthesis_info
        asked = tuple(self.settings.get("grasps", ()))
        if asked == ("all",):
            asked = info.grasps
        check_hand_has(info, asked)
        return tuple(grasp for grasp in info.grasps if grasp in asked) if len(asked) > 1 else ()

    @property
    def cursor(self) -> Cursor | None:
        """The prosthesis, if it is the twin's point on a screen. A task may centre that, and set its gain."""
        return getattr(self.twin, "cursor", None)

    def note(self, text: str) -> None:
        """Add to `Result.notes`.

        Args:
            text: A whole sentence. One that is there already is not repeated.
        """
        if text not in self.notes:
            self.notes.append(text)


def check_hand_has(info: ProsthesisInfo, grasps: Sequence[str]) -> None:
    """Raise an InputError for a grasp that a hand lacks."""
    if lacking := [grasp for grasp in grasps if grasp not in info.grasps]:
        own = f"It has {', '.join(info.grasps)}" if info.grasps else "It states none"
        raise InputError(
            f"The prosthesis {info.name} lacks the grasp {' and '.join(lacking)}. {own}. Calibrate with "
            "--option grasps= and the ones to keep, or choose a hand that has them, such as --hand multigrip."
        )


def with_settings(stage: Stage, **changes: object) -> Stage:
    """The same stage, with some of its `settings` changed."""
    settings = {**stage.settings, **changes}
    return replace(stage, settings=settings)


class Task(Protocol):
    """Sets goals and keeps the score. `trials` and `metrics` hold plain values, and are valid at any moment.

    A task may also have these methods:

    - `see(frame)` is shown each frame, with its EMG, before the observers are.
    - `relay(command)` gives the command that is sent in place of the decoder's.
    - `control_metrics()` gives more metrics after the run, when it may use the decoder itself.
    """

    @property
    def done(self) -> bool:
        """Whether the task has ended."""

    @property
    def trials(self) -> list[Trial]:
        """One dict for each trial that was scored."""

    def update(self, state: ProsthesisState) -> Goal:
        """Advance by one frame.

        Args:
            state: The prosthesis now. Its `time_s` is the task's clock.

        Returns:
            What the participant is to see.
        """

    def metrics(self) -> Metrics:
        """Sum up the trials.

        Returns:
            Figures by name; None for one that the trials do not give.
        """


@dataclass(frozen=True)
class Scenario:
    """A repeatable experiment.

    Attributes:
        name: For reports.
        task: Makes the task.
        props: Adds objects to the twin's MuJoCo model. A scenario with props needs the twin's hand.
        conditions: Disturbances in force from the start, by their `--set` names; the command line overrides them.
        timeline: Pairs of a time in seconds and the conditions that change then.
        calibration: Makes the task whose recording calibrates a decoder given by name; by default, the guided protocol.
        parameters: A pydantic model of the scenario's own settings, each with a default. They are set as conditions
            are, on any rig, and the task reads them from `stage.parameters`.
        practice: Makes the endless task that the virtual user practises on; by default, reaching for targets.
        hand: The twin's prosthesis, unless another is chosen or the rig has its own. A cursor has the DOFs of the
            parameter `dofs`, if that is a tuple or a list.
        grasps: Whether the task needs them. A decoder that is calibrated for it then learns all those of the hand.

    Raises:
        InputError: The name, the task or a change of conditions has the wrong form.
    """

    name: str
    task: Callable[[Stage], Task]
    props: Callable[[mujoco.MjSpec], None] | None = None
    conditions: Mapping[str, Any] = field(default_factory=dict)
    timeline: Timeline = ()
    calibration: Callable[[Stage], Task] | None = None
    parameters: type[BaseModel] | None = None
    practice: Callable[[Stage], Task] | None = None
    hand: str | None = None
    grasps: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and callable(self.task)):
            raise InputError("A Scenario takes a name, then a task's class or a function from a Stage to a task.")
        object.__setattr__(self, "timeline", tuple(self.timeline))  # a zip or a generator could be read only once
        for change in ((0, self.conditions), *self.timeline):
            if not _is_change(change):
                raise InputError(
                    f"{self.name} has {change!r:.100} among its conditions. "
                    'Write conditions={"cable": 1}, or with a time in seconds, timeline=[(5, {"cable": 1})].'
                )


def _is_change(change: Any) -> bool:
    try:
        time_s, conditions = change
        return 0 <= time_s < inf and isinstance(conditions, Mapping)
    except (TypeError, ValueError):
        return False
