"""The results of Sartori 2018 beside the twin's: `python -m tools.paper_table [--seeds N] [DECODER...]`.

Each of the paper's four subjects is calibrated once for each seed and tested on the next day, as in the paper.
A cell is the paper's statistic over all trials, with a 95 % bootstrap interval over the subject and seed pairs.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

import decoders
import scenarios
from scenarios import Result

SUBJECTS = ("il1", "il2", "il3", "tr1")
POSTURES = ("e0s0", "e90s0", "e90s90")
OTHERS = ("reach-single", "reach-sequential", "clothespin", "clothespin-sensorised")
NEXT_DAY = {"day": 1}

Session = dict[str, Result]


def session(subject: str, seed: int, names: list[str]) -> dict[str, Session]:
    """One subject's tests with each decoder, by posture or scenario."""
    setup = scenarios.Setup(subject=subject, seed=seed)
    results = {}
    with threadpool_limits(1):
        recording = scenarios.record_calibration(setup)
        for name in names:
            decoder = decoders.calibrate(name, [recording])
            results[name] = {p: scenarios.run("reach", decoder, setup, NEXT_DAY | {"posture": p}) for p in POSTURES}
            results[name] |= {other: scenarios.run(other, decoder, setup, NEXT_DAY) for other in OTHERS}
    return results


def _times(*runs: str, quadrant: int | None = None) -> Callable[[Session], list[float]]:
    return lambda s: [t["time_s"] for run in runs for t in s[run].trials if quadrant in (None, t["quadrant"])]


def _metric(run: str, metric: str) -> Callable[[Session], list[float]]:
    return lambda s: [value] if (value := s[run].metrics[metric]) is not None else []


# Label, the paper's model-based and classic figures, the values of a session, and their statistic.
ROWS = (
    *(
        (f"Diagonal reach, quadrant {q} (s)", model, classic, _times(*POSTURES, quadrant=q), np.median)
        for q, model, classic in ((1, "3.4", "6.2"), (2, "4.1", "5.9"), (3, "3.4", "7.4"), (4, "4.2", "5.8"))
    ),
    *(
        (f"Diagonal reach, `{posture}` (s)", model, classic, _times(posture), np.median)
        for posture, model, classic in zip(POSTURES, ("3.1", "3.4", "3.3"), ("7.1", "6.2", "5.9"), strict=True)
    ),
    ("Diagonal reach, success", "", "", lambda s: [s[p].metrics["success_rate"] for p in POSTURES], np.mean),
    ("Single DOF (s)", "2.2 to 2.3", "", _times("reach-single"), np.median),
    ("Single DOF, path R^2", "over 0.98", "", _metric("reach-single", "path_r2"), np.mean),
    ("Sequential (s)", "4.6 to 7.1", "", _times("reach-sequential"), np.median),
    ("Clothespins a minute", "5.24", "2.3", _metric("clothespin", "pins_per_minute"), np.mean),
    ("Sensorised pins a minute", "2.7", "1.5", _metric("clothespin-sensorised", "pins_per_minute"), np.mean),
)


def _cell(values: list[list[float]], statistic: Callable[..., float]) -> str:
    draws = np.random.default_rng(0).integers(len(values), size=(1000, len(values)))
    low, high = np.percentile([statistic(np.concatenate([values[i] for i in draw])) for draw in draws], [2.5, 97.5])
    return f"{statistic(np.concatenate(values)):.3g} ({low:.3g} to {high:.3g})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decoders", nargs="*", default=["classic", "nms-2018", "nms"])
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    names = arguments.decoders
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        jobs = [pool.submit(session, *pair, names) for pair in product(SUBJECTS, range(arguments.seeds))]
        sessions = [job.result() for job in jobs]
    print("| | Paper, model | Paper, classic | " + " | ".join(f"Twin, `{name}`" for name in names) + " |")
    print("|---" * (3 + len(names)) + "|")
    for label, model, classic, values, statistic in ROWS:
        cells = [_cell([values(each[name]) for each in sessions], statistic) for name in names]
        print(f"| {label} | {model} | {classic} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
