"""Where a muscle model should help, and whether it does: `python -m tools.muscles_study [SUBJECTS]`.

`nms` is compared with `without=muscles` on simulated subjects, offline. The twin has MyoArm's anatomy too, so any gain
here is an upper bound on that in people.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

import decoders
from hal import DOFS, EmgInfo, ProsthesisState, Recording
from hal.emg import Array
from hal.motion import FRAME_HZ
from myotwin.sweep.statistics import estimate
from tools.cross_validate_nms import mean_r2
from twin import Twin
from twin.person import Intent

FIRST_SUBJECT, RATE_HZ = 100, 1000
HAND = DOFS[:3]
SINGLES = [side * np.eye(5)[dof] for dof in range(3) for side in (1, -1)]
PAIRS = [first + second for first, second in combinations(SINGLES, 2) if (first + second).any()]
NEUTRAL = np.array(ProsthesisState().pose)
POSES = [NEUTRAL + np.radians([flexion, turn, 0, 0, 0]) for flexion in (-35, 40) for turn in (-45, 45)]
WAVES_HZ = np.array([0.23, 0.37])  # of flexion and pronation, so that all their mixtures come up
FEW_CHANNELS = ("PT", "ECR", "FCR", "FDS")

Comparison = tuple[str, Recording, Recording]


def held(twin: Twin, motions: Sequence[Array], efforts: Sequence[float], seconds: float) -> Recording:
    """A rest, and then each motion at each effort."""
    cues = [np.zeros(5), *(effort * motion for effort in efforts for motion in motions)]
    frames = [cue for cue in cues for _ in range(round(seconds * FRAME_HZ))]
    blocks = [twin.person.advance(Intent(tuple(cue)), twin.world.socket).samples for cue in frames]
    by_sample = np.repeat(frames, [len(block) for block in blocks], axis=0)
    return _recording(twin, blocks, cues=dict(zip(HAND, by_sample.T, strict=False)))


def isometric(twin: Twin, poses: Sequence[Array], seconds: float) -> Recording:
    """Wrist moments against a dynamometer that holds the limb in each pose."""
    blocks, moments, angles = [], [], []
    for pose in poses:
        for time_s in np.arange(0, seconds, 1 / FRAME_HZ):
            effort = (*0.4 * np.sin(2 * np.pi * WAVES_HZ * time_s), 0.0, 0.0, 0.0)
            blocks.append(twin.person.advance(Intent(effort, pose=tuple(pose)), twin.world.socket).samples)
            moments.append(twin.person.drive.moments)  # type: ignore[union-attr]
            angles.append(pose)
    lengths = [len(block) for block in blocks]
    measured = dict(zip(DOFS[:2], np.repeat(moments, lengths, axis=0).T, strict=False))
    return _recording(
        twin, blocks, moments=measured, angles=dict(zip(DOFS, np.repeat(angles, lengths, axis=0).T, strict=True))
    )


def _recording(twin: Twin, blocks: list[Array], **targets: dict[str, Array]) -> Recording:
    emg = np.vstack(blocks)
    return Recording(twin.emg.info, np.arange(len(emg)) / RATE_HZ, emg, **targets)  # type: ignore[arg-type]


def _only(recording: Recording, names: tuple[str, ...]) -> Recording:
    columns = [recording.info.names.index(name) for name in names]
    return replace(recording, info=EmgInfo(RATE_HZ, names), emg=recording.emg[:, columns])


def comparisons(subject: str) -> Iterator[Comparison]:
    """Each test's name, calibration and test recording."""
    twin = Twin(subject, 0, "targeted", RATE_HZ)
    whole = held(twin, SINGLES, (0.2, 0.45, 0.8), 2)
    singles, pairs = held(twin, SINGLES, (0.25, 0.5), 1.5), held(twin, PAIRS, (0.35,), 1.5)
    yield "Cues: the motions that were calibrated", whole, singles
    yield "Cues: combinations that were not calibrated", whole, pairs
    yield "Cues: a calibration of 7 s", held(twin, SINGLES, (0.4,), 1), singles
    yield "Cues: efforts that were not calibrated", held(twin, SINGLES, (0.4,), 2), held(twin, SINGLES, (0.2, 0.7), 1.5)
    yield "Cues: four channels", _only(whole, FEW_CHANNELS), _only(singles, FEW_CHANNELS)
    neutral, again = isometric(twin, [NEUTRAL], 20), isometric(twin, [NEUTRAL], 12)
    yield "Moments: the pose that was calibrated", neutral, again
    posed = isometric(twin, POSES, 5)
    yield "Moments: poses that were not calibrated", neutral, posed
    yield "Moments: four poses, all calibrated", isometric(twin, POSES, 9), posed
    yield "Moments: a calibration of 3 s, with anatomy as the prior", isometric(twin, [NEUTRAL], 3), again


def _calibrator(without: str) -> Callable[[Recording], decoders.Calibrated]:
    """No channel fails here, so no spares are fitted. A recording that serves two tests is fitted once."""
    fitted: dict[Recording, decoders.Calibrated] = {}

    def calibrate(recording: Recording) -> decoders.Calibrated:
        if recording not in fitted:
            fitted[recording] = decoders.calibrate("nms", [recording], {"without": f"repair,{without}"})  # type: ignore[assignment]
        return fitted[recording]

    return calibrate


def main(subjects: int = 8) -> None:
    scores: dict[str, list[list[float]]] = {}
    for number in range(FIRST_SUBJECT, FIRST_SUBJECT + subjects):
        calibrators = [_calibrator(""), _calibrator("muscles")]
        for name, train, test in comparisons(f"random-{number}"):
            scores.setdefault(name, []).append([mean_r2(calibrate(train), test) for calibrate in calibrators])
    print("| Test | `nms` | `without=muscles` | Gain (95 % interval) |\n|---|---|---|---|")
    for name, rows in scores.items():
        muscles, plain = np.array(rows).T
        gain = estimate((muscles - plain).tolist())
        assert gain
        interval = "" if gain.low is None else f" ({gain.low:+.2f} to {gain.high:+.2f})"
        print(f"| {name} | {muscles.mean():.2f} | {plain.mean():.2f} | {gain.mean:+.2f}{interval} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
