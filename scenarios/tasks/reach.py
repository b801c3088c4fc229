"""The virtual target reaching tests of Sartori 2018."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from statistics import fmean, median

import numpy as np

from hal import Goal, InputError
from scenarios.scenario import Metrics, Stage, Trial
from scenarios.tasks import paths
from scenarios.tasks.script import Script

OFFSETS = (-0.5, -0.25, 0.25, 0.5)
TOLERANCE = 0.1
DWELL_S = 1.0
LIMIT_S = 20.0
WRIST = ("flexion", "pronation")
ARM = ("deviation", "elbow")

Target = Mapping[str, float]


class Reach(Script):
    """From neutral, bring the cursor into each target and keep it there for a second.

    A target gives workspace positions (-1..1) by DOF.
    """

    def __init__(self, stage: Stage, targets: Sequence[Target], one_at_a_time: bool = False) -> None:
        super().__init__(stage)
        if missing := {dof for target in targets for dof in target} - set(stage.rig.prosthesis.dofs):
            raise InputError(
                f"This task needs {' and '.join(sorted(missing))}, and the prosthesis has only "
                f"{', '.join(stage.rig.prosthesis.dofs)}. Choose another scenario, such as `free` or `rest`."
            )
        self._targets, self._one_at_a_time = targets, one_at_a_time

    def play(self) -> Iterator[Goal]:
        for target in self._targets:
            yield from self.home()
            yield from self.attempt(target)

    def attempt(self, target: Target) -> Iterator[Goal]:
        prompt = "Reach the target" + (", one movement at a time" if self._one_at_a_time else "")
        goal = Goal(
            prompt, target=target, tolerance=TOLERANCE, one_at_a_time=self._one_at_a_time, trial=len(self.trials)
        )
        start_s = outside_s = self.state.time_s
        path = []
        while True:
            now_s, cursor = self.state.time_s, [self.position(dof) for dof in target]
            path.append(cursor)
            if any(abs(at - wanted) > TOLERANCE for at, wanted in zip(cursor, target.values(), strict=True)):
                outside_s = now_s
            if (success := now_s - outside_s >= DWELL_S - 1e-6) or now_s - start_s >= LIMIT_S - 1e-6:
                break
            yield goal
        self.trials.append(_score(goal, np.array(path), success, round(now_s - start_s, 3) if success else LIMIT_S))

    def metrics(self) -> Metrics:
        trials = [trial for trial in self.trials if "target" in trial]
        reached = [trial for trial in trials if trial["success"]]
        return {
            "success_rate": len(reached) / max(len(trials), 1),
            "median_time_s": median(trial["time_s"] for trial in trials) if trials else None,
            "path_efficiency": _mean(reached, "path_efficiency"),
            "path_r2": _mean(reached, "path_r2"),
            "overshoots": _mean(trials, "overshoots"),
            "throughput_bits_s": _mean(reached, "throughput_bits_s"),
        }


def _mean(trials: list[Trial], key: str) -> float | None:
    values = [trial[key] for trial in trials if trial[key] is not None]
    return fmean(values) if values else None


def _score(goal: Goal, path: np.ndarray, success: bool, time_s: float) -> Trial:
    target = np.array(list(goal.target.values()))
    bits = paths.difficulty_bits(float(np.linalg.norm(target)), 2 * TOLERANCE)
    return {
        "trial": goal.trial,
        "target": dict(goal.target),
        "quadrant": _quadrant(goal.target),
        "success": success,
        "time_s": time_s,
        "path_efficiency": paths.efficiency(path),
        "path_r2": paths.straightness(path, target),
        "overshoots": paths.overshoots(path, target, TOLERANCE),
        "throughput_bits_s": bits / (time_s - DWELL_S) if success and time_s > DWELL_S else None,
    }


def _quadrant(target: Target) -> int | None:
    """As on the paper's screen, where supination is to the right and extension is up."""
    flexion, pronation = (target.get(dof, 0) for dof in WRIST)
    if not (flexion and pronation):
        return None
    return (1 if pronation < 0 else 2) if flexion < 0 else (4 if pronation < 0 else 3)


def diagonal_targets(stage: Stage) -> list[Target]:
    """The paper's 16, shuffled. Where prosthesis and decoder both have deviation or an elbow, those get targets too."""
    targets = [dict(zip(WRIST, pair, strict=True)) for pair in product(OFFSETS, repeat=2)]
    for dof in ARM:
        if dof in stage.rig.prosthesis.dofs and dof in stage.scheme.dofs:
            for target, offset in zip(targets, stage.rng.permutation(OFFSETS * 4).tolist(), strict=True):
                target[dof] = offset
    return [targets[index] for index in stage.rng.permutation(len(targets))]


def axis_targets(stage: Stage) -> list[Target]:
    """Eight on the vertical axis, then eight on the horizontal, over the paper's distances."""
    offsets = [side * distance for side in (-1, 1) for distance in (0.35, 0.47, 0.58, 0.7)]
    return [
        dict.fromkeys(WRIST, 0.0) | {dof: offset} for dof in WRIST for offset in stage.rng.permutation(offsets).tolist()
    ]
