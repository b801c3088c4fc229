"""`nms-tmr`: grids over reinnervated muscle, to clusters, to 33 muscles, to moments about four DOFs (Sartori 2019)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.controller.decoder import MuscleDecoder
from decoders.musculoskeletal.controller.parameters import Control, Parameters
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.options import LimbOptions, starting_limb
from decoders.protocol import Progress
from decoders.signal.quality import broken_channels
from decoders.tmr.calibration import ClusterCalibration
from decoders.tmr.calibration_data import CalibrationData
from decoders.tmr.channel_selection import select_channels
from decoders.tmr.clusters import Clusters, over_peaks, overlap
from decoders.tmr.muscles import MUSCLES, cluster_map
from hal import InputError, Recording
from hal.emg import Array

MOST_OVERLAP = 0.5
MAX_VELOCITY = 100.0  # fibre lengths a second: a motor's speed is not the phantom's, so force hardly depends on it


class TmrOptions(LimbOptions):
    """Beside the choice of muscles and their lengths:

    Attributes:
        form: "paper" drives each muscle by the mean of its clusters; "extended" starts there and calibrates the mix.
        threshold: A channel's least share of the strongest, to join a cluster. By default it is searched for.
        channels: "fewest" keeps only as many as it takes to lose no more than `tolerance` of any correlation.
    """

    form: Literal["extended", "paper"] = "extended"
    threshold: float | None = Field(None, gt=0, le=1)
    channels: Literal["all", "fewest"] = "all"
    tolerance: float = Field(0.02, gt=0, le=1)


class NmsTmr(MuscleDecoder):
    """Only its calibration is its own: the clusters become the `patterns` of a muscle-model decoder.

    It is calibrated on cued contractions, measured moments or both, and needs many channels, such as grids.
    See docs/nms-tmr.md.
    """

    name = "nms-tmr"
    Options = TmrOptions

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: TmrOptions, progress: Progress) -> Self:
        """Find the clusters, and fit the muscles that they excite.

        Args:
            recordings: EMG with cues, with moments and angles, or with both.
            options: See `TmrOptions`.
            progress: Told what share of the work is done.

        Returns:
            The decoder, with its report and the clusters' maps in `fit`.

        Raises:
            InputError: There are no targets, every cluster is empty, or every channel is flat.
        """
        data = CalibrationData.of(recordings)
        training = data.control.training
        names = training.info.names
        broken = broken_channels(recordings, training.info)
        limb = starting_limb(training, options, MUSCLES)
        if options.form == "extended" and not options.limb:
            limb = Limb(model=limb.model.but(max_velocity=MAX_VELOCITY), paths=limb.paths)
        work = ClusterCalibration(data, limb)
        sound = ~np.isin(np.arange(len(names)), list(broken))
        trials = data.contractions([clip.inputs * sound for clip in work.clips])
        clusters = Clusters.of(trials, options.threshold)
        notes = [*training.notes, *_cluster_notes(clusters, [len(levels) for levels in trials.values()])]

        weights = np.column_stack([clusters.weights, np.zeros(len(trials))])
        if options.form == "paper" and work.measured:
            weights = over_peaks(clusters.weights, work.channels)
        work.use(weights)
        work.model = work.model.wired(clusters.names, cluster_map(limb, clusters.directions))
        fit_muscles = work.fit_as_published if options.form == "paper" else work.fit_extended
        fit_muscles(progress)
        maps = {
            name: {names[column]: round(float(activity[column]), 3) for column in np.flatnonzero(members)}
            for name, activity, members in zip(clusters.names, clusters.activity, clusters.members, strict=True)
        }
        details: dict[str, object] = {"cluster_maps": maps, "threshold": clusters.threshold}

        columns = list(range(len(names)))
        if options.channels == "fewest":
            columns, weights, losses = _selected_channels(
                work, weights, np.flatnonzero(sound).tolist(), options.tolerance
            )
            work.use(weights)
            maps["channels kept"] = {names[column]: 1.0 for column in columns}
            details["loss_by_channel_count"] = [round(loss, 4) for loss in losses]
            notes.append(f"{len(columns)} channels keep the accuracy: {', '.join(maps['channels kept'])}.")
        if work.cued and (moment_r2 := work.moment_r2()):
            details["moment_r2"] = moment_r2
            listed = ", ".join(f"{dof} {r2:.2f}" for dof, r2 in moment_r2.items() if r2)
            notes.append(f"R^2 of each moment: {listed}.")

        parameters = _parameters(work, work.final_controls(), columns, weights)
        if len(columns) < len(names):
            training = _narrowed(training, columns)
        fit = cls.reported(parameters, training, at_bounds=work.at_bounds, notes=notes, details=details).fit
        suspects = fit.suspect_channels | {names[column]: why for column, why in broken.items()}
        return cls(parameters, training.info, fit.model_copy(update={"suspect_channels": suspects}))


def _cluster_notes(clusters: Clusters, trial_counts: Sequence[int]) -> list[str]:
    """What was found, and why any cluster is empty. If all are, that is an error."""
    causes = {}
    for name, members, activity, count in zip(
        clusters.names, clusters.members, clusters.activity, trial_counts, strict=True
    ):
        if not count:
            causes[name] = "the recordings have no steady contraction of it alone"
        elif not activity.any():
            causes[name] = "no channel answers to it"
        elif not members.any():
            causes[name] = f"no channel passes the threshold of {clusters.threshold:g} in all {count} of its trials"
    if len(causes) == len(clusters.names):
        raise InputError(
            f"Every cluster is empty; that of {clusters.names[0]} because {causes[clusters.names[0]]}. "
            "Record each direction of each DOF alone, held for a second or more, and leave the threshold to the search."
        )
    channels = clusters.members.any(axis=0).sum()
    summary = (
        f"{channels} channels form {len(clusters.names) - len(causes)} clusters at a "
        f"threshold of {clusters.threshold:g}; {overlap(clusters.members):.0%} of them are in more than one."
    )
    if overlap(clusters.members) > MOST_OVERLAP:
        summary += " They hardly tell the movements apart: use more channels, or choose nms."
    return [summary, *(f"The cluster of {name} is empty: {why}. It may not respond." for name, why in causes.items())]


def _selected_channels(
    work: ClusterCalibration, weights: Array, sound: list[int], tolerance: float
) -> tuple[list[int], Array, list[float]]:
    best = work.correlations()
    offsets = np.zeros_like(weights)
    offsets[:, -1] = weights[:, -1]

    def loss(candidate: Array) -> float:
        work.use(candidate + offsets)
        return float((best - work.correlations()).max())

    inputs = np.concatenate(work.by_channel)
    selection = select_channels(inputs, weights[:, :-1], sound, loss, tolerance)
    if selection is None:
        return sound, weights, []
    return selection.columns, selection.weights + offsets, selection.losses


def _narrowed(training: TrainingSet, columns: list[int]) -> TrainingSet:
    """With only these channels."""
    info = replace(
        training.info,
        names=tuple(training.info.names[column] for column in columns),
        units=tuple(training.info.units[column] for column in columns),
    )
    trials = [replace(trial, emg=trial.emg[:, columns]) for trial in training.trials]
    return replace(training, info=info, trials=trials)


def _parameters(
    work: ClusterCalibration, controls: dict[str, Control], columns: list[int], weights: Array
) -> Parameters:
    """A saved model's inputs are the channels and then the patterns; here only the patterns excite muscles."""
    mix, names = Muscles(work.model).mix, work.training.info.names
    inputs = [*(names[column] for column in columns), *work.model.inputs]
    mix = np.pad(mix, ((0, 0), (len(columns), 0)))
    fields = {
        "channels": [work.channels[column] for column in columns],
        "patterns": weights[:, [*columns, -1]].round(7).tolist(),
        "controls": controls,
        "limb": Limb(model=work.model.wired(inputs, mix[:, :-1], mix[:, -1]), paths=work.limb.paths),
    }
    return Parameters.model_validate(fields)
