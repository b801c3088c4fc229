"""What is wrong with a calibration, in words: faults that refuse it, and weaknesses that its user should hear of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.learning.training import SETTLE_S, TrainingSet
from decoders.saved import Fit
from decoders.signal.channels import emg_in_order
from hal import DOFS, EmgInfo, InputError, Recording, Scheme
from hal.directions import NAMES
from hal.emg import Array
from hal.levels import OTHER_UNIT_RATIO, Levels
from hal.motion import FRAME_HZ

OTHER_REST, OTHER_PEAK = 100.0, 300.0  # between the levels of two files, whose units would be 1000 apart
POOR_R2 = 0.5
LEAST_CUED_S = 0.2
LAG_STEP, LONGEST_LAG_S = 10, 3.0  # the first in frames
EARLY_S, LATE_S = -0.15, SETTLE_S + 0.15  # between these, the EMG's delay after its cue does little harm
CLEARLY_BETTER = 0.03  # R^2


def measure_levels(recordings: Sequence[Recording], info: EmgInfo) -> Levels:
    """The levels of the channels of `info`, over all the recordings."""
    return Levels.measure((emg_in_order(recording, info) for recording in recordings), info)


def alike(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings of one calibration, all marked as envelopes if any is: at rest a reader cannot always tell.

    Raises:
        InputError: If they are in different units, or mix envelopes with raw EMG.
    """
    envelopes = [recording for recording in recordings if recording.info.envelopes]
    if envelopes:
        recordings = [_as_envelopes(recording, envelopes[0].name) for recording in recordings]
    if len(recordings) > 1:
        _check_scales(recordings)
    return list(recordings)


def swings_about_zero(emg: Array) -> bool:
    """True for raw EMG without an offset, and never for envelopes."""
    negative = (emg < 0).sum()
    crossings = (emg[1:] * emg[:-1] < 0).sum()
    return bool(negative > 0.4 * emg.size and crossings > 0.02 * emg.size)


def advice(recordings: Sequence[Recording], fit: Fit, scheme: Scheme) -> list[str]:
    """Sentences on each weakness of a calibration, with its cure. A sound calibration has none."""
    training = TrainingSet.as_far_as_possible(recordings, [fit.target])
    if training is None:
        return []
    notes: list[str] = []
    if scheme.kind != "switched":  # two sites and one DOF's cues are all that such a decoder needs
        notes += _never_cued(training, recordings)
        notes += _few_channels(training, fit, scheme)
    notes += _poor_fit(fit)
    notes += _lagging_cues(training)
    return notes


def _as_envelopes(recording: Recording, witness: str) -> Recording:
    if not recording.info.envelopes and swings_about_zero(recording.emg):
        raise InputError(f"{witness} holds envelopes, but {recording.name} holds raw EMG. Calibrate on one kind.")
    info = replace(recording.info, envelopes=True)
    return replace(recording, info=info)


class _Scale(NamedTuple):
    """How large one file's EMG is."""

    level: float
    name: str
    unit: str


def _check_scales(recordings: Sequence[Recording]) -> None:
    """Like is compared with like, because one file may hold nothing but rest and another nothing but a contraction."""
    resting = []
    working = []
    for recording in recordings:
        levels = Levels.measure([recording.emg], recording.info)
        has_targets = recording.cues or recording.angles or recording.moments
        if not (has_targets and any(levels.peak)):
            continue
        effort = np.zeros(len(recording.time))
        for cue in recording.cues.values():
            effort += np.abs(cue)
        if (effort == 0).mean() > 0.15 and not recording.info.envelopes:
            resting.append(_scale(recording, levels.rest))
        if not recording.cues or (effort > 0).any():
            working.append(_scale(recording, levels.peak))
    _compare(resting, OTHER_REST)
    _compare(working, OTHER_PEAK)


def _scale(recording: Recording, levels: Sequence[float]) -> _Scale:
    units = recording.info.units
    unit = max(units, key=units.count) or "unknown units"
    return _Scale(float(np.median(levels)), recording.name, unit)


def _compare(scales: Sequence[_Scale], most_ratio: float) -> None:
    audible = [scale for scale in scales if scale.level > 0]
    if not audible:
        return
    quiet = min(audible)
    loud = max(audible)
    stated = ""
    if quiet.unit != loud.unit:
        most_ratio = OTHER_UNIT_RATIO**2
        stated = f" The first is in {loud.unit}, the second in {quiet.unit}."
    ratio = loud.level / quiet.level
    if ratio > most_ratio:
        raise InputError(
            f"The files seem to be in mixed units: the EMG of {loud.name} is {ratio:,.0f} times as large as "
            f"that of {quiet.name}.{stated} Give --unit for files that state none, or convert them to one unit."
        )


def _never_cued(training: TrainingSet, recordings: Sequence[Recording]) -> Iterator[str]:
    if training.target != "cue":
        return
    fewest_frames = LEAST_CUED_S * FRAME_HZ
    for dof, cue in zip(training.dofs, training.targets.T, strict=True):
        for sign, side in ((1, "above"), (-1, "below")):
            if (sign * cue > 0).sum() < fewest_frames:
                motion = NAMES[dof, sign].capitalize()
                yield (
                    f"{motion} (cue_{dof} {side} 0) was never cued. "
                    "The decoder has not learnt it, and trying it may move the prosthesis another way. Record it too."
                )
    for dof in DOFS:
        has_column = any(dof in recording.cues for recording in recordings)
        if has_column and dof not in training.dofs:
            yield f"{dof.capitalize()} was never cued, so the decoder does not control it."
    if training.resting.sum() < fewest_frames:
        yield "Rest was never cued, so the prosthesis may move while the arm is relaxed. Record a few seconds of it."


def _few_channels(training: TrainingSet, fit: Fit, scheme: Scheme) -> Iterator[str]:
    controlled = np.isin(training.dofs, scheme.dofs)
    efforts = _by_direction(training.targets[:, controlled])
    directions = efforts.any(axis=0).sum()
    sound = len(set(training.info.names) - set(fit.suspect_channels))
    if sound < directions:
        yield (
            f"Too few channels: {sound} sound for {directions} directions of movement, which may then be confused. "
            "Use at least one electrode for each direction, or calibrate fewer DOFs."
        )


def _poor_fit(fit: Fit) -> Iterator[str]:
    poor = []
    for dof, r2 in fit.r2.items():
        if r2 is not None and r2 < POOR_R2:
            poor.append(f"{dof} (R^2 {r2:.2f})")
    if poor:
        yield (
            f"The fit is poor for {', '.join(poor)}, so expect poor control. Check that the electrodes lie over the "
            f"muscles that are used and that the {fit.target}s match the movements, and record again."
        )


def _lagging_cues(training: TrainingSet) -> Iterator[str]:
    if training.target != "cue":
        return
    fits = _fits_by_delay(training)
    delay_s = max(fits, key=fits.__getitem__)
    if EARLY_S <= delay_s <= LATE_S:
        return
    harmless = max(r2 for lag_s, r2 in fits.items() if EARLY_S <= lag_s <= SETTLE_S)
    if fits[delay_s] > max(harmless + CLEARLY_BETTER, 0.2):
        fault = "EMG lags the cues" if delay_s > 0 else "cues lag the EMG"
        cure = "later" if delay_s > 0 else "earlier"
        yield (
            f"The {fault} by about {abs(delay_s):.1f} s, so part of each movement is learnt under the wrong "
            f"cue. Check that both are on one clock, and move the cues {cure}."
        )


def _fits_by_delay(training: TrainingSet) -> dict[float, float]:
    """For each delay of the cues in seconds, the share of their variance that the envelopes explain."""
    envelopes = np.vstack([envelope[::LAG_STEP] for envelope in training.envelopes()])
    inputs = np.sqrt(envelopes.clip(min=0))
    inputs -= inputs.mean(axis=0)
    basis, sizes, _ = np.linalg.svd(inputs, full_matrices=False)
    basis = basis[:, sizes > 1e-6 * sizes[0]][:, :16]

    cues = [_by_direction(trial.targets[::LAG_STEP]) for trial in training.trials]
    most = round(LONGEST_LAG_S * FRAME_HZ / LAG_STEP)
    fits = {}
    for shift in range(-most, most + 1):
        delayed = np.vstack([_delayed(cue, shift) for cue in cues])
        delayed -= delayed.mean(axis=0)
        explained = np.square(basis.T @ delayed).sum()
        total = np.square(delayed).sum() + 1e-12
        fits[shift * LAG_STEP / FRAME_HZ] = float(explained / total)
    return fits


def _by_direction(targets: Array) -> Array:
    """The effort in each positive direction, and then in each negative one."""
    return np.hstack([targets, -targets]).clip(min=0)


def _delayed(values: Array, rows: int) -> Array:
    earlier = np.arange(len(values)) - rows
    return values.take(earlier, axis=0, mode="clip")
