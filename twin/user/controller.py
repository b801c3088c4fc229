"""Intermittent control: look, predict, start a correction, and let it run until the next decision."""

from math import inf

import numpy as np

from hal import DOFS, Goal, Scheme
from hal.emg import Array
from hal.motion import FRAME_HZ, FRAME_S
from twin.user.exploring import Explorer, by_body
from twin.user.grasp import Grasp
from twin.user.model import InternalModel
from twin.user.policy import START_AT, STOP_AT, Aim, travel_times_s
from twin.user.switching import Switch
from twin.user.traits import DECISION_S, Traits
from twin.user.vision import CONTACT_N, GLANCE_FRAMES, Axes, Vision

FAILURES_BORNE = 2.0  # tries
BRISK_SQUEEZE = 0.4  # in a gentler one, the user tries nothing new
BRIEFEST_S = 0.12  # contraction
NEGLIGIBLE = 0.01  # effort
RESISTED_DRIFT_S = 1.0  # a drift that would cross half the target in this time is held against
LIMB_VIGOUR = 2.5  # under position control: moving the limb is easier than holding a contraction
LIMB_SETTLING_S = 1.2  # and the cursor's noise does not add up, so the user leans on it and does not chase it


class Controller:
    """Steers the cursor under any scheme. A scheme only limits which motions can be made together.

    Attributes:
        model: What the user has learned of the decoder.
        switch: The selection of a DOF, in the switched scheme; else None.
    """

    def __init__(self, scheme: Scheme, axes: Axes, vision: Vision, traits: Traits, explorer: Explorer) -> None:
        self._kind = scheme.kind
        self._axes = axes
        self._vision = vision
        self._traits = traits
        self._explorer = explorer
        self.model = InternalModel(scheme, axes, vision, traits.skill)
        long_bursts = scheme.choosing == "cocontracting"
        self.switch = Switch(axes, vision, self.model, traits, long_bursts) if scheme.kind == "switched" else None
        self._grasp = Grasp(axes.prosthesis.grip_force_n, by_position=scheme.kind == "position")
        self._grip = axes.dofs.index("grip") if "grip" in axes.dofs else None
        self._body_dofs = [DOFS.index("flexion")] * len(axes.dofs) if self.switch else axes.columns
        self._rest = np.zeros(2 * len(axes.dofs))
        self._frame = 0
        self.relax()

    def relax(self) -> None:
        """Give up the goal."""
        self._planned = self._rest
        self._made = [0.0] * len(self._axes.dofs)
        self._working_on: list[int] = []
        self._singly = self._kind in ("sequential", "switched")
        self._ends_s = -inf
        self._goes_on = False
        self._decides_s = -inf
        self._grasp.let_go()
        self._vision.look_away()
        self.model.clear()
        self._explorer.clear()
        self._frame += -self._frame % GLANCE_FRAMES

    def grip_with(self, full_force_n: float) -> None:
        """Expect this force of the grasp that the hand is now in."""
        self._grasp.full_force_n = full_force_n

    def pursue(self, goal: Goal) -> list[float]:
        """This frame's signed effort for each DOF of the scheme."""
        now_s = self._frame * FRAME_S
        if self._frame % GLANCE_FRAMES == 0:
            self._glance(goal, now_s)
        self._frame += 1
        if now_s >= self._ends_s and self._planned is not self._rest:
            if self._goes_on:
                self._decide(goal, now_s)
            else:
                self._stop(now_s)
        self.model.efforts.remember(self._planned)
        return self._made

    def _glance(self, goal: Goal, now_s: float) -> None:
        self._vision.glance()
        self._learn()
        if self.switch and self.switch.watch():
            self._stop(now_s)
            self.model.clear()
            self._explorer.clear()
        if self.switch and self.switch.busy:
            return
        if now_s >= self._decides_s or self._has_just_gripped(goal):
            self._decide(goal, now_s)

    def _has_just_gripped(self, goal: Goal) -> bool:
        """Then the user stops at once, and does not wait for its next decision."""
        if not (self._grasp.closing and goal.grip_force_n):
            return False
        return self._vision.force_n > goal.grip_force_n[0]

    def _learn(self) -> None:
        model = self.model
        model.learn()
        caused_at = self._frame - round(model.horizon_s * FRAME_HZ) - GLANCE_FRAMES // 2
        self._explorer.see(caused_at, model.watching * self._vision.velocity)
        if model.restless:
            self._traits.ease_off()

    def _decide(self, goal: Goal, now_s: float) -> None:
        aim = Aim.of(goal, self._axes, self.model.predict(self._traits.foresight))
        squeeze = self._squeeze(goal, now_s)
        if self._kind in ("simultaneous", "position"):
            self._watch(goal)
        wanted = self._off_target(aim, goal, squeeze)
        if self._kind == "simultaneous" and self._explorer.failures >= FAILURES_BORNE:
            self._singly = not self._singly  # where blends fail, plain motions may work, and the reverse
            self._explorer.failures = 0.0
        if self._singly or goal.one_at_a_time:
            wanted = self._choose_one(wanted, aim, goal)
        if self.switch and wanted and wanted != [self.switch.selected]:
            self._select_next(self.switch, now_s)
        elif wanted:
            self._correct(aim, wanted, squeeze, now_s)
        else:
            self._hold(aim, now_s)

    def _watch(self, goal: Goal) -> None:
        dofs = {*goal.target, "grip"} if goal.grip_force_n else goal.target
        watched = [index for index, dof in enumerate(self._axes.dofs) if dof in dofs]
        self.model.watched = watched or self.model.watched

    def _squeeze(self, goal: Goal, now_s: float) -> float:
        """The grip velocity that the goal's force asks for."""
        if not goal.grip_force_n or self._grip is None or not self._axes.prosthesis.grip_force_n:
            self._grasp.let_go()
            return 0.0
        if self.switch and self.switch.selected != self._grip:
            self._grasp.let_go()  # the hand's stillness says nothing yet
        seen = self.model.recent(self._grip)
        return self._grasp.speed(self._vision.force_n, seen, goal.grip_force_n, now_s, self.model.horizon_s)

    def _off_target(self, aim: Aim, goal: Goal, squeeze: float) -> list[int]:
        """The DOFs that need to move, in the goal's order."""
        miss = aim.miss
        dofs = [self._axes.dofs.index(dof) for dof in goal.target if dof in self._axes.dofs]
        wanted = [dof for dof in dofs if miss[dof] > self._tolerated_miss(dof)]
        if squeeze and self._grip is not None:
            wanted.append(self._grip)
        return wanted

    def _tolerated_miss(self, dof: int) -> float:
        """A DOF that is on its way is taken well inside. One that would need a switch is left until it is outside."""
        if dof in self._working_on:
            return STOP_AT
        if self.switch and dof != self.switch.selected:
            return 1.0
        return START_AT

    def _choose_one(self, wanted: list[int], aim: Aim, goal: Goal) -> list[int]:
        """Finish the DOF in hand. Then take the next in the goal's order, the selected one, or the worst."""
        if len(wanted) < 2:
            return wanted
        if self._working_on and self._working_on[0] in wanted:
            return self._working_on[:1]
        if goal.one_at_a_time:
            return wanted[:1]
        if self.switch and self.switch.selected in wanted:
            return [self.switch.selected]
        return [max(wanted, key=aim.miss.__getitem__)]

    def _select_next(self, switch: Switch, now_s: float) -> None:
        """A switch is costly to undo, so the user first stops and sees where the last movement ended."""
        if self._planned is self._rest:
            switch.begin()
        else:
            self._stop(now_s)

    def _correct(self, aim: Aim, dofs: list[int], squeeze: float, now_s: float) -> None:
        """Start a movement of these DOFs, timed to end when the first is in the middle of the target."""
        velocity, first_s, last_s = self._plan(aim, dofs, squeeze)
        efforts = self._efforts_for(velocity, self._singly)
        stranded = self.model.stranded and not self._vision.force_n
        if stranded:
            efforts = np.roll(efforts, len(velocity))  # each motion's opposite

        squeezing = first_s == inf  # one steady contraction, which `Grasp` trims by eye
        scale = self._feasible_scale(efforts, gently=squeezing)
        duration_s = max(first_s / scale * self._traits.slip(), BRIEFEST_S)
        self._start(scale * efforts, duration_s, now_s, steady=squeezing)
        self._working_on = dofs
        self._goes_on = last_s > first_s + scale * DECISION_S  # the other DOFs do not wait for the first

        # Under position control the limb moves as it naturally does, so there is no pattern to look for.
        delicate = squeezing and squeeze < BRISK_SQUEEZE
        if stranded or delicate or self._kind == "position":
            self._explorer.pause(self._frame)
        else:
            possible = np.where(self._vision.stopped * velocity > 0, 0.0, velocity)
            self._explorer.contract(self._frame, by_body(self._planned, self._body_dofs), possible)

    def _plan(self, aim: Aim, dofs: list[int], squeeze: float) -> tuple[Array, float, float]:
        """The velocity, and when the first DOF and the last will be there. A squeeze has no end of its own."""
        velocity = np.zeros(len(aim.error))
        steered = [dof for dof in dofs if aim.error[dof]]
        if not steered:
            velocity[self._grip] = squeeze
            duration_s = inf if squeeze > 0 else BRIEFEST_S
            return velocity, duration_s, duration_s
        times_s = self._travel_times_s(aim, steered)
        velocity[steered] = aim.error[steered] / times_s
        if len(steered) < len(dofs):
            velocity[self._grip] = min(squeeze, 1.0)
        return velocity, float(times_s.min()), float(times_s.max())

    def _travel_times_s(self, aim: Aim, dofs: list[int]) -> Array:
        if self._kind == "position":
            return travel_times_s(aim, dofs, self.model, LIMB_VIGOUR * self._traits.vigour) + LIMB_SETTLING_S
        return travel_times_s(aim, dofs, self.model, self._traits.vigour)

    def _efforts_for(self, velocity: Array, singly: bool) -> Array:
        """While something is held, the user does not open against crosstalk or drift, for fear of dropping it."""
        efforts = self.model.efforts_for(velocity, singly)
        if self._grip is not None and self._vision.force_n > CONTACT_N and velocity[self._grip] >= 0:
            opening = self._grip + len(velocity)
            if self.model.map.matrix[self._grip, opening] < 0:
                efforts[opening] = 0.0
        return efforts

    def _feasible_scale(self, efforts: Array, gently: bool) -> float:
        """A movement that is too gentle to work is made harder and shorter; one that is too hard, the reverse."""
        main = int(efforts.argmax())
        effort = max(float(efforts[main]), 1e-9)
        least = 0.0 if gently or self._kind == "position" else self.model.threshold.efforts[main]
        return max(min(effort, 1.0), least) / effort

    def _hold(self, aim: Aim, now_s: float) -> None:
        """Relax in the target, or lean against a drift if the scheme allows it."""
        drifting = np.abs(self.model.map.drift) * RESISTED_DRIFT_S > aim.half_width
        if self._kind == "simultaneous" and drifting.any():
            efforts = self._efforts_for(np.zeros(len(drifting)), singly=False)
            self._start(np.minimum(efforts, 1.0), inf, now_s)
            self._working_on = []
            self._explorer.pause(self._frame)
        elif self._planned is not self._rest:
            self._stop(now_s)

    def _start(self, efforts: Array, duration_s: float, now_s: float, steady: bool = False) -> None:
        """The user's copy of its efforts is the plan. What it really does is a little off, unless it is steady."""
        dofs = len(self._axes.dofs)
        self._planned = np.where(efforts > NEGLIGIBLE * min(1.0, 10 * efforts.max()), efforts, 0.0)
        signed = self._planned[:dofs] - self._planned[dofs:]
        made = [effort if steady else effort * self._traits.slip() for effort in signed.tolist()]
        self._made = [min(max(effort, -1.0), 1.0) for effort in made]
        self._ends_s = now_s + duration_s
        self._decides_s = now_s + self._traits.pause_s(DECISION_S)

    def _stop(self, now_s: float) -> None:
        """End the movement, and wait to see where it lands."""
        self._planned = self._rest
        self._made = [0.0] * len(self._axes.dofs)
        self._working_on = []
        self._ends_s = now_s
        self._explorer.pause(self._frame)
        self._decides_s = now_s + self._traits.pause_s(self.model.horizon_s)
