"""The reach task while things go wrong, one after another: `myotwin run examples/scenarios/worsening_day.py`."""

from scenarios import Reach, Scenario

CORNERS = [{"flexion": flexion, "pronation": pronation} for flexion in (-0.4, 0.4) for pronation in (-0.4, 0.4)]

SCENARIO = Scenario(
    "worsening-day",
    lambda stage: Reach(stage, 2 * CORNERS),
    timeline=[
        (5, {"mains": 0.5, "mains_hz": 60}),
        (10, {"load_kg": 1.0, "posture": "e90s90"}),
        (20, {"lift_off": "FCR", "fatigue": 0.5}),
    ],
)
