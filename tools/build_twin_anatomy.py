"""Rebuild assets/muscles.json, the twin's view of MyoArm: `python -m tools.build_twin_anatomy`.

Each DOF is swept alone through the part of MyoArm that is sound. At each pose the table holds every muscle's change
in length, and the moments it gives at its peak isometric force.
"""

import json
import warnings
from pathlib import Path

import mujoco
import myo_sim
import numpy as np

from hal import DOFS
from hal.emg import Array

FIRST_MUSCLE, LAST_MUSCLE = "TRIlong", "APL"
SWEEPS_DEG = {
    "flexion": (-45, 45),
    "pronation": (-75, 60),
    "grip": (-35, 35),
    "deviation": (-20, 20),
    "elbow": (0, 130),
}
REFERENCE = np.radians([0, 0, 0, 0, 90])
POINTS = 9
HALF_OPEN = np.radians(35)
GRIP_COUPLING = {
    **{f"mcp{finger}_flexion_r": 1.0 for finger in range(2, 6)},
    **dict.fromkeys(["pm2_flexion_r", "pm3_flexion_r", "pm4_flexion", "pm5_flexion_r"], 0.6),
    "mp_flexion_r": -0.3,
    "ip_flexion_r": -0.3,
}


class Arm:
    def __init__(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.model, self.data = myo_sim.load("myoarm_r")
        self.muscles = range(self.model.actuator(FIRST_MUSCLE).id, self.model.actuator(LAST_MUSCLE).id + 1)
        self.strengths = self.model.actuator_gainprm[self.muscles, 2]

    def lengths(self, pose: Array) -> Array:
        flexion, pronation, grip, deviation, elbow = pose
        angles = {"flexion_r": flexion, "pro_sup_r": pronation, "deviation_r": -deviation, "elbow_flexion_r": elbow}
        angles |= {joint: share * (HALF_OPEN + grip) for joint, share in GRIP_COUPLING.items()}
        for joint, angle in angles.items():
            self.data.joint(joint).qpos = angle
        mujoco.mj_fwdPosition(self.model, self.data)
        return self.data.actuator_length[self.muscles].copy()

    def moments(self, pose: Array) -> Array:
        """Nm at peak isometric force, muscles by DOFs."""
        step = np.radians(2)
        arms = [
            (self.lengths(pose - step * axis) - self.lengths(pose + step * axis)) / (2 * step) for axis in np.eye(5)
        ]
        return (np.array(arms) * self.strengths).T


def main() -> None:
    arm = Arm()
    sweeps = {}
    for axis, dof in enumerate(DOFS):
        angles = np.linspace(*SWEEPS_DEG[dof], POINTS)
        poses = np.where(np.arange(5) == axis, np.radians(angles)[:, None], REFERENCE)
        sweeps[dof] = {
            "range_deg": SWEEPS_DEG[dof],
            "stretch_mm": [(1e3 * (arm.lengths(pose) - arm.lengths(REFERENCE))).round(1).tolist() for pose in poses],
            "moments_nm": [arm.moments(pose).round(2).tolist() for pose in poses],
        }
    table = {
        "version": 1,
        "source": "Computed from MyoArm (myo-sim, Apache-2.0) by tools/build_twin_anatomy.py",
        "muscles": [arm.model.actuator(m).name for m in arm.muscles],
        "strength_n": arm.strengths.round().tolist(),
        "moments_nm": arm.moments(REFERENCE).round(2).tolist(),
        "sweeps": sweeps,
    }
    path = Path(__file__).parent.parent / "assets" / "muscles.json"
    path.write_text(json.dumps(table, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
