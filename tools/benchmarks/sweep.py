"""A sweep on one worker and on two, and what it costs beyond the same work in a plain loop."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import decoders
import scenarios
from myotwin.sweep import carry_out, design
from myotwin.sweep.plan import Plan


def plain_loop_s(plan: Plan) -> float:
    started = perf_counter()
    for subject in plan.subjects:
        setup = scenarios.Setup(subject=subject)
        decoder = decoders.calibrate("nms", [scenarios.record_calibration(setup)])
        for seed in range(plan.seeds):
            scenarios.run("reach", decoder, replace(setup, seed=seed), response=seed == 0)
    return perf_counter() - started


def sweep_s(plan: Plan, workers: int) -> float:
    with TemporaryDirectory() as folder:
        started = perf_counter()
        rows = carry_out(plan, Path(folder), workers=workers)
        if failed := [row.error for row in rows if row.error]:
            raise SystemExit(failed[0])
        return perf_counter() - started


def main() -> None:
    plan = design(["reach"], ["nms"], ["random-0", "random-1"], seeds=20)
    scenarios.run("reach", "nms", duration_s=1)  # fills numba's cache
    runs = sum(1 for _ in plan.runs())
    loop_s, one_s, two_s = plain_loop_s(plan), sweep_s(plan, 1), sweep_s(plan, 2)
    print(f"{runs} runs of reach and {len(plan.subjects)} calibrations, starting the workers included")
    print(f"plain loop   {loop_s:6.1f} s")
    print(f"one worker   {one_s:6.1f} s  {one_s / loop_s:.2f} of the plain loop")
    print(f"two workers  {two_s:6.1f} s  {one_s / two_s:.2f} times as fast as one")
