"""How the user operates each scheme of velocity control."""

from hal import DOFS, Goal, Scheme
from hal.motion import FRAME_S
from twin.person import Intent
from twin.user.steering import STILL, Squeezing, Steering
from twin.user.vision import Vision

CHANGE_OVER_S = 0.25  # between one DOF and the next
BURST_S, BURST = 0.3, 0.4
BEFORE_BURST_S, AFTER_BURST_S = 0.3, 0.5
PATIENCE_S = 2.0
RELAXED = Intent()


def intent_of(efforts: dict[str, float]) -> Intent:
    return Intent(tuple([float(efforts.get(dof, 0.0)) for dof in DOFS])) if efforts else RELAXED


class Simultaneous:
    """Works on every DOF that is off target, unless asked to move them singly."""

    def __init__(self, scheme: Scheme, vision: Vision, delay_s: float) -> None:
        self._vision, self._dofs, self._delay_s = vision, scheme.dofs, delay_s
        self._singly = scheme.kind != "simultaneous"
        self._steering = {dof: Steering(dof, delay_s) for dof in scheme.dofs}
        self._squeezing = Squeezing(delay_s)
        self._working_on: str | None = None
        self._pause_s = 0.0

    def pursue(self, goal: Goal) -> Intent:
        wanted = self._wanted(goal)
        if self._singly or goal.one_at_a_time:
            wanted = self._choose_one(wanted)
        return intent_of({dof: self._effort(dof, goal) for dof in wanted})

    def relax(self) -> None:
        self._squeezing.relax()
        self._working_on = None
        for steering in self._steering.values():
            steering.relax()

    def _wanted(self, goal: Goal) -> list[str]:
        """The DOFs that need to move."""
        vision, wanted = self._vision, []
        for dof, target in goal.target.items():
            if (steering := self._steering.get(dof)) and not (dof == "grip" and goal.grip_force_n):
                steering.decide(target - vision.position[dof], vision.speed[dof], goal.tolerance)
                if steering.direction:
                    wanted.append(dof)
        if goal.grip_force_n and "grip" in self._dofs:
            self._squeezing.decide(vision.force_n, vision.force_rate, goal.grip_force_n)
            if self._squeezing.direction:
                wanted.append("grip")
        else:
            self._squeezing.relax()
        return wanted

    def _choose_one(self, wanted: list[str]) -> list[str]:
        if self._working_on not in wanted:
            if self._working_on:
                self._pause_s = CHANGE_OVER_S
            self._working_on = wanted[0] if wanted else None
        self._pause_s -= FRAME_S
        return [self._working_on] if self._working_on and self._pause_s <= 0 else []

    def _effort(self, dof: str, goal: Goal) -> float:
        vision = self._vision
        if dof == "grip" and goal.grip_force_n:
            return self._squeezing.effort(vision.force_n, vision.speed[dof], goal.grip_force_n)
        return self._steering[dof].effort(goal.target[dof] - vision.position[dof], vision.speed[dof])


class Switched(Simultaneous):
    """Drives the selected DOF with wrist flexion and extension, and co-contracts to select the next.

    The user counts co-contractions to know which DOF is selected, and corrects that belief on seeing another one move.
    """

    def __init__(self, scheme: Scheme, vision: Vision, delay_s: float) -> None:
        super().__init__(scheme, vision, delay_s)
        self._selected = 0
        self._switching_s: float | None = None
        self._since_burst_s = self._idle_s = self._in_vain_s = 0.0

    def pursue(self, goal: Goal) -> Intent:
        self._since_burst_s += FRAME_S
        if self._switching_s is not None:
            return self._switch(self._switching_s + FRAME_S)
        moving = self._watch(goal)
        wanted, selected = self._wanted(goal), self._dofs[self._selected]
        if selected in wanted and (not goal.one_at_a_time or selected == wanted[0]):
            self._idle_s, self._in_vain_s = 0.0, 0.0 if moving else self._in_vain_s + FRAME_S
            if self._in_vain_s < PATIENCE_S:
                return intent_of({"flexion": self._effort(selected, goal)})
            # Nothing moves, so a DOF that is at its stop must be selected.
            self._steering[selected].forget()
            others = [index for index in range(len(self._dofs)) if index != self._selected] or [self._selected]
            self._selected = max(others, key=lambda index: abs(self._vision.position[self._dofs[index]]))
        self._idle_s += FRAME_S
        self._in_vain_s = 0.0
        if wanted and self._idle_s >= BEFORE_BURST_S:
            self.relax()
            return self._switch(0.0)
        return RELAXED

    def relax(self) -> None:
        super().relax()
        if self._switching_s is not None and self._switching_s > BURST_S / 2:
            self._selected = (self._selected + 1) % len(self._dofs)
        self._switching_s = None

    def _switch(self, elapsed_s: float) -> Intent:
        self._switching_s = elapsed_s
        if elapsed_s < BURST_S:
            self._since_burst_s = 0.0
            return Intent(cocontraction=BURST)
        if elapsed_s >= BURST_S + AFTER_BURST_S:
            self.relax()
        return RELAXED

    def _watch(self, goal: Goal) -> bool:
        """Whether anything moves. What moves is what is selected."""
        vision = self._vision
        speeds = [abs(vision.speed[dof]) + (dof == "grip") * abs(vision.force_rate) / 200 for dof in self._dofs]
        fastest = max(speeds)
        if fastest > 5 * STILL and speeds[self._selected] < STILL and self._since_burst_s > self._delay_s + 0.4:
            self._steering[self._dofs[self._selected]].forget()
            self._selected = speeds.index(fastest)
            self.relax()
        return fastest > STILL
