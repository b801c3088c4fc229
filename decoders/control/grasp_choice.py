"""Choosing the grasp in which a decoder closes the hand."""

from collections.abc import Callable, Sequence

import numpy as np

from decoders.control.grasp_lock import GRIP
from decoders.learning.classifier import EFFORTS, Classes, Features, Learner, discriminant, scores_of
from decoders.learning.training import TrainingSet
from decoders.signal.features import fill_features, take_frame
from decoders.signal.frames import Indices
from hal import GRASPS, EmgInfo
from hal.emg import Array
from hal.grasps import OPEN
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, kernel, subkernel
from hal.motion import from_workspace

DECIDING_FRAMES = 20  # the start of a contraction tells little, so an open hand waits so long before it closes
LOOKING_FRAMES = 3  # windows overlap so much that more looks would only cost time
FORGETTING = 0.88  # of the evidence, at each look
FIRM = 0.2  # a gentler closing is told apart too poorly to change an open hand's grasp
SUREST = 5.0  # the most that one look counts against a grasp
OPEN_RAD = from_workspace("grip", OPEN)
NONE = -1

Choose = Callable[[Array, Indices, Array, Array], Indices]
"""From samples, the ends of their frames, the poses and the outputs, to each frame's index in `GRASPS`, or `NONE`."""


def fit_grasps(training: TrainingSet, learn: Learner = discriminant) -> Classes | None:
    """The classifier of the calibration's ways of closing; None if it has only one. "grip" names a plain closing."""
    closings = training.closings
    if not closings:
        return None
    return Classes.fit(training, closings, Features(), learn, EFFORTS)


def grasps_in(classes: Classes | None) -> tuple[str, ...]:
    """Those that the classifier can name."""
    return tuple(name for name in classes.names if name in GRASPS) if classes else ()


def grasp_choice(classes: Classes, info: EmgInfo, rate_hz: float, dofs: Sequence[str]) -> Choose:
    """The stage. It names a grasp while closing is the strongest command, by the evidence since that began.

    Raises:
        ValueError: If the classifier does not suit the stream.
    """
    if not set(classes.names) <= {*GRASPS, "grip"}:
        raise ValueError(f"its grasps must be among {', '.join(GRASPS)}")
    window = classes.features.stage(info, rate_hz).arrays
    floor, layers = classes.arrays(len(info.names))
    codes = np.array([GRASPS.index(name) if name in GRASPS else NONE for name in classes.names])
    evidence, closing_frames = np.zeros(len(codes)), np.zeros(1, np.int64)
    state = (window, floor, layers, codes, evidence, closing_frames, dofs.index("grip"), len(dofs))
    return BoundKernel(_choose, state, (MATRIX, INDICES, MATRIX, MATRIX))


@kernel
def _choose(
    window: Arrays,
    floor: Array,
    layers: Arrays,
    codes: Indices,
    evidence: Array,
    closing_frames: Indices,
    grip: int,
    dofs: int,
    samples: Array,
    ends: Indices,
    poses: Array,
    outputs: Array,
) -> Indices:
    chosen = np.full(len(ends), NONE)
    start = 0
    for frame, end in enumerate(ends):
        take_frame(window, samples[start:end])
        start = end
        closing = outputs[frame, grip] > 0
        for dof in range(dofs):
            closing &= abs(outputs[frame, dof]) <= outputs[frame, grip]
        if not closing:
            closing_frames[0] = 0
            evidence[:] = 0.0
            continue

        closing_frames[0] += 1
        if closing_frames[0] % LOOKING_FRAMES == 1:
            _weigh(window, floor, layers, evidence)
        if poses[frame, GRIP] <= OPEN_RAD and closing_frames[0] < DECIDING_FRAMES:
            outputs[frame, grip] = 0.0
        elif outputs[frame, grip] >= FIRM or poses[frame, GRIP] > OPEN_RAD:
            chosen[frame] = codes[evidence.argmax()]
    return chosen


@subkernel
def _weigh(window: Arrays, floor: Array, layers: Arrays, evidence: Array) -> None:
    channels = floor.shape[1]
    features = np.zeros((1, (window[3].shape[1] - 1) // channels, channels))
    fill_features(window, features[0])
    scores = scores_of(floor, layers, features)[0]
    best = scores.max()
    for k in range(len(evidence)):
        evidence[k] = FORGETTING * evidence[k] + max(scores[k] - best, -SUREST)
