"""The virtual target reaching tests of Sartori 2018."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from statistics import fmean, geometric_mean, median

import numpy as np

from hal import Goal, InputError
from hal.directions import NAMES, Direction
from hal.emg import Array
from hal.goal import Shape, is_inside
from hal.motion import FRAME_S
from scenarios.scenario import Metrics, Stage, Trial
from scenarios.tasks import paths
from scenarios.tasks.script import Script

OFFSETS = (-0.5, -0.25, 0.25, 0.5)
TOLERANCE = 0.1
DWELL_S = 1.0
LIMIT_S = 20.0
WRIST = ("flexion", "pronation")
ARM = ("deviation", "elbow")
ROUNDING_S = 1e-6

Target = Mapping[str, float]


class Reach(Script):
    """From neutral, bring the cursor into each target and keep it there for a second.

    Args:
        stage: The run's stage.
        targets: Each gives workspace positions (-1..1) by DOF. Those that a recorded subject cannot reach are left out.
        one_at_a_time: Ask the participant to move the DOFs singly.

    Raises:
        InputError: The prosthesis lacks a DOF of the targets, or the subject can reach none of them.
    """

    dwell_s = DWELL_S
    limit_s = LIMIT_S

    def __init__(self, stage: Stage, targets: Sequence[Target], one_at_a_time: bool = False) -> None:
        super().__init__(stage)
        self._targets = reachable(stage, targets)
        _check_dofs(stage, {dof for target in self._targets for dof in target})
        self._one_at_a_time = one_at_a_time

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame: for each target, the way home and then the attempt."""
        for target in self._targets:
            yield from self.home()
            yield from self.attempt(target)

    def attempt(self, target: Target, tolerance: float = TOLERANCE, shape: Shape = "square") -> Iterator[Goal]:
        """Play one trial, and add its score to `trials`.

        Args:
            target: Workspace positions by DOF.
            tolerance: Half the target's width.
            shape: "square" or "round".

        Yields:
            One goal a frame, until the cursor has dwelt in the target or the time is up.
        """
        prompt = "Reach the target, one movement at a time" if self._one_at_a_time else "Reach the target"
        goal = Goal(
            prompt,
            target=target,
            tolerance=tolerance,
            one_at_a_time=self._one_at_a_time,
            trial=len(self.trials),
            shape=shape,
        )
        start_s = last_outside_s = self.state.time_s
        path = []
        last_pose = None
        while True:
            now_s = self.state.time_s
            if (pose := self.state.pose) != last_pose:  # the sensors move in steps, so a pose often repeats
                last_pose = pose
                cursor = [self.position(dof) for dof in target]
                inside = is_inside(goal, cursor)
            path.append(cursor)
            if not inside:
                last_outside_s = now_s
            success = now_s - last_outside_s >= self.dwell_s - ROUNDING_S and last_outside_s != now_s
            if success or now_s - start_s >= self.limit_s - ROUNDING_S:
                break
            yield goal
        time_s = round(now_s - start_s, 3) if success else self.limit_s
        self.trials.append(self._score(goal, np.array(path), success, time_s))

    def metrics(self) -> Metrics:
        """Sum up the trials.

        Returns:
            The metrics that docs/scenarios.md defines.
        """
        trials = [trial for trial in self.trials if "target" in trial]
        reached = [trial for trial in trials if trial["success"]]
        return {
            "success_rate": len(reached) / len(trials) if trials else None,
            "median_time_s": median(trial["time_s"] for trial in trials) if trials else None,
            "typical_time_s": typical_time_s(trials),
            "path_efficiency": mean_of(reached, "path_efficiency"),
            "path_r2": mean_of(reached, "path_r2"),
            "overshoots": mean_of(trials, "overshoots"),
            "throughput_bits_s": mean_of(reached, "throughput_bits_s"),
        }

    def _score(self, goal: Goal, path: Array, success: bool, time_s: float) -> Trial:
        target = np.array(list(goal.target.values()))
        bits = paths.difficulty_bits(float(np.linalg.norm(target)), 2 * goal.tolerance)
        movement_s = time_s - self.dwell_s
        return {
            "trial": goal.trial,
            "target": dict(goal.target),
            "quadrant": _quadrant(goal.target),
            "success": success,
            "time_s": time_s,
            "path_efficiency": paths.efficiency(path),
            "path_r2": paths.straightness(path, target),
            "overshoots": paths.overshoots(path, target, goal.tolerance, goal.shape),
            "throughput_bits_s": bits / movement_s if success and movement_s > 0 else None,
        }


def _check_dofs(stage: Stage, targeted: set[str]) -> None:
    """Refuse targets that the prosthesis cannot reach, and say which of the decoder's DOFs have none."""
    dofs = stage.rig.prosthesis.dofs
    if missing := targeted - set(dofs):
        raise InputError(
            f"This task needs {' and '.join(sorted(missing))}, and the prosthesis has only {', '.join(dofs)}. "
            "Choose `tac`, which uses the DOFs that there are; or `cursor` with --hand cursor, which takes any."
        )
    if unmoved := targeted - set(stage.scheme.dofs):
        stage.note(
            f"The targets need {' and '.join(sorted(unmoved))}, which the decoder does not move, so they are missed. "
            "`tac` and `cursor` set targets in the decoder's own DOFs."
        )
    # Reaching is done with the wrist and the arm, so nobody misses the grip.
    untargeted = [dof for dof in stage.scheme.dofs if dof in dofs and dof not in {*targeted, "grip"}]
    if stage.directions is not None:
        untargeted = [dof for dof in untargeted if {(dof, 1), (dof, -1)} & stage.directions]
    if targeted and untargeted:
        stage.note(
            f"No target asks for {' or '.join(untargeted)}, which the decoder moves. "
            "`tac` has targets in every DOF, and `cursor` in those of --set dofs=."
        )


def mean_of(trials: list[Trial], key: str) -> float | None:
    """The mean over the trials that have a value for this key."""
    values = [trial[key] for trial in trials if trial[key] is not None]
    return fmean(values) if values else None


def typical_time_s(trials: list[Trial]) -> float | None:
    """The geometric mean. It uses every trial, unlike the median, and one slow trial sways it less than the mean."""
    return geometric_mean(max(trial["time_s"], FRAME_S) for trial in trials) if trials else None


def reachable(stage: Stage, targets: Sequence[Target]) -> list[Target]:
    """The targets without the directions that a recorded subject never recorded, with a note on what is left out.

    A DOF that the subject cannot move at all is taken out of every target.

    Raises:
        InputError: No target is left.
    """
    possible = stage.directions
    if possible is None:
        return list(targets)
    lacking = {direction for target in targets for direction in _directions(target)} - possible
    if not lacking:
        return list(targets)

    movable = {dof for dof, _ in possible}
    reduced = [{dof: at for dof, at in target.items() if dof in movable} for target in targets]
    kept: list[Target] = [target for target in reduced if any(target.values()) and _directions(target) <= possible]
    names = " or ".join(NAMES[direction] for direction in sorted(lacking))
    if not kept:
        raise InputError(
            f"The subject never recorded {names}, so this task has no target that they can reach. "
            "Choose `tac`, which uses whichever motions were recorded, or record these too."
        )
    stage.note(f"No target asks for {names}, which the subject never recorded.")
    return kept


def _directions(target: Target) -> set[Direction]:
    return {(dof, 1 if at > 0 else -1) for dof, at in target.items() if at}


def _quadrant(target: Target) -> int | None:
    """As on the paper's screen, where supination is to the right and extension is up."""
    flexion, pronation = (target.get(dof, 0) for dof in WRIST)
    if not (flexion and pronation):
        return None
    if flexion < 0:
        return 1 if pronation < 0 else 2
    return 4 if pronation < 0 else 3


def diagonal_targets(stage: Stage) -> list[Target]:
    """The paper's 16, shuffled. Where prosthesis and decoder both have deviation or an elbow, those get targets too."""
    targets = [dict(zip(WRIST, pair, strict=True)) for pair in product(OFFSETS, repeat=2)]
    for dof in ARM:
        if dof in stage.rig.prosthesis.dofs and dof in stage.scheme.dofs:
            for target, offset in zip(targets, stage.rng.permutation(OFFSETS * 4).tolist(), strict=True):
                target[dof] = offset
    return reachable(stage, [targets[index] for index in stage.rng.permutation(len(targets))])


def axis_targets(stage: Stage) -> list[Target]:
    """Eight on the vertical axis, then eight on the horizontal, over the paper's distances."""
    offsets = [side * distance for side in (-1, 1) for distance in (0.35, 0.47, 0.58, 0.7)]
    neutral = dict.fromkeys(WRIST, 0.0)
    return [neutral | {dof: offset} for dof in WRIST for offset in stage.rng.permutation(offsets).tolist()]
