"""The virtual user: a participant who acts on what the screen shows, and on nothing else."""

from collections.abc import Mapping
from math import exp

from hal import DOFS, Goal, InputError, ProsthesisInfo, Scheme
from hal.emg import Array
from hal.errors import unknown
from hal.goal import IMPROVISE
from hal.motion import FRAME_S
from hal.prosthesis import USUAL
from hal.seeds import stream
from twin.person import Intent
from twin.person.patterns import natural_patterns
from twin.subject import Subject
from twin.user.choosing import Chooser
from twin.user.controller import NEGLIGIBLE, Controller
from twin.user.exploring import Explorer
from twin.user.model import InternalModel
from twin.user.phantom import Phantom
from twin.user.traits import REACTION_S, Traits
from twin.user.vision import Axes, Vision

WHIM_S = 1.5
WHIM_EFFORT = (0.15, 0.4)
RELAXED = Intent()


class VirtualUser:
    """One user for all decoders: it learns each by moving and looking.

    It is told only the decoder's scheme and the prosthesis's description.

    Args:
        subject: Gives the visual delay and the skill.
        seed: Draws what differs between two runs of one subject.
        limb_ranges: The travel of the limb or its phantom in radians, of shape (5, 2).
        patterns: Those of the body that it drives, which it changes in place.

    Attributes:
        delay_s: From a change on the screen until the user can act on it.
        traits: Its skill, and how long it has practised.
        explorer: The patterns that it has learned for this decoder.
    """

    def __init__(self, subject: Subject, seed: int, limb_ranges: Array, patterns: Array | None = None) -> None:
        self._patterns = natural_patterns() if patterns is None else patterns
        self._tries = stream(seed, "tries", str(subject.seed))
        self.delay_s = subject.visual_delay_ms / 1e3
        self._sight = stream(seed, "vision", str(subject.seed))
        self._whims = stream(seed, "whims", str(subject.seed))
        self.traits = Traits(subject, stream(seed, "traits", str(subject.seed)))
        self._phantom = Phantom(limb_ranges, subject, seed)
        self._screen = Goal()
        self._steered: Intent | None = None
        self._trial = -1
        self._reacting_s = 0.0
        self._engaged = False
        self._whim = RELAXED
        self._whim_s = 0.0
        self._meant = RELAXED
        self._made: list[float] = []
        self._retained = 0.0
        self._prosthesis = USUAL
        self._meet(Scheme())

    @property
    def model(self) -> InternalModel:
        """What the user has learned of the decoder so far."""
        return self._controller.model

    def connect(self) -> None:
        """The user is always there."""

    def close(self) -> None:
        """Blank the screen."""
        self._screen = Goal()

    def wear(self, info: ProsthesisInfo) -> None:
        """Tell the user which prosthesis it steers. With another one, it starts to learn afresh."""
        if info != self._prosthesis:
            self._prosthesis = info
            self._meet(self._scheme)

    def instruct(self, scheme: Scheme) -> None:
        """Tell the user how a decoder is operated. It keeps what it has learned unless the scheme is a new one."""
        if scheme != self._scheme:
            self._meet(scheme)
        elif self._controller.switch:
            self._controller.switch.selected = 0

    def show(self, goal: Goal) -> None:
        """Put a goal on the screen. The user sees it after the visual delay."""
        self._screen = goal

    def steer(self, efforts: Mapping[str, float] | None) -> None:
        """Take over the user's intent with efforts in -1..1 by DOF; None hands it back.

        Raises:
            InputError: A DOF is unknown, or an effort is out of range.
        """
        for dof, effort in (efforts or {}).items():
            if dof not in DOFS:
                raise unknown("DOF", dof, DOFS)
            if not -1 <= effort <= 1:
                raise InputError(f"The effort for {dof} is {effort}; its range is -1 to 1.")
        self._steered = None if efforts is None else _intent_of(efforts)

    def intend(self) -> Intent:
        """What the user means to do in the next 10 ms."""
        self._vision.look(self._screen)
        goal = self._vision.goal
        if goal.trial != self._trial:
            self._begin_trial(goal.trial)
        self._reacting_s -= FRAME_S
        switch = self._controller.switch
        burst = switch.advance() if switch else None

        if self._steered is not None:
            self._disengage()
            return self._steered
        if goal.mirror:
            self._engaged = True
            return self._phantom.mirror(goal.mirror)
        if (goal.target or goal.grip_force_n) and goal.drive is None and self._reacting_s <= 0:
            if self._chooser and not burst:
                return self._pursue_with_grasps(self._chooser, goal)
            self._engaged = True
            intent = self._pursue(goal)
            return burst or intent
        self._disengage()
        if burst:
            return burst
        return self._improvise() if goal.prompt == IMPROVISE else _intent_of(goal.effort, goal.grasp)

    def _meet(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._axes = Axes(tuple(dict.fromkeys(scheme.dofs)), self._prosthesis)
        self._vision = Vision(self.delay_s, self._axes, self._sight)
        self.explorer = Explorer(self._patterns, self.traits.skill, self._tries)
        self._controller = Controller(scheme, self._axes, self._vision, self.traits, self.explorer)
        self._chooser = None
        if scheme.grasps and "grip" in scheme.dofs:
            self._chooser = Chooser(scheme, self._prosthesis, self.traits, self._controller.switch)

    def _begin_trial(self, trial: int) -> None:
        self._trial = trial
        self.traits.begin_trial()
        self._reacting_s = 0.0 if self._engaged else self.traits.about(REACTION_S)

    def _disengage(self) -> None:
        if self._engaged:
            self._engaged = False
            self._meant = RELAXED
            self._controller.relax()
            self._phantom.relax()

    def _pursue_with_grasps(self, chooser: Chooser, goal: Goal) -> Intent:
        """First put the hand in the grasp that the goal needs."""
        if signal := chooser.advance(goal):
            self._disengage()
            return signal
        self._engaged = True
        self._controller.grip_with(self._prosthesis.in_grasp(goal.seen.grasp).grip_force_n)
        intent = self._pursue(chooser.in_place_of(goal))
        return intent.with_grasp(goal.grasp or goal.seen.grasp)

    def _pursue(self, goal: Goal) -> Intent:
        """Turn the controller's efforts into what the body must do under this scheme."""
        self.traits.practise()
        efforts = self._controller.pursue(goal)
        axes = self._axes
        if self._scheme.kind == "position":
            return self._phantom.move(dict(zip(axes.dofs, (efforts / axes.reach).tolist(), strict=True)))
        if any(efforts):
            self._contract(efforts)
        elif any(self._meant.effort):
            self._linger()
        if self._meant.cocontraction != self.traits.tension:
            self._meant = Intent(self._meant.effort, self.traits.tension)
        return self._meant

    def _contract(self, efforts: list[float]) -> None:
        if efforts is self._made:  # the same correction runs on
            return
        self._made = efforts
        self._retained = 0.0
        if self._scheme.kind == "switched":
            self._meant = _intent_of({"flexion": sum(efforts)})
        else:
            self._meant = _intent_of(dict(zip(self._axes.dofs, efforts, strict=True)))

    def _linger(self) -> None:
        """A contraction ends more slowly than it starts: it dies away, unless another takes its place."""
        retained = self._retained = self._retained or exp(-FRAME_S / self.traits.release_s())
        left = [retained * effort if abs(effort) > NEGLIGIBLE else 0.0 for effort in self._meant.effort]
        self._meant = Intent(tuple(left), self.traits.tension)

    def _improvise(self) -> Intent:
        self._whim_s -= FRAME_S
        if self._whim_s <= 0:
            self._whim_s = WHIM_S
            sides = self._whims.choice([-1, 0, 1], len(self._scheme.dofs), p=[0.25, 0.5, 0.25])
            efforts = sides * self._whims.uniform(*WHIM_EFFORT, len(sides))
            self._whim = _intent_of(dict(zip(self._scheme.dofs, efforts, strict=True)))
        return self._whim


def _intent_of(efforts: Mapping[str, float], grasp: str | None = None) -> Intent:
    if not efforts:
        return RELAXED
    return Intent(tuple([float(efforts.get(dof, 0.0)) for dof in DOFS])).with_grasp(grasp)
