"""From the frames of a calibration to a recording, without a file between them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import nan

import numpy as np

from hal import DOFS, Frame, Goal, Recording
from hal.emg import Array
from hal.recording import Names
from hal.signal.envelopes import are_envelopes
from scenarios.observer import Observer, Result
from scenarios.scenario import Stage


class Collector(Observer):
    """Keeps the frames, and turns them into a recording."""

    def begin(self, stage: Stage) -> None:
        self._info = stage.rig.emg.info
        self._dofs = stage.rig.prosthesis.dofs
        self._frames: list[Frame] = []

    def see(self, frame: Frame) -> None:
        self._frames.append(frame)

    def end(self, result: Result) -> None:
        trials = enumerate(result.trials)
        self._discarded = {number for number, trial in trials if trial.get("discarded")}

    def recording(self) -> Recording:
        """As the run file of the same frames reads. Mirrored frames have the limb's angles and no cue."""
        info = self._info
        emg = np.vstack([frame.emg.samples for frame in self._frames])
        time = np.arange(len(emg)) / info.rate_hz
        envelopes = info.envelopes or are_envelopes(emg, info.rate_hz)  # a rig file may not say

        goals = [frame.goal for frame in self._frames]
        limb_angles = self._held([goal.limb_angles for goal in goals])
        limb_moments = self._held([goal.limb_moments for goal in goals])
        return Recording(
            replace(info, envelopes=envelopes),
            time,
            emg,
            cues=self._cues(goals, mirrored=bool(limb_angles)),
            angles=limb_angles or self._prosthesis_angles(),
            moments=limb_moments,
            name="calibration",
            grasps=self._grasps(goals),
        )

    def _cues(self, goals: Sequence[Goal], mirrored: bool) -> dict[str, Array]:
        rest = {} if mirrored else dict.fromkeys(self._dofs, 0.0)
        unknown = dict.fromkeys(DOFS, nan)
        cued = set(rest)
        efforts = []
        for goal in goals:
            cued.update(goal.effort)
            if goal.mirror or goal.trial in self._discarded:
                efforts.append(unknown)
            else:
                efforts.append({**rest, **goal.effort})
        cues = self._held(efforts, missing=0.0)
        return {dof: cues[dof] for dof in cues if dof in cued}

    def _grasps(self, goals: Sequence[Goal]) -> Names | None:
        names = [goal.grasp or "" if goal.effort and goal.trial not in self._discarded else "" for goal in goals]
        if not any(names):
            return None
        return np.repeat(np.array(names, object), [len(frame.emg.samples) for frame in self._frames])

    def _prosthesis_angles(self) -> dict[str, Array]:
        poses = []
        for frame in self._frames:
            pose = {dof: getattr(frame.state, dof) for dof in self._dofs}
            poses.append(pose)
        return self._held(poses)

    def _held(self, by_frame: Sequence[Mapping[str, float]], missing: float = nan) -> dict[str, Array]:
        """Each frame's value over that frame's samples, for every DOF that ever has one."""
        lengths = [len(frame.emg.samples) for frame in self._frames]
        held = {}
        for dof in DOFS:
            if any(dof in values for values in by_frame):
                column = [values.get(dof, missing) for values in by_frame]
                held[dof] = np.repeat(column, lengths)
        return held
