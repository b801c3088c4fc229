"""The virtual user: a participant who acts on what the screen shows, and on nothing else."""

from collections.abc import Mapping

from hal import DOFS, Goal, InputError, Scheme
from hal.emg import Array
from hal.errors import unknown
from hal.goal import IMPROVISE
from hal.motion import FRAME_S
from hal.seeds import stream
from twin.person import Intent
from twin.subject import Subject
from twin.user.habits import RELAXED, Simultaneous, Switched, intent_of
from twin.user.phantom import Phantom
from twin.user.vision import Vision

REACTION_S = 0.15  # to a new trial, on top of the visual delay
WHIM_S = 1.5
WHIM_EFFORT = (0.15, 0.4)


class VirtualUser:
    """One user for all decoders: it is told a decoder's scheme, never its insides."""

    def __init__(self, subject: Subject, seed: int, limb_ranges: Array) -> None:
        self._delay_s = subject.visual_delay_ms / 1e3
        self._sight, self._whims = (stream(seed, name, str(subject.seed)) for name in ("vision", "whims"))
        self._phantom = Phantom(limb_ranges, subject, seed)
        self._screen = Goal()
        self._steered: Intent | None = None
        self._trial, self._reacting_s = -1, 0.0
        self._whim, self._whim_s = RELAXED, 0.0
        self._engaged = False
        self.instruct(Scheme())

    def connect(self) -> None:
        """The user is always there."""

    def close(self) -> None:
        self._screen = Goal()

    def instruct(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._vision = Vision(self._delay_s, scheme.dofs, self._sight)
        self._habit = (Switched if scheme.kind == "switched" else Simultaneous)(scheme, self._vision, self._delay_s)

    def show(self, goal: Goal) -> None:
        self._screen = goal

    def steer(self, efforts: Mapping[str, float] | None) -> None:
        """Take over the user's intent with efforts in -1..1 by DOF; None hands it back."""
        for dof, effort in (efforts or {}).items():
            if dof not in DOFS:
                raise unknown("DOF", dof, DOFS)
            if not -1 <= effort <= 1:
                raise InputError(f"The effort for {dof} is {effort}; its range is -1 to 1.")
        self._steered = None if efforts is None else intent_of(dict(efforts))

    def intend(self) -> Intent:
        """What the user means to do in the next 10 ms."""
        self._vision.look(self._screen)
        goal = self._vision.goal
        if goal.trial != self._trial:
            self._trial, self._reacting_s = goal.trial, REACTION_S * (not self._engaged)
        self._reacting_s -= FRAME_S
        if self._steered is not None:
            return self._steered
        if goal.mirror:
            self._engaged = True
            return self._phantom.mirror(goal.mirror)
        if (goal.target or goal.grip_force_n) and goal.drive is None and self._reacting_s <= 0:
            self._engaged = True
            if self._scheme.kind == "position":
                return self._phantom.pursue(goal, self._vision)
            return self._habit.pursue(goal)
        if self._engaged:
            self._engaged = False
            self._habit.relax()
            self._phantom.relax()
        return self._improvise() if goal.prompt == IMPROVISE else intent_of(dict(goal.effort))

    def _improvise(self) -> Intent:
        self._whim_s -= FRAME_S
        if self._whim_s <= 0:
            self._whim_s = WHIM_S
            sides = self._whims.choice([-1, 0, 1], len(self._scheme.dofs), p=[0.25, 0.5, 0.25])
            efforts = sides * self._whims.uniform(*WHIM_EFFORT, len(sides))
            self._whim = intent_of(dict(zip(self._scheme.dofs, efforts, strict=True)))
        return self._whim
