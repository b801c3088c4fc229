"""`nms-dynamics` with `form=paper`, from the conditions of `mirror` to those of Zhao 2023 and beyond."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

import scenarios
from decoders.dynamics import paper
from decoders.dynamics.calibration import PAPER_PULL, PAPER_STEPS
from decoders.dynamics.parameters import DynamicsOptions
from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.fitting import Clip, solve
from decoders.musculoskeletal.forward import Dynamics
from decoders.musculoskeletal.tracking import Tracking
from hal import DOFS, Goal
from hal.emg import Array
from hal.motion import FRAME_HZ
from hal.signal.agreement import r_squared
from hal.signal.biquad import butterworth
from scenarios.tasks.bilateral import MaximaAndWaves, Waves
from scenarios.tasks.movements import waves
from tools.paper_forms.session import Session, Watcher
from twin.person import electrodes

SUBJECTS = ("il1", "il2", "il3")
SCORED = paper.DOFS
TITLE = f"R^2 in four trials of each movement, mean of {', '.join(SUBJECTS)}"
PUBLISHED = (0.86, 0.82)
COLUMNS = [DOFS.index(dof) for dof in SCORED]
MUSCLES = tuple(paper.TABLE_2)
SHARED_ECR = ("FCR", "FCU", "ECR", "ECR", "ECU")  # the twin's usual electrodes have one pair over both radial extensors
SCATTER = 0.15  # of each parameter's span, for other starts and for a made-up wrist


def explained_variance(truth: Array, estimate: Array) -> float:
    """The "R^2" of the paper's equation 19, which ignores bias."""
    return float(1 - np.var(truth - estimate) / truth.var())


@dataclass(frozen=True)
class Conditions:
    """`inputs` is "causal" or "zero-phase" for envelopes, or "true" for the twin's excitations."""

    fit_stiffness: bool = False
    channels: tuple[str, ...] = SHARED_ECR
    only_wrist_trials: bool = False
    measure: Callable[[Array, Array], float | None] = r_squared
    inputs: str = "causal"
    starts: int = 1
    own_angles: bool = False


STEPS: dict[str, dict] = {
    "As in `mirror`, with an assumed stiffness": {},
    "Code: stiffness fitted, which is form=paper": {"fit_stiffness": True},
    "Code: the best of six starts of the optimiser": {"starts": 6},
    "Conditions: the paper's electrodes, movements and R^2": {
        "starts": 1,
        "channels": MUSCLES,
        "only_wrist_trials": True,
        "measure": explained_variance,
    },
    "Causality: filters without delay": {"inputs": "zero-phase"},
    "Twin's EMG: true excitations in its place": {"inputs": "true"},
    "Twin's person: angles made by the model itself": {"own_angles": True},
}


class _Trials(Waves):
    def play(self) -> Iterator[Goal]:
        yield from self.home(0)
        yield from self.move(waves(SCORED, 4, self.stage.rng))


def rows(seed: int) -> dict[str, Array]:
    """By label, the score of each DOF."""
    scores = []
    for subject in SUBJECTS:
        calibration, test = _record(subject, 2 * seed, MaximaAndWaves), _record(subject, 2 * seed + 1, _Trials)
        conditions, rng = Conditions(), np.random.default_rng(seed)
        scores.append(
            [_score(conditions := replace(conditions, **step), calibration, test, rng) for step in STEPS.values()]
        )
    return dict(zip(STEPS, np.mean(scores, axis=0), strict=True)) | {"The paper, on people": np.array(PUBLISHED)}


def _record(subject: str, seed: int, protocol: type[Waves]) -> Session:
    """With a pair of electrodes over each radial extensor, beside the usual eight."""
    watcher, scenario = Watcher(), replace(scenarios.find("mirror"), calibration=protocol)
    with patch.dict(electrodes.TARGETS, ECRL=("ECRL",), ECRB=("ECRB",)):
        scenarios.record_calibration(scenarios.Setup(subject=subject, seed=seed), "nms-dynamics", scenario, [watcher])
    return watcher.session()


def _inputs(session: Session, conditions: Conditions) -> Array:
    if conditions.inputs == "true":
        return np.column_stack([session.excitations[muscle] for muscle in MUSCLES])
    rate_hz = session.info.rate_hz
    band = [
        butterworth(kind, hz, rate_hz, paper.ORDER) for kind, hz in zip(("high", "low"), paper.BAND_HZ, strict=True)
    ]
    smoothing = butterworth("low", paper.SMOOTHING_HZ, rate_hz, paper.ORDER)
    return session.envelopes(conditions.channels, np.vstack(band), smoothing, conditions.inputs == "causal")


def _score(conditions: Conditions, calibration: Session, test: Session, rng: np.random.Generator) -> Array:
    seen, unseen = _inputs(calibration, conditions), _inputs(test, conditions)
    if conditions.inputs != "true":
        maxima = seen.max(axis=0)
        seen, unseen = seen / maxima, unseen / maxima
    angles, truth = calibration.angles[:, COLUMNS], test.angles[:, COLUMNS]
    fitted = np.isfinite(angles).all(axis=1)
    if conditions.only_wrist_trials:
        fitted &= np.any([rows for dof in SCORED for rows in calibration.moving(dof)], axis=0)
    kept = slice(fitted.argmax() - FRAME_HZ, None)

    defaults = DynamicsOptions()
    limb, joints = paper.wrist(SCORED, defaults.mass_kg, defaults.height_m)
    limb = Limb(model=limb.model.wired(MUSCLES, np.eye(len(MUSCLES))), paths=limb.paths)
    free = {(dof, "stiffness"): paper.STIFFNESS_BOUNDS for dof in SCORED if conditions.fit_stiffness}

    def problem_of(targets: Array) -> Tracking:
        clip = Clip(seen[kept], np.empty(0), np.empty(0), np.nan_to_num(targets[kept]), fitted[kept])
        return Tracking(limb, joints, [clip], paper.BOUNDS, free, PAPER_PULL)

    problem = problem_of(angles)
    nominal = problem.start

    def scattered() -> Array:
        return (nominal + rng.uniform(-SCATTER, SCATTER, len(nominal))).clip(0.02, 0.98)

    def simulated(vector: Array, inputs: Array) -> Array:
        model = problem.variables.model(vector[: problem.count])
        dynamics = Dynamics(Limb(model=model, paths=limb.paths), problem.joints(problem.own(vector)))
        return dynamics.advance(dynamics.muscles.excitations(inputs)).angles

    if conditions.own_angles:
        made_up = scattered()
        truth = simulated(made_up, unseen)
        problem = problem_of(simulated(made_up, seen))
    solutions = []
    for number in range(conditions.starts):
        problem.start = scattered() if number else nominal
        solutions.append(solve(problem, PAPER_STEPS, lambda share: None))
    problem.start = nominal
    best = min(solutions, key=lambda vector: np.square(problem.residuals(vector)).sum())
    return test.scores(conditions.measure, truth, simulated(best, unseen), SCORED)
