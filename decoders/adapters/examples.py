"""Recordings as windows with their cues: what a model of a window is trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.adapters.windows import Windows, check_timing
from decoders.learning.training import TrainingSet
from hal import EmgInfo, InputError, Recording
from hal.emg import Array
from hal.grasps import in_order

MOST_BYTES = 4 * 2**30


class Examples(NamedTuple):
    """Windows of EMG, each with the cue at its end.

    Attributes:
        windows: Shape (n, samples, channels).
        cues: Direction times effort in -1..1, shape (n, dofs).
        dofs: The columns of `cues`: DOFs, and then any grasps; or classes, if those stand for themselves.
        emg: The windows' channels and rate.
    """

    windows: Array
    cues: Array
    dofs: tuple[str, ...]
    emg: EmgInfo


def training_windows(
    recordings: Sequence[Recording], window_s: float = 0.2, step_s: float = 0.05, grasps: bool = False
) -> Examples:
    """Cut recordings into the very windows that `from_function` will give to a model.

    Windows that end within half a second of a change of cue are left out, because people follow a cue late.

    Args:
        recordings: With cues. All are brought to the rate and the order of channels of the first.
        window_s: The length of a window.
        step_s: The time between windows, rounded to 10 ms.
        grasps: Add a column for each grasp, which repeats the cue of `grip` while that grasp is cued.

    Returns:
        The windows and their cues.

    Raises:
        InputError: There are no cues, the channels differ, or the windows would take over 4 GB.
    """
    check_timing(window_s, step_s, None)
    training = TrainingSet.of(recordings)
    if grasps:
        training = with_grasp_targets(training)
    size = sum(trial.emg.nbytes for trial in training.trials) * window_s / step_s
    if size > MOST_BYTES:
        raise InputError(
            f"The windows would take {size / 2**30:.1f} GB, over the limit of {MOST_BYTES >> 30} GB. "
            "Give a longer step_s, or cut the recordings a few at a time."
        )
    windows, cues = zip(*cued_windows(training, window_s, step_s), strict=True)
    return Examples(np.array(windows), np.array(cues), training.dofs, training.info)


def with_grasp_targets(training: TrainingSet) -> TrainingSet:
    """With a further target for each grasp, if there are several ways of closing."""
    grasps = in_order(training.closings)
    if not grasps:
        return training
    trials = []
    for trial in training.trials:
        cued = np.equal.outer(np.asarray(trial.labels), np.array(grasps, object))
        efforts = cued * trial.targets[:, [training.dofs.index("grip")]]
        trials.append(replace(trial, targets=np.hstack([trial.targets, efforts])))
    return replace(training, dofs=(*training.dofs, *grasps), trials=trials)


def cued_windows(training: TrainingSet, window_s: float, step_s: float) -> Iterator[tuple[Array, Array]]:
    """Each window that ends in a fitted frame, and its cue. Raises InputError if there is none."""
    found = False
    for trial in training.trials:
        windows = Windows(trial.rate_hz, training.info.rate_hz, window_s, step_s)
        for frame, window in windows.advance(trial.emg):
            if trial.fitted[frame]:
                found = True
                yield window, trial.targets[frame]
    if not found:
        raise InputError(f"No window of {window_s:g} s ends on a settled cue. Give a shorter window_s or step_s.")
