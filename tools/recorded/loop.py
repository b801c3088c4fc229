"""`nms` and its rivals in the closed loop, on every recorded person."""

import json
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import decoders
import scenarios
from decoders import Decoder
from decoders.saved import split_aids
from hal import DeviceFault
from myotwin.assessment.battery import RIVALS
from myotwin.sweep.fingerprint import fingerprint
from scenarios import Scenario, Setup
from scenarios.tasks.reach import LIMIT_S, Reach, diagonal_targets
from tools.recorded.playback import SETS, files, people
from tools.studies.sitting import sit
from twin.recorded import build

PLAIN = ("nms", "nms-2018", "ridge", "ann", "lda")  # aids that were chosen on the twin need not suit real EMG
DECODERS: dict[str, Mapping[str, object]] = {**{name: {} for name in PLAIN}, **RIVALS}
TARGETS = 8
TASKS = {
    "reach": Scenario("reach", lambda stage: Reach(stage, diagonal_targets(stage)[:TARGETS])),
    "tac": scenarios.find("tac"),
}
RESAMPLES = 2000
CACHE = Path("out/recorded")

Row = dict[str, Any]


def _label(name: str) -> str:
    kind, aids = split_aids(name)
    return f"`{kind}`" + ", aided" * bool(aids)


def _trials(task: Scenario, decoder: Decoder, setup: Setup) -> Row:
    """A run that the guard refuses or stops has reached none of its targets."""
    try:
        trials = sit(task, decoder, setup)
    except DeviceFault as fault:
        return {"success": [False] * TARGETS, "time_s": [LIMIT_S] * TARGETS, "fault": str(fault)}
    return {key: [trial[key] for trial in trials] for key in ("success", "time_s")}


def _recorded_rows(person: Path) -> Iterator[Row]:
    """The test files of the calibration's own donning are played, with any real combined motions."""
    subject = build(files(person, "test-same-*", "test-combined-*"), files(person, "train-*"), person.name)
    for name, options in DECODERS.items():
        label = _label(name)
        decoder = decoders.calibrate(name, subject.calibration, options)
        for task, scenario in TASKS.items():
            row = {"set": person.parent.name, "task": task, "decoder": label}
            yield row | _trials(scenario, decoder, Setup(subject=subject))  # type: ignore[arg-type]


def _rows_of(cache: Path, person: Path) -> list[Row]:
    """One person's runs. They are kept, so that the table can be made in several sittings."""
    name = f"{person.parent.name}-{person.name}"
    path = cache / f"{name}.json"
    if not path.is_file():
        with threadpool_limits(1):
            rows = _recorded_rows(person)
            path.write_text(json.dumps([row | {"person": name} for row in rows]))
    return json.loads(path.read_text())


def _interval(successes: list[list[bool]]) -> tuple[float, float]:
    """95 %, by resampling people and then their trials."""
    rng = np.random.default_rng(0)
    chosen = rng.integers(len(successes), size=(RESAMPLES, len(successes)))
    counts = np.array([len(trials) for trials in successes])[chosen]
    rates = np.array([np.mean(trials) for trials in successes])[chosen]
    low, high = np.percentile((rng.binomial(counts, rates) / counts).mean(axis=1), [2.5, 97.5])
    return 100 * low, 100 * high


def _cells(rows: list[Row]) -> list[str]:
    successes: dict[str, list[bool]] = {}
    for row in rows:
        successes.setdefault(row["person"], []).extend(row["success"])
    rates = [100 * np.mean(trials) for trials in successes.values()]
    return [
        f"{np.mean(rates):.0f}",
        "{:.0f} to {:.0f}".format(*_interval(list(successes.values()))),
        f"{min(rates):.0f}",
        f"{sum(rate >= 90 for rate in rates)} of {len(rates)}",
        f"{np.mean([time_s for row in rows for time_s in row['time_s']]):.1f}",
    ]


def loop(data: Path, jobs: int = 1) -> Iterator[str]:
    """A Markdown table, with a row for each set, task and decoder."""
    cache = (CACHE / fingerprint()).resolve()
    cache.mkdir(parents=True, exist_ok=True)
    everybody = [person for name in SETS for person in people(data / name)]
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        rows = [row for theirs in pool.map(partial(_rows_of, cache), everybody) for row in theirs]
    yield "| Set | Task | Decoder | Reached, % | 95 % interval | Worst person, % | People at 90 % | Mean time, s |"
    yield "|---|---|---|---|---|---|---|---|"
    for key in product(SETS, TASKS, map(_label, DECODERS)):
        group = [row for row in rows if (row["set"], row["task"], row["decoder"]) == key]
        yield f"| {' | '.join([*key, *_cells(group)])} |"
    for row in rows:
        if "fault" in row:
            yield f"{row['person']}, {row['task']}, {row['decoder']}: {row['fault']}"
