"""What is wrong with a calibration, in words: faults that refuse it, and weaknesses that its user should hear of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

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
    if envelopes := next((recording for recording in recordings if recording.info.envelopes), None):
        if raw := next((r for r in recordings if not r.info.envelopes and swings_about_zero(r.emg)), None):
            raise InputError(f"{envelopes.name} holds envelopes, but {raw.name} holds raw EMG. Calibrate on one kind.")
        recordings = [replace(r, info=replace(r.info, envelopes=True)) for r in recordings]
    if len(recordings) > 1:
        _check_scales(recordings)
    return list(recordings)


def swings_about_zero(emg: Array) -> bool:
    """True for raw EMG without an offset, and never for envelopes."""
    return bool((emg < 0).sum() > 0.4 * emg.size and (emg[1:] * emg[:-1] < 0).sum() > 0.02 * emg.size)


def advice(recordings: Sequence[Recording], fit: Fit, scheme: Scheme) -> list[str]:
    """Sentences on each weakness of a calibration, with its cure. A sound calibration has none."""
    if not (training := TrainingSet.as_far_as_possible(recordings, [fit.target])):
        return []
    switched = scheme.kind == "switched"  # two sites and one DOF's cues are all that it needs
    notes = [] if switched else [*_never_cued(training, recordings), *_few_channels(training, fit, scheme)]
    if poor := {dof: r2 for dof, r2 in fit.r2.items() if r2 is not None and r2 < POOR_R2}:
        figures = ", ".join(f"{dof} (R^2 {r2:.2f})" for dof, r2 in poor.items())
        notes.append(
            f"The fit is poor for {figures}, so expect poor control. Check that the electrodes lie over the muscles "
            f"that are used and that the {fit.target}s match the movements, and record again."
        )
    return [*notes, *_lagging_cues(training)]


def _check_scales(recordings: Sequence[Recording]) -> None:
    """Like is compared with like, because one file may hold nothing but rest and another nothing but a contraction."""
    resting: list[tuple[float, str, str]] = []
    working: list[tuple[float, str, str]] = []
    for recording in recordings:
        levels = Levels.measure([recording.emg], recording.info)
        if not (any(levels.peak) and (recording.cues or recording.angles or recording.moments)):
            continue
        unit = max(recording.info.units, key=recording.info.units.count) or "unknown units"
        effort = sum((np.abs(cue) for cue in recording.cues.values()), np.zeros(len(recording.time)))
        if (effort == 0).mean() > 0.15 and not recording.info.envelopes:
            resting.append((float(np.median(levels.rest)), recording.name, unit))
        if not recording.cues or (effort > 0).any():
            working.append((float(np.median(levels.peak)), recording.name, unit))
    for files, most in ((resting, OTHER_REST), (working, OTHER_PEAK)):
        if files := [file for file in files if file[0] > 0]:
            (low, quiet, quiet_unit), (high, loud, loud_unit) = min(files), max(files)
            if high > low * (most if quiet_unit == loud_unit else OTHER_UNIT_RATIO**2):
                stated = "" if quiet_unit == loud_unit else f" The first is in {loud_unit}, the second in {quiet_unit}."
                raise InputError(
                    f"The files seem to be in mixed units: the EMG of {loud} is {high / low:,.0f} times as large as "
                    f"that of {quiet}.{stated} Give --unit for files that state none, or convert them to one unit."
                )


def _never_cued(training: TrainingSet, recordings: Sequence[Recording]) -> Iterator[str]:
    if training.target != "cue":
        return
    for dof, cue in zip(training.dofs, training.targets.T, strict=True):
        for sign in (1, -1):
            if (sign * cue > 0).sum() < LEAST_CUED_S * FRAME_HZ:
                yield (
                    f"{NAMES[dof, sign].capitalize()} (cue_{dof} {'above' if sign > 0 else 'below'} 0) was never cued. "
                    "The decoder has not learnt it, and trying it may move the prosthesis another way. Record it too."
                )
    for dof in DOFS:
        if dof not in training.dofs and any(dof in recording.cues for recording in recordings):
            yield f"{dof.capitalize()} was never cued, so the decoder does not control it."
    if training.resting.sum() < LEAST_CUED_S * FRAME_HZ:
        yield "Rest was never cued, so the prosthesis may move while the arm is relaxed. Record a few seconds of it."


def _few_channels(training: TrainingSet, fit: Fit, scheme: Scheme) -> Iterator[str]:
    targets = training.targets[:, np.isin(training.dofs, scheme.dofs)]
    directions = int((targets > 0).any(axis=0).sum() + (targets < 0).any(axis=0).sum())
    sound = len(set(training.info.names) - set(fit.suspect_channels))
    if sound < directions:
        yield (
            f"Too few channels: {sound} sound for {directions} directions of movement, which may then be confused. "
            "Use at least one electrode for each direction, or calibrate fewer DOFs."
        )


def _lagging_cues(training: TrainingSet) -> Iterator[str]:
    """Find the shift in time at which the envelopes explain the cues best."""
    if training.target != "cue":
        return
    envelopes = [np.sqrt(envelope[::LAG_STEP].clip(min=0)) for envelope in training.envelopes()]
    cues = [np.hstack([trial.targets, -trial.targets])[::LAG_STEP].clip(min=0) for trial in training.trials]
    inputs = np.vstack(envelopes)
    basis, sizes, _ = np.linalg.svd(inputs - inputs.mean(axis=0), full_matrices=False)
    basis = basis[:, sizes > 1e-6 * sizes[0]][:, :16]

    def explained(shift: int) -> float:
        shifted = np.vstack([cue[(np.arange(len(cue)) - shift).clip(0, len(cue) - 1)] for cue in cues])
        centred = shifted - shifted.mean(axis=0)
        return float(np.square(basis.T @ centred).sum() / (np.square(centred).sum() + 1e-12))

    most = round(LONGEST_LAG_S * FRAME_HZ / LAG_STEP)
    fits = {shift * LAG_STEP / FRAME_HZ: explained(shift) for shift in range(-most, most + 1)}
    delay_s = max(fits, key=lambda lag_s: fits[lag_s])
    harmless = max(r2 for lag_s, r2 in fits.items() if EARLY_S <= lag_s <= SETTLE_S)
    if not EARLY_S <= delay_s <= LATE_S and fits[delay_s] > max(harmless + CLEARLY_BETTER, 0.2):
        late, early = ("EMG lags", "cues") if delay_s > 0 else ("cues lag", "EMG")
        yield (
            f"The {late} the {early} by about {abs(delay_s):.1f} s, so part of each movement is learnt under the wrong "
            f"cue. Check that both are on one clock, and move the cues {'later' if delay_s > 0 else 'earlier'}."
        )
