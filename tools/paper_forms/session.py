"""A run on the twin, frame by frame, with the truths that no decoder sees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfilt, sosfiltfilt

import scenarios
from hal import DOFS, EmgInfo, Frame
from hal.emg import Array


@dataclass(frozen=True)
class Session:
    """Arrays have a row for each frame, and a column for each of `DOFS`; NaN stands where nothing was measured.

    Attributes:
        ends: The row of `emg` before which each frame ends.
        trials: The number of each frame's trial, or -1.
        cues: The angles on the screen.
        angles, moments: The intact arm's.
        poses: The prosthesis's angles.
        excitations: By name, each muscle's true excitation.
    """

    info: EmgInfo
    emg: Array
    ends: Array
    trials: Array
    cues: Array
    angles: Array
    moments: Array
    poses: Array
    excitations: dict[str, Array]

    def envelopes(self, names: Sequence[str], before: Array, after: Array, causal: bool) -> Array:
        """Filter, rectify and smooth with these sections. Unless `causal`, they run forward and then backward."""
        run = sosfilt if causal else sosfiltfilt
        channels = self.emg[:, [self.info.names.index(name) for name in names]].T
        envelopes = [run(after, np.abs(run(before, values - values[0])))[self.ends - 1] for values in channels]
        return np.column_stack(envelopes).clip(min=0)

    def moving(self, dof: str) -> list[Array]:
        """For each trial that moves this DOF, which frames are its own."""
        trials = [self.trials == number for number in range(self.trials.max() + 1)]
        return [rows for rows in trials if np.ptp(self.cues[rows, DOFS.index(dof)]) > 0]

    def scores(
        self, measure: Callable[[Array, Array], float], truth: Array, estimate: Array, dofs: Sequence[str]
    ) -> Array:
        """For each of `dofs`, the mean of `measure` over the trials that move it. `truth` has a column for each."""
        scores = []
        for column, dof in enumerate(dofs):
            scores.append(np.mean([measure(truth[rows, column], estimate[rows, column]) for rows in self.moving(dof)]))
        return np.array(scores)


class Watcher(scenarios.Observer):
    """Makes a `Session` of the run that it watches."""

    def begin(self, stage: scenarios.Stage) -> None:
        self._info, self._person = stage.rig.emg.info, stage.twin.person
        self._frames: list[Frame] = []
        self._excitations: list[Array] = []

    def see(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._excitations.append(self._person.drive.excitation.copy())

    def session(self) -> Session:
        goals = [frame.goal for frame in self._frames]
        blocks = [frame.emg.samples for frame in self._frames]
        return Session(
            info=self._info,
            emg=np.vstack(blocks),
            ends=np.cumsum([len(block) for block in blocks]),
            trials=np.array([goal.trial if goal.mirror else -1 for goal in goals]),
            cues=_table([goal.mirror for goal in goals]),
            angles=_table([goal.limb_angles for goal in goals]),
            moments=_table([goal.limb_moments for goal in goals]),
            poses=np.array([frame.state.pose for frame in self._frames]),
            excitations=dict(zip(self._person.anatomy.names, np.transpose(self._excitations), strict=True)),
        )


def _table(rows: Sequence[Mapping[str, float]]) -> Array:
    return np.array([[row.get(dof, np.nan) for dof in DOFS] for row in rows])
