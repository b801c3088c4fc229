"""Fit a few of the twin's constants to people: `python -m tools.fit_twin STAGE [--pairs N] [--data DIR]`.

A run is chaotic and costs seconds, so no optimiser can afford to walk. Instead, all of a stage's constants are pushed
up or down together, by a pattern of signs and then by its opposite, on the same few subjects. Each pair has
other subjects. The pairs' means give the rows at today's values, and their differences give the slopes. One step of
damped least squares then brings the rows nearest to people's. Copy its values into the code, and repeat if they
moved far.

Only the tuning subjects are used, who are the first of `random-N`. The studies measure others.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from hal.emg import Array
from tools.studies.__main__ import run_studies
from tools.studies.cohort import TUNING_SUBJECTS, Cohort

PUSH = 0.4  # of each constant's logarithm
FURTHEST = 2 * PUSH  # a straight line is not trusted beyond this
DAMPING = 1.0  # a step of one push costs as much as one row that is off by half of its tolerance


class Stage(NamedTuple):
    """Constants that are fitted together.

    Attributes:
        constants: Their dotted names.
        studies: Those that they act on.
        targets: By a pattern of rows' names, the tolerance. The target is people's figure, or their range's middle.
        subjects: In each run of the studies.
    """

    constants: tuple[str, ...]
    studies: tuple[str, ...]
    targets: dict[str, float]
    subjects: int = 2


# In this order: a stage changes the rows of later ones, and hardly those of earlier ones.
STAGES = {
    "day": Stage(
        ("twin.person.skin.DAY_GAIN_SD", "twin.person.electrodes.DONNING_SD_MM"),
        ("next-day",),
        {"change/channel-gains": 0.05, "change/patterns": 0.1, "change/ridge-loss": 0.3},
        subjects=5,
    ),
    "experience": Stage(
        ("twin.person.habits.EXPERIENCE_H",),
        ("powell-2014",),
        {"practice/accuracy/share*": 0.2, "practice/completion/last": 10},
        subjects=8,
    ),
    "pace": Stage(
        ("twin.user.policy.COMPENSATION", "twin.user.policy.STRAIGHTNESS"),
        ("wrist-fitts",),
        {"s*/time": 1.0, "s*/path-efficiency": 0.1},
    ),
    "caution": Stage(
        ("twin.user.policy.MISS_COST_S", "twin.user.traits.FORESIGHT"),
        ("morrell-2025",),
        {"regression/completion": 11, "regression/path*": 0.075, "regression/overshoots": 0.4},
        subjects=3,
    ),
    "positions": Stage(
        (
            "twin.person.holding.OVERFLOW_PER_NM",
            "twin.person.holding.STEADYING_PER_N",
            "twin.person.anatomy.STUMP_LOOSENESS",
            "twin.person.holding.BRACE_TENSION_PER_NM",
            "twin.person.skin.SAG_MM",
            "twin.user.traits.TENSION",
            "tools.studies.teh.AMPUTEES_EXPERIENCE_H",
        ),
        ("teh-2020",),
        {"intact/static/e*": 10, "intact/static/cost/600g": 8.5, "intact/dynamic*": 10, "amputee/static*": 10},
        subjects=1,
    ),
    "objects": Stage(
        (
            "scenarios.objects.wearer.PACE_S",
            "scenarios.objects.wearer.CHECK_S",
            "twin.user.switching.PREPARING_S",
            "twin.user.switching.HOLDING_CARE",
        ),
        ("sartori-2018", "sartori-2018-pins", "kerver-2023"),
        {
            "classic/reach/e*": 2.0,  # three rows of one finding
            "classic/clothespin*": 0.4,
            "nms-2018/clothespin*": 0.8,
            "classic/three-pins": 5.6,
        },
        subjects=1,
    ),
}


class Sample(NamedTuple):
    """By row: the twin's figure, people's, and the tolerance."""

    names: list[str]
    twin: Array
    people: Array
    tolerances: Array


def sample(stage: Stage, cohort: Cohort, signs: Array, pair: int) -> Sample:
    """The stage's rows, on one pair's subjects, with each constant pushed by its sign."""
    values = np.array([_value(name) for name in stage.constants]) * np.exp(PUSH * signs)
    cohort = replace(
        cohort,
        size=stage.subjects,
        first=pair * stage.subjects % (TUNING_SUBJECTS - stage.subjects),
        seed=pair,
        only=tuple(pattern.partition("*")[0] for pattern in stage.targets),
        constants=tuple(zip(stage.constants, values.tolist(), strict=True)),
    )
    names, columns = [], []
    for _, row in run_studies(stage.studies, cohort):
        for pattern, tolerance in stage.targets.items():
            if fnmatch(row.name, pattern):
                people = np.mean([float(figure) for figure in str(row.people).split(" to ")])
                names.append(row.name)
                columns.append((np.nan if row.twin is None else row.twin, people, tolerance))
    return Sample(names, *np.transpose(columns))


def step(signs: Array, ups: Array, downs: Array, people: Array, tolerances: Array) -> tuple[Array, Array, Array]:
    """The rows now; their slopes, by constant, for one push; and the best step, in pushes.

    Args:
        signs: Pairs by constants.
        ups: Pairs by rows, with the constants pushed by those signs.
        downs: The same, with the opposite signs.
        people: By row.
        tolerances: By row.
    """
    now = np.nanmean([ups, downs], axis=(0, 1))
    slopes = np.linalg.lstsq(signs, np.nan_to_num(ups - downs) / 2, rcond=None)[0]
    weighted = slopes / tolerances
    misses = (people - now) / tolerances
    pushes = np.linalg.solve(weighted @ weighted.T + DAMPING / 4 * np.eye(len(slopes)), weighted @ misses)
    return now, slopes, pushes.clip(-FURTHEST / PUSH, FURTHEST / PUSH)


def fit(stage: Stage, cohort: Cohort, pairs: int, first_pair: int = 0) -> None:
    """Print the rows, their slopes, and the new values."""
    count = len(stage.constants)
    patterns = hadamard(2 ** (count - 1).bit_length())[:, :count]  # so that the constants' effects do not mix
    numbers = np.arange(first_pair, first_pair + pairs)
    signs = patterns[numbers % len(patterns)]
    work = partial(sample, stage, replace(cohort, jobs=1))
    # A fresh process for each, since the twin keeps the bodies that it has drawn.
    with ProcessPoolExecutor(cohort.jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        samples = list(pool.map(work, [*signs, *-signs], 2 * numbers.tolist()))
    names, _, people, tolerances = samples[0]
    ups, downs = np.split(np.array([each.twin for each in samples]), 2)
    now, slopes, pushes = step(signs, ups, downs, people, tolerances)

    expected = now + pushes @ slopes
    print(f"{'':40}{'people':>8}{'now':>8}{'then':>8}   slopes, for a factor of {np.exp(PUSH):.2f}")
    for row, name in enumerate(names):
        figures = (people[row], now[row], expected[row], *slopes[:, row])
        print(f"{name:40}" + "".join(f"{figure:8.2f}" for figure in figures))
    for name, push in zip(stage.constants, pushes, strict=True):
        print(f"{name}: {_value(name):.3g} becomes {_value(name) * np.exp(PUSH * push):.3g}")


def _value(name: str) -> float:
    module, _, constant = name.rpartition(".")
    return float(resolve_name(f"{module}:{constant}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("--pairs", type=int, default=8, help="a multiple of 8 keeps the constants' effects apart")
    parser.add_argument("--first-pair", type=int, default=0, help="pass over so many, to get other subjects")
    parser.add_argument("--data", type=Path, help="the people of wrist-fitts, for the stage `pace`")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    cohort = Cohort(cache=None, jobs=arguments.jobs, data=arguments.data, repeats=1)
    fit(STAGES[arguments.stage], cohort, arguments.pairs, arguments.first_pair)


if __name__ == "__main__":
    main()
