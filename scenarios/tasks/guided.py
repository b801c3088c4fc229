"""The calibration protocol of Sartori 2018: rest, maximal contractions, then mimicking the prosthesis."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hal import Command, Frame, Goal
from hal.emg import Array
from hal.motion import FRAME_HZ
from scenarios.scenario import Stage, Trial
from scenarios.tasks.effort import Direction, EffortMeter
from scenarios.tasks.script import HOME_LIMIT_S, HOME_SPEEDS, Script, homing_gain

REST_S = 2.5
MAXIMAL_S = 2.0
RECOVER_S = 1.5
WARNING_S = 3.0  # before a maximal contraction
REVIEW_S = 10.0  # for the operator to repeat a flagged step before the protocol ends
SPEEDS = (0.2, 0.45)
MIMIC_S = (2.0, 8.0)  # shortest and longest
END_OF_RANGE = 0.95
NEAR_ENOUGH = 0.1  # to where a step begins, in workspace units
REACTION_FRAMES = 70  # not judged at the start of a step
FEEDBACK_FRAMES = 30
MOTIONS = {
    "flexion": ("Extend the wrist", "Flex the wrist"),
    "pronation": ("Turn the palm up", "Turn the palm down"),
    "grip": ("Open the hand", "Close the hand"),
    "deviation": ("Tilt the hand towards the thumb", "Tilt the hand towards the little finger"),
    "elbow": ("Straighten the elbow", "Bend the elbow"),
}
GRASP_PROMPTS = {
    "power": "Make a fist",
    "lateral": "Press the thumb on the side of the index finger",
    "tripod": "Press the thumb against two fingertips",
    "pinch": "Press the thumb against the index fingertip",
    "point": "Point with the index finger",
}
GRASP_EFFORTS = (0.3, 0.2, 0.45)
STILL = Goal(drive=Command())


def motion_prompt(dof: str, side: float, grasp: str | None = None) -> str:
    """What the participant is told, to make one motion."""
    return GRASP_PROMPTS[grasp] if grasp else MOTIONS[dof][side > 0]


class Contraction(NamedTuple):
    """One step of the protocol.

    Attributes:
        dof: The joint.
        effort: Direction times share of maximal effort.
        until: The workspace position to which the prosthesis moves along; None if it keeps still.
        seconds: How long it is held, if the prosthesis keeps still.
        grasp: The one in which the hand is closed, if grasps are calibrated.
    """

    dof: str
    effort: float
    until: float | None = None
    seconds: float = MAXIMAL_S
    grasp: str | None = None

    @property
    def direction(self) -> Direction:
        return self.dof, self.effort > 0

    @property
    def maximal(self) -> bool:
        return abs(self.effort) == 1

    @property
    def prompt(self) -> str:
        motion = motion_prompt(self.dof, self.effort, self.grasp)
        if self.maximal:
            return f"{motion}, as hard as you can"
        if self.until is None:
            return f"{motion}, at {abs(self.effort):.0%} effort"
        return f"{motion} with the prosthesis, at {abs(self.effort):.0%} effort"


class Guided(Script):
    """The cue is the command that the prosthesis is given, and the share of maximal effort that is asked for.

    Each attempt at a step is a trial. One that the operator paused or repeated is marked `discarded`.

    Attributes:
        steps: The protocol; by default the whole one, for every DOF of the prosthesis.
        current: The number of the step that is under way or announced.
        phase: "rest", "ready", "contract", "paused" or "review".
        flags: By step, what was wrong with its latest attempt.
        paused: Set it to interrupt the protocol. The step under way starts again afterwards.
        attended: Whether an operator can repeat steps.
    """

    def __init__(self, stage: Stage, steps: Sequence[Contraction] = ()) -> None:
        super().__init__(stage)
        self.steps = list(steps or _with_grasps(_protocol(stage.rig.prosthesis.dofs), stage.cued_grasps))
        self.current = 0
        self.phase = "rest"
        self.flags: dict[int, str] = {}
        self.paused = False
        self.attended = False
        self._queue = deque(range(len(self.steps)))
        self._kept: dict[int, Trial] = {}
        self._starts: dict[int, dict[str, float]] = {}
        self._phase_ends_s: float | None = None
        self._meter = EffortMeter(stage.rig.emg.info.envelopes)
        self._blocks: deque[Array] = deque(maxlen=int(MIMIC_S[1] * FRAME_HZ))
        self._strongest = 0.0
        self._remark = ""

    @property
    def completed(self) -> list[int]:
        """The steps that have been done, and so can be repeated."""
        return sorted(self._kept)

    @property
    def following(self) -> int | None:
        """The step after the current one."""
        return self._queue[1] if len(self._queue) > 1 else None

    @property
    def seconds_left(self) -> float | None:
        """Of this phase, where its length is known."""
        if self._phase_ends_s is None:
            return None
        return max(self._phase_ends_s - self.state.time_s, 0.0)

    def effort(self) -> float | None:
        """The participant's effort now, as a share of their maximum; in a maximal step, of their best so far."""
        recent = list(self._blocks)[-FEEDBACK_FRAMES:]
        step = self.steps[self.current]
        if self.phase != "contract" or not recent:
            return None
        if not step.maximal:
            return self._meter.effort(step.direction, recent)
        strength = self._meter.strength(recent)
        self._strongest = max(self._strongest, strength)
        return strength / self._strongest if self._strongest else 0.0

    def repeat(self, number: int) -> None:
        """Do a completed step again, as soon as no contraction is under way."""
        if number in self._kept and number not in self._queue:
            self._queue.insert(int(self.phase == "contract"), number)

    def see(self, frame: Frame) -> None:
        self._blocks.append(frame.emg.samples)

    def play(self) -> Iterator[Goal]:
        yield from self.home(REST_S)
        if self._blocks:
            self._meter.learn_rest(list(self._blocks)[-FRAME_HZ:])
        while self._queue:
            self.current = self._queue[0]
            yield from self._get_ready()
            if self._undisturbed:
                yield from self._attempt()
            if not self._queue:
                yield from self._review()
            if self.paused:
                yield from self._off_the_record("paused", "Paused. Relax", lambda: self.paused)
        for number, fault in self.flags.items():
            self.stage.note(f"In calibration step {number + 1} ({self.steps[number].prompt}), {fault}.")

    @property
    def _undisturbed(self) -> bool:
        return not self.paused and self._queue[0] == self.current

    def _enter(self, phase: str, seconds: float | None = None) -> None:
        self.phase = phase
        self._phase_ends_s = None if seconds is None else self.state.time_s + seconds

    def _get_ready(self) -> Iterator[Goal]:
        """Announce the step, with the prosthesis where the step first began."""
        step = self.steps[self.current]
        waiting = STILL._replace(prompt=f"{self._remark}Relax. Next: {step.prompt.lower()}")
        self._enter("ready")
        if self.current in self._starts:
            yield from self._return_to(self._starts[self.current], waiting)
        seconds = WARNING_S if step.maximal else RECOVER_S
        self._enter("ready", seconds)
        for goal in self.hold(waiting, seconds):
            if not self._undisturbed:
                return
            yield goal

    def _return_to(self, places: dict[str, float], goal: Goal) -> Iterator[Goal]:
        limit_s = self.state.time_s + HOME_LIMIT_S
        gains = {dof: homing_gain(self.stage.prosthesis_info, dof) for dof in places}
        while self.state.time_s < limit_s and self._undisturbed:
            speeds = {dof: _speed_over(gains[dof], place - self.position(dof)) for dof, place in places.items()}
            if not any(speeds.values()):
                return
            yield goal._replace(drive=Command(**speeds))

    def _attempt(self) -> Iterator[Goal]:
        step = self.steps[self.current]
        self._starts.setdefault(self.current, self._places())
        trial: Trial = {"step": self.current + 1, "prompt": step.prompt, "flag": None, "discarded": True}
        goal = STILL._replace(prompt=step.prompt, effort={step.dof: step.effort}, trial=len(self.trials))
        goal = goal._replace(grasp=step.grasp)
        self._blocks.clear()
        self._strongest, self._remark = 0.0, ""
        self._enter("contract", step.seconds if step.until is None else None)
        for shown in self._contract(step, goal):
            yield shown
            if self.paused:
                break
        else:
            self._keep(step, trial)
        self.trials.append(trial)

    def _contract(self, step: Contraction, goal: Goal) -> Iterator[Goal]:
        if step.until is None:
            yield from self.hold(goal, step.seconds)
            return
        moving = goal._replace(drive=Command(**{step.dof: step.effort}))
        side = 1 if step.effort > 0 else -1
        start_s = self.state.time_s
        while side * self.position(step.dof) < step.until and self.state.time_s - start_s < MIMIC_S[1]:
            yield moving
        # A fast joint arrives before the participant has settled into the contraction.
        yield from self.hold(goal, MIMIC_S[0] - (self.state.time_s - start_s))

    def _keep(self, step: Contraction, trial: Trial) -> None:
        """Judge a finished attempt, and let it replace any earlier one of its step."""
        number = self._queue.popleft()
        if number in self._kept:
            self._kept[number]["discarded"] = True
        self._kept[number] = trial
        trial["discarded"] = False
        following = self._places()
        if step.until == 0:
            following = dict.fromkeys(following, 0.0)
        self._starts.setdefault(number + 1, following)

        settled = list(self._blocks)[REACTION_FRAMES:]
        if step.maximal and settled:
            self._meter.learn_maximum(step.direction, settled)
        self.flags.pop(number, None)
        # No maximum is known for the grasps, so only their presence is judged.
        judged = (step.grasp, True) if step.grasp and step.until is None and not step.maximal else step.direction
        if fault := self._meter.fault(judged, abs(step.effort), settled):
            self.flags[number] = trial["flag"] = fault
            self._remark = f"In that step, {fault}. "

    def _review(self) -> Iterator[Goal]:
        """A last rest; and then, if a step is flagged, time for the operator to repeat it."""
        self._enter("rest", RECOVER_S)
        yield from self.hold(STILL._replace(prompt=f"{self._remark}Relax"), RECOVER_S)
        yield from self.home(0)
        end_s = self.state.time_s + REVIEW_S

        def undecided() -> bool:
            return bool(self.attended and self.flags and not self._queue and self.state.time_s < end_s)

        if undecided():
            yield from self._off_the_record("review", "Relax. The operator may repeat a step", undecided)

    def _off_the_record(self, phase: str, prompt: str, lasting: Callable[[], bool]) -> Iterator[Goal]:
        """The participant may talk or stretch meanwhile, so this is not taken for rest."""
        goal = STILL._replace(prompt=prompt, trial=len(self.trials))
        self._enter(phase)
        self._remark = ""
        while lasting():
            yield goal
        self.trials.append({"step": None, "prompt": prompt, "flag": None, "discarded": True})

    def _places(self) -> dict[str, float]:
        return {dof: self.position(dof) for dof in self.stage.rig.prosthesis.dofs}


def _protocol(dofs: tuple[str, ...]) -> Iterator[Contraction]:
    for dof in dofs:
        yield Contraction(dof, 1.0)
        yield Contraction(dof, -1.0)
    for speed in SPEEDS:
        for dof in dofs:
            yield Contraction(dof, speed, END_OF_RANGE)
            yield Contraction(dof, -speed, END_OF_RANGE)
            yield Contraction(dof, speed, 0.0)


def _with_grasps(steps: Iterator[Contraction], grasps: Sequence[str]) -> Iterator[Contraction]:
    """The usual steps close the hand in its first grasp. Then each grasp is held at each of `GRASP_EFFORTS`."""
    for step in steps:
        yield step._replace(grasp=grasps[0]) if grasps and step.direction == ("grip", True) else step
    for effort in GRASP_EFFORTS:
        for grasp in grasps:
            yield Contraction("grip", effort, grasp=grasp)


def _speed_over(gain: float, distance: float) -> float:
    if abs(distance) <= NEAR_ENOUGH:
        return 0.0
    speed = min(max(gain * abs(distance), HOME_SPEEDS[0]), HOME_SPEEDS[1])
    return speed if distance > 0 else -speed
