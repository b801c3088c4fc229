"""Calibrating `nms-units`: decompose each DOF's movements, track the angles, and regress the one on the other."""

from typing import NamedTuple

import numpy as np

from decoders.protocol import Progress
from decoders.signal import grids
from decoders.signal.features import Lags
from decoders.units import decomposition
from decoders.units.chain import Chain
from decoders.units.decomposition import MotorUnit
from decoders.units.movements import Mask, Movements
from decoders.units.networks import (
    Features,
    NetworkInputs,
    logarithmic,
    principal_components,
    resting_level,
    train_networks,
)
from decoders.units.neural_map import fit_votes
from decoders.units.online import Filter, OnlineDecomposer, SpikeCounts, learn_filters
from decoders.units.parameters import Options, Parameters, Rules
from decoders.units.poses import track_units
from decoders.units.separation import Train
from decoders.units.spikes import agreement, distinct
from decoders.units.wrist import Wrist
from hal import EmgInfo
from hal.emg import Array
from hal.motion import FRAME_HZ
from hal.seeds import stream

REPRODUCED = 0.6  # the agreement with its offline train below which a unit's causal filter is of no use
LAGS_S = np.array([0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5, 0.8])
HISTORY_S = [0.3]
GAINS = (0.5, 2.0)
_SEARCHING = 0.8  # of the time


class Learned(NamedTuple):
    """The parameters, with what led to them. `counts` and `features` have a row for every frame, known or not."""

    parameters: Parameters
    counts: Array
    features: Array
    units: dict[str, list[MotorUnit]]
    left_out: dict[str, str]


def learn(movements: Movements, info: EmgInfo, options: Options, progress: Progress) -> Learned:
    """Only the known frames of `movements` have any influence."""
    decomposition.check(movements.emg, info, int(movements.samples(movements.known).sum()))
    left_out = decomposition.screen(movements.emg, info)
    units = find_units(movements, info, left_out, options, lambda share: progress(_SEARCHING * share))
    if options.track:
        units = in_all_poses(movements, info.rate_hz, units)
    return learn_from(units, movements, info, left_out, options, progress)


def learn_from(
    units: dict[str, list[MotorUnit]],
    movements: Movements,
    info: EmgInfo,
    left_out: dict[str, str],
    options: Options,
    progress: Progress,
) -> Learned:
    """The rest of `learn`, once the units are known."""
    emg, ends, known = movements.emg, movements.ends, movements.known
    filters = causal_filters(movements, info.rate_hz, units)
    sound = [column for column, name in enumerate(info.names) if name not in left_out]
    counts = SpikeCounts(filters, info.rate_hz, round(options.window_s * FRAME_HZ)).advance(emg, ends)
    features = Features(info.rate_hz, sound, options.window_s).advance(emg, ends)
    progress((1 + _SEARCHING) / 2)
    resting = resting_level(features[known])
    inputs = NetworkInputs(resting, HISTORY_S).advance(features)
    if options.lag_s:
        lags_s = dict.fromkeys(movements.dofs, options.lag_s)
    else:
        lags_s = _lags(logarithmic(features, resting), movements)
    wrist = Wrist.generic(movements.travel, lags_s)
    excitations = wrist.track(movements.smooth)[known]
    parameters = Parameters(
        rules=Rules.model_validate(options.model_dump(include=set(Rules.model_fields))),
        wrist=wrist,
        votes=fit_votes(counts[known], excitations, wrist.limb.model.names),
        sound=sound,
        resting=resting.tolist(),
        networks=train_networks(inputs[known], excitations, options.networks, stream(options.seed, "fallback")),
        filters=filters,
        history_s=HISTORY_S,
    )
    learned = Learned(parameters, counts, features, units, left_out)
    return learned._replace(parameters=under_rules(learned, movements, info))


def under_rules(learned: Learned, movements: Movements, info: EmgInfo, **changes: object) -> Parameters:
    """The parameters with some of their rules changed, and with the gains that fit the calibration then."""
    saved = learned.parameters
    plain = saved.model_copy(update={"rules": saved.rules.model_copy(update=changes), "gains": {}})
    decoded = Chain(plain, info.rate_hz, len(info.names)).interpret(learned.counts, learned.features).angles
    gains = fit_gains(decoded[movements.known], movements.angles[movements.known])
    return plain.model_copy(update={"gains": dict(zip(movements.dofs, map(tuple, gains), strict=True))})


def fit_gains(decoded: Array, measured: Array) -> list[list[float]]:
    """For each DOF, the least-squares factors below and above neutral; near 1 for a side that was hardly decoded.

    Regression draws excitations towards their mean, and the single-DOF rule only ever takes away, so angles fall short.
    """
    sides = np.array([decoded.clip(max=0), decoded.clip(min=0)])
    prior = 0.01 * np.square(measured).sum(axis=0) + 1e-12
    gains = (sides * measured).sum(axis=1) + prior
    gains /= np.square(sides).sum(axis=1) + prior
    return gains.clip(*GAINS).round(4).T.tolist()


def lagged(values: Array, lag_s: float) -> Array:
    """Frames of values through a first-order lag."""
    return Lags([lag_s], values.shape[1]).advance(values)[:, values.shape[1] :]


def _lags(inputs: Array, movements: Movements) -> dict[str, float]:
    """By DOF, the first-order lag through which a linear map of the features follows the angle best."""
    known, angles = movements.known, movements.angles[movements.known]
    centre, loadings = principal_components(inputs[known])
    components = np.column_stack([(inputs - centre) @ loadings, np.ones(len(inputs))])
    errors = []
    for lag_s in LAGS_S:
        slow = lagged(components, lag_s)[known]
        weights = np.linalg.lstsq(slow, angles, rcond=None)[0]
        errors.append(np.square(slow @ weights - angles).sum(axis=0))
    return dict(zip(movements.dofs, LAGS_S[np.argmin(errors, axis=0)].tolist(), strict=True))


def find_units(
    movements: Movements, info: EmgInfo, left_out: dict[str, str], options: Options, progress: Progress
) -> dict[str, list[MotorUnit]]:
    """By DOF, the units of the movements that it leads."""
    units: dict[str, list[MotorUnit]] = {}
    for number, dof in enumerate(movements.dofs):

        def advance(share: float, number: int = number) -> None:
            progress((number + share) / len(movements.dofs))

        within = movements.samples(movements.moving(dof))
        units[dof] = []
        if within.sum() >= decomposition.SHORTEST_S * info.rate_hz:
            units[dof] = decomposition.decompose(
                movements.emg,
                info,
                min_sil=options.min_sil,
                rounds=options.rounds,
                seed=options.seed,
                progress=advance,
                within=within,
                left_out=left_out,
            ).units
    return units


def in_all_poses(movements: Movements, rate_hz: float, units: dict[str, list[MotorUnit]]) -> dict[str, list[MotorUnit]]:
    """The same units, with the discharges that they make in the other movements too."""
    listed = [unit for found in units.values() for unit in found]
    tracked = dict(zip(listed, track_units(movements.emg, rate_hz, listed, movements.poses()), strict=True))
    return {dof: [tracked[unit] for unit in found] for dof, found in units.items()}


def causal_filters(movements: Movements, rate_hz: float, units: dict[str, list[MotorUnit]]) -> list[Filter]:
    """The filters that find their units again, causally. A unit that was found in two DOFs keeps one."""
    known, every = movements.samples(movements.known), grids.thinning(rate_hz)
    moving = {dof: movements.samples(movements.moving(dof)) for dof in units}
    listed = [(unit, moving[dof]) for dof, found in units.items() for unit in found]
    filters = learn_filters(movements.emg, rate_hz, [unit for unit, _ in listed], known)
    trains = [_among(train, known) for train in OnlineDecomposer(filters, rate_hz).trains(movements.emg)]
    scores = [
        agreement(_among(train, within) // every, _among(unit.discharges, within) // every)
        for train, (unit, within) in zip(trains, listed, strict=True)
    ]
    ranked = [k for k in np.argsort(-np.array(scores), kind="stable") if scores[k] >= REPRODUCED]
    return [filters[ranked[k]] for k in distinct([trains[k] // every for k in ranked], rate_hz / every)]


def _among(train: Train, chosen: Mask) -> Train:
    """The discharges that fall on chosen samples."""
    return train[chosen.take(train, mode="clip")]
