"""The study's own files: each person's `study.json`, and `results.csv`."""

import csv
import json
from math import isfinite
from pathlib import Path

from hal import InputError
from tools.studies.wrist_fitts.regressors import MOTIONS, REGRESSIONS

STEPS_S = (0.05, 0.8)
COLUMNS = ("person", "decoder", "mean_time_s", "success_rate", "path_efficiency")


def read_settings(path: Path) -> tuple[dict[str, float], dict[str, float]]:
    """Each motion's maximum, and how long a step of each decoder took."""
    try:
        study = json.loads(path.read_bytes())
        maxima = {motion: _finite(study["maximum"][motion]) for motion in MOTIONS}
        steps_s = {name: _finite(study["step_s"][name]) for name in REGRESSIONS}
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} must give each motion's `maximum` and each decoder's `step_s` ({error}).") from error
    shortest_s, longest_s = STEPS_S
    if not all(shortest_s <= step_s <= longest_s for step_s in steps_s.values()):
        raise InputError(f"In {path}, each `step_s` must be from {shortest_s} to {longest_s}.")
    return maxima, steps_s


def read_results(path: Path) -> dict[str, dict[str, float]]:
    """People's own, by person and decoder; none if there is no such file. No run depends on them."""
    if not path.is_file():
        return {}
    try:
        return dict(map(_result, _rows(path.read_text("utf-8-sig"))))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is no table of the study's results: {error}. Mend it, or take it away.") from error


def _rows(text: str) -> list[dict[str, str]]:
    lines = text.lower().splitlines() or [""]
    delimiter = max(",;\t", key=lines[0].count)
    header, *rows = ([cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter))
    if not set(COLUMNS) <= set(header):
        raise ValueError(f"its first line must name {', '.join(COLUMNS)}")
    return [dict(zip(header, row, strict=True)) for row in rows if any(row)]


def _result(row: dict[str, str]) -> tuple[str, dict[str, float]]:
    if row["decoder"] not in REGRESSIONS:
        raise ValueError(f"{row['decoder']!r} is none of its decoders, {', '.join(REGRESSIONS)}")
    figures = {
        "time": _finite(row["mean_time_s"]),
        "success": 100 * _finite(row["success_rate"]),
        "path": _finite(row["path_efficiency"]),
    }
    return f"{row['person']}/{row['decoder']}", figures


def _finite(value: str | float) -> float:
    if not isfinite(float(value)):
        raise ValueError(f"{value} is no finite number")
    return float(value)
