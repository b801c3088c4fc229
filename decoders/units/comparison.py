"""The comparison of Kapelner 2020: the muscle model beside networks that map features straight to angles."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from decoders.learning.network import Network
from decoders.protocol import Progress
from decoders.units.calibration import lagged, learn, under_rules
from decoders.units.chain import Chain
from decoders.units.movements import Movements
from decoders.units.networks import logarithmic, train_networks
from decoders.units.parameters import Options
from hal import EmgInfo, InputError
from hal.emg import Array
from hal.seeds import stream
from hal.signal.agreement import r_squared_by_column

FOLDS = 3
UNITS_ALONE = {"fallback": False, "quorum": 1}
SMOOTHING_S = (0.01, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4)

Scores = dict[str, dict[str, dict[str, float | None]]]
"""By method, by `r2` or `rmse_deg`, by DOF."""


def cross_validate(movements: Movements, info: EmgInfo, options: Options, progress: Progress) -> Scores:
    """Hold out one repetition of every movement in turn: from decomposition too. All the methods are causal."""
    folds = movements.repetitions() % FOLDS
    if len(set(folds[movements.known].tolist())) < FOLDS:
        raise InputError(
            f"The comparison needs {FOLDS} repetitions of a movement, with a return to neutral between them. "
            "Record more, or leave out the option compare."
        )
    held_out: dict[str, Array] = defaultdict(lambda: np.zeros_like(movements.angles))
    for fold in range(FOLDS):

        def advance(share: float, fold: int = fold) -> None:
            progress((fold + share) / FOLDS)

        training = replace(movements, known=movements.known & (folds != fold))
        learned = learn(training, info, options, advance)
        saved, counts, features, *_ = learned
        inputs = logarithmic(features, np.array(saved.resting))
        models = {
            "nms-units": saved,
            "nms-units without units": saved.model_copy(update={"votes": []}),
            "nms-units on units alone": under_rules(learned, training, info, **UNITS_ALONE),
        }
        estimates = {
            method: Chain(model, info.rate_hz, len(info.names)).interpret(counts, features).angles
            for method, model in models.items()
        }
        estimates |= {
            "td": _regressed(inputs, training, options),
            "td+dsc": _regressed(np.hstack([inputs, counts]), training, options),
        }
        for method, angles in estimates.items():
            held_out[method][folds == fold] = angles[folds == fold]
    return {method: _scores(movements, angles) for method, angles in held_out.items()}


def _regressed(features: Array, training: Movements, options: Options) -> Array:
    """Networks to the angles, then the low-pass that does best on the training frames."""
    known, truth = training.known, training.angles[training.known]
    layers = train_networks(features[known], truth, options.networks, stream(options.seed, "comparison"))
    angles = Network(layers, features.shape[1], truth.shape[1])(features)
    smoothed = [lagged(angles, lag_s) for lag_s in SMOOTHING_S]
    best = np.argmin([np.square(estimate[known] - truth).sum(axis=0) for estimate in smoothed], axis=0)
    return np.column_stack([smoothed[k][:, dof] for dof, k in enumerate(best)])


def _scores(movements: Movements, estimate: Array) -> dict[str, dict[str, float | None]]:
    truth, estimate = movements.angles[movements.known], estimate[movements.known]
    errors = np.degrees(np.sqrt(np.square(truth - estimate).mean(axis=0))).round(2).tolist()
    return {
        "r2": dict(zip(movements.dofs, r_squared_by_column(truth, estimate), strict=True)),
        "rmse_deg": dict(zip(movements.dofs, errors, strict=True)),
    }
