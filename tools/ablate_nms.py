"""What each defence of `nms` is worth: the figure that it is meant to improve, with it and without it.

Run `python -m tools.ablate_nms` for the twin (about 5 minutes), or `python -m tools.ablate_nms ../shared` for
cross-validation inside the real recordings' training files (about a minute).
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np

import decoders
import scenarios
from hal import Recording
from tools.cross_validate_nms import cross_validate

SUBJECTS = [f"random-{number}" for number in range(6, 11)]
STILL = "unintended_deg_per_min"
CASES = [  # defences, scenario, conditions, seconds at most, metric
    (["estimator", "muscles"], "rest", {}, 1, "response_ms"),
    (["mains"], "rest", {"mains": 1}, 10, STILL),
    (["artefacts"], "rest", {"cable": 1}, None, STILL),
    (["load_compensation", "loads"], "rest", {"load_kg": 1.5}, None, STILL),
    (["repair"], "reach", {"dead": "BIC"}, 70, "success_rate"),
    (["latch"], "bottle", {"cable": 1}, None, "dropped"),
]
ON_REAL_DATA = ("", "estimator", "spectrum", "patterns", "combinations", "habits", "donnings", "loads", "muscles")


@cache
def recording(subject: str) -> Recording:
    return scenarios.record_calibration(scenarios.Setup(subject=subject))


@cache
def calibrated(subject: str, name: str, without: str) -> decoders.Decoder:
    return decoders.calibrate(name, [recording(subject)], {"without": without} if without else {})


def on_the_twin() -> None:
    for defences, scenario, conditions, seconds, metric in CASES:
        print(f"{scenario} {conditions or ''}: {metric}, mean and by subject")
        others = [("nms-2018", ""), ("ridge", "")] if scenario == "rest" else []
        for name, without in [("nms", ""), *(("nms", defence) for defence in defences), *others]:
            runs = (
                scenarios.run(
                    scenario, calibrated(who, name, without), scenarios.Setup(subject=who), conditions, seconds
                )
                for who in SUBJECTS
            )
            values = np.array([run.metrics[metric] for run in runs], float)
            label = f"{name} without {without}" if without else name
            print(f"  {label:24}{np.nanmean(values):9.2f} ", *values.round(2), flush=True)


def on_real_data(shared: Path) -> None:
    for defence in ON_REAL_DATA:
        options = {"without": f"repair,{defence}"}  # no channel fails here, and spare mixes take time to fit
        armband = cross_validate(shared / "data/armband-days", options, both_ways=True)
        intensity = cross_validate(shared / "data/intensity", options, both_ways=False)["same"]
        cells = "  ".join(f"{group} {r2:.2f}" for group, r2 in armband.items())
        print(f"without {defence or 'nothing':13} armband-days: {cells}  intensity: {intensity:.2f}", flush=True)


if __name__ == "__main__":
    on_real_data(Path(sys.argv[1])) if sys.argv[1:] else on_the_twin()
