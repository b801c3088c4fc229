"""Every disturbance harms `ridge`, and more so as it grows: open loop, so that the user cannot make up for it."""

import numpy as np
import pytest

import scenarios
from hal import Goal, ProsthesisState
from twin import Twin

CUES = [{}, *({dof: side * 0.3} for dof in ("flexion", "pronation", "grip") for side in (1, -1))]
SITTINGS = 3  # in one, an artefact may happen to make up for an effort that was too weak


@pytest.fixture(scope="module")
def error(calibrated):
    """RMS distance of the commands from the cues."""
    ridge = calibrated("ridge")

    def commands(conditions, seed):
        twin, out = Twin(seed=seed), []
        twin.set(**conditions)
        twin.emg.connect()
        ridge.reset()
        for cue in CUES:
            twin.user.show(Goal(effort=cue))
            out += [ridge.step(twin.emg.read().samples, ProsthesisState())[:3] for _ in range(100)][50:]
        return np.array(out)

    wanted = np.repeat([[cue.get(dof, 0) for dof in ("flexion", "pronation", "grip")] for cue in CUES], 50, axis=0)

    def error(**conditions):
        sittings = np.array([commands(conditions, seed) for seed in range(SITTINGS)])
        return np.sqrt(np.mean((sittings - wanted) ** 2))

    return error


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("load_kg", (0, 1.5, 5)),
        ("posture", ("e90s0", "e0s0")),
        ("cable", (0, 0.5, 1)),
        ("taps", (0, 0.5, 1)),
        ("mains", (0, 0.5, 1)),
        ("shift_mm", (0, 10, 30)),
        ("fatigue", (0, 0.5, 1)),
        ("day", (0, 30)),
        ("dead", ("none", "FCR")),
        ("lift_off", ("none", "FCR")),
    ],
)
def test_it_bites(error, name, levels):
    errors = [error(**{name: level}) for level in levels]
    assert errors == sorted(errors)
    assert errors[-1] > 1.1 * errors[0]


def test_skin_stretch_bites_while_the_arm_moves(calibrated):
    postures = [(2 * number, {"posture": posture}) for number, posture in enumerate(("e0s0", "e90s90", "e0s0"))]
    moving = scenarios.Scenario("moving", scenarios.find("rest").task, timeline=postures)
    runs = [scenarios.run(moving, calibrated("ridge"), conditions={"stretch": x}, duration_s=5) for x in (0, 0.5, 1)]
    none, some, most = (run.metrics["unintended_deg_per_min"] for run in runs)
    assert none + 20 < some < most
