"""Repeat human studies on the twin: `python -m tools.studies [NAME...] [--json]`."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from hal import DeviceFault, InputError
from hal.errors import unknown
from tools.studies import (
    classifier,
    controls,
    disturbance,
    next_day,
    offline,
    pins,
    powell,
    regressor,
    sartori,
    teh,
    wrist_fitts,
)
from tools.studies.cohort import TUNING_SUBJECTS, Cohort
from tools.studies.rows import Row
from twin.version import MODEL_VERSION

FORMAT_VERSION = 1
MAX_SUBJECTS = 1000
STUDIES: dict[str, Callable[[Cohort], list[Row]]] = {
    "teh-2020": teh.rows,
    "sartori-2018": sartori.rows,
    "sartori-2018-pins": pins.rows,
    "kerver-2023": pins.three_pins,
    "box-and-blocks": pins.box_and_blocks,
    "wrist-fitts": wrist_fitts.rows,
    "offline-lda": offline.rows,
    "next-day": next_day.rows,
    "morrell-2025": regressor.ring,
    "farrell-2007": regressor.delay,
    "couraud-2018": regressor.rotation,
    "smith-2011": classifier.window,
    "simon-2011-ramp": classifier.ramp,
    "simon-2011-dofs": classifier.live_dofs,
    "scheme-2013": classifier.rejection,
    "powell-2014": powell.rows,
    "hahne-2017": disturbance.noise,
    "hwang-2017": disturbance.position,
    "controls": controls.rows,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Print the rows, and give the exit code. A miss is a result, not an error."""
    arguments = _parser().parse_args(argv)
    cache = None if arguments.no_cache else arguments.cache
    only = tuple(arguments.only)
    who = (arguments.subjects, arguments.first_subject, arguments.seed)
    cohort = Cohort(*who, only, cache, arguments.jobs, arguments.data, arguments.repeats)
    possible = [name for name in STUDIES if name != "wrist-fitts" or arguments.data]
    try:
        rows = run_studies(arguments.names or possible, cohort)
    except (InputError, OSError, DeviceFault) as error:
        print(f"studies: {error}", file=sys.stderr)
        return 3 if isinstance(error, DeviceFault) else 2
    if arguments.json:
        listed = [{"study": study, **row._asdict(), "met": row.met} for study, row in rows]
        about = {"version": FORMAT_VERSION, "twin_version": MODEL_VERSION, "subjects": cohort.size, "seed": cohort.seed}
        print(json.dumps({**about, "first_subject": cohort.first, "rows": listed}))
    else:
        print(table(rows))
    return 0


def run_studies(names: Sequence[str], cohort: Cohort) -> list[tuple[str, Row]]:
    """Each wanted row, with the name of its study.

    Raises:
        InputError: A name is unknown, or no row is wanted.
    """
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    rows = []
    for name in names:
        print(f"{name}...", file=sys.stderr)
        rows += [(name, row) for row in STUDIES[name](cohort) if cohort.wants(row.name)]
    if not rows:
        raise InputError(f"No row starts with {' or '.join(cohort.only)}. Row names are in docs/validation.md.")
    return rows


def table(rows: Sequence[tuple[str, Row]]) -> str:
    """The rows as Markdown."""
    lines = ["| Study | Row | Role | People | Twin (95 % interval) | Our criterion | Verdict |", "|---" * 7 + "|"]
    for study, row in rows:
        people = "" if row.people is None else f"{row.people}"
        twin = "no result" if row.twin is None else f"{row.twin:.3g}"
        if row.interval:
            twin += f" ({row.interval[0]:.3g} to {row.interval[1]:.3g})"
        name = f"`{row.name}`, {row.unit}" if row.unit else f"`{row.name}`"
        verdict = "**missed**" if row.verdict == "missed" else row.verdict or ""
        lines.append(f"| {study} | {name} | {row.role} | {people} | {twin} | {row.criterion or ''} | {verdict} |")
    return "\n".join(lines)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.studies", description="Repeat human studies on the twin.")
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"some of {', '.join(STUDIES)}; by default all")
    add("--json", action="store_true", help="print one JSON object")
    add("--only", action="append", default=[], metavar="ROW", help="only the rows whose names start like this")
    add("--subjects", type=_whole(1, MAX_SUBJECTS), default=Cohort.size, help="in each group (default %(default)s)")
    add("--first-subject", type=_whole(0, 10**8), default=TUNING_SUBJECTS, help="by default, the first not fitted to")
    add("--data", type=Path, metavar="DIR", help="the people of wrist-fitts, which is left out without them")
    add("--repeats", type=_whole(1, 100), default=Cohort.repeats, help="of their runs (default %(default)s)")
    add("--seed", type=_whole(0, 2**31), default=0)
    add("--jobs", type=_whole(1, 256), default=min(os.cpu_count() or 1, 4), help="processes (default %(default)s)")
    add("--cache", type=Path, default=Cohort.cache, help="the folder for calibrations (default %(default)s)")
    add("--no-cache", action="store_true", help="record every calibration afresh, and keep none")
    return parser


def _whole(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} to {most}")
        return int(text)

    return whole_number


if __name__ == "__main__":
    sys.exit(main())
