"""A sweep's folder: its plan, a journal that gains a line as each run ends, and the decoders calibrated so far."""

import csv
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from decoders.saved import validated
from hal import InputError
from hal.files import check_free, replacing
from hal.files.naming.labels import escape
from myotwin.output.folder import JOURNAL, REPORT, RUN, SWEEP, TABLE, claim
from myotwin.sweep.loaded import has_changed
from myotwin.sweep.plan import VERSION, Plan, Run, level_text
from myotwin.sweep.row import MACHINE_FIELDS, Outcome, Row, Value

MAX_PLAN_BYTES = 2**24
MAX_LINE_BYTES = 2**20
IDENTITY = ("scenario", "decoder", "subject", "seed")
DECODERS = "decoders"
CALIBRATED = re.compile(r"[\w-]+\.[\w-]+\.[0-9a-f]{20}\.json")


class _Entry(Row):
    key: str


class Store:
    """Opens a folder for a plan. Runs that it already holds count as done, unless they failed."""

    def __init__(self, folder: Path, plan: Plan, overwrite: bool = False) -> None:
        self._folder, self.plan = folder, plan
        resumes = (folder / SWEEP).is_file() and not overwrite
        if (folder / RUN).exists():
            raise InputError(f"{folder} holds a single run. Give another --out.")
        claim(folder, (SWEEP, JOURNAL, TABLE, REPORT), overwrite or resumes)
        check_free(self.decoder_path(plan.subjects[0], "any", ""), overwrite=True)
        self._outcomes: dict[str, Outcome] = {}
        if resumes:
            self._resume()
        else:
            self._clear()
        with replacing(folder / SWEEP) as partial:
            partial.write_text(plan.model_dump_json(indent=2) + "\n", encoding="utf-8")

    def is_done(self, run: Run) -> bool:
        return self.plan.key(run) in self._outcomes

    def add(self, run: Run, outcome: Outcome) -> None:
        key = self.plan.key(run)
        entry = {"key": key, **_row(run, outcome).model_dump()}
        entry |= {name: getattr(outcome, name) for name in MACHINE_FIELDS}
        with (self._folder / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write(json.dumps(entry) + "\n")
        self._outcomes[key] = outcome

    def rows(self) -> list[Row]:
        return _rows(self.plan, self._outcomes)

    def decoder_path(self, subject: str, decoder: str, protocol: str, plan: Plan | None = None) -> Path:
        """Where a calibration is kept. `plan` is that of another sweep which shares this folder's calibrations."""
        stamp = (plan or self.plan).stamp((subject, decoder, protocol))
        names = [re.sub(r"[^\w-]", "_", name)[:60] for name in (Path(subject).stem, decoder)]
        return self._folder / DECODERS / f"{'.'.join(names)}.{stamp}.json"

    def write_table(self, rows: Sequence[Row]) -> None:
        """One row for each run, one column for each condition and metric."""
        metrics = list(dict.fromkeys(name for row in rows for name in row.metrics))
        header = [*IDENTITY, *self.plan.levels, "status", "duration_s", *metrics, "error"]
        with (
            replacing(self._folder / TABLE) as partial,
            partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
        ):
            table = csv.writer(file)
            table.writerow(map(escape, header))
            for row in rows:
                levels = [level_text(None) if value is None else value for value in row.conditions.values()]
                cells: list[Value] = [getattr(row, name) for name in IDENTITY]
                cells += [*levels, row.status, row.duration_s]
                cells += [*map(row.metrics.get, metrics), row.error]
                table.writerow(escape(cell) if isinstance(cell, str) else cell for cell in cells)

    def _resume(self) -> None:
        earlier = _read_plan(self._folder / SWEEP)
        entries = {key: entry for key, entry in _read_journal(self._folder).items() if entry.status == "ok"}
        if dropped := entries.keys() - _keys(self.plan):
            raise InputError(
                f"{self._folder} holds {len(dropped)} finished runs that are not part of this sweep, because "
                f"{_difference(earlier, self.plan)}. Give another --out, or --overwrite to start afresh."
            )
        loaded = {file for entry in entries.values() for file in entry.loaded.items()}
        if changed := sorted({path for path, content in loaded if has_changed(path, content)}):
            raise InputError(
                f"{self._folder} holds runs whose decoder or scenario loaded {', '.join(changed[:3])}, which has "
                "changed since. Give another --out, or --overwrite to start afresh."
            )
        self._outcomes.update(entries)
        with (self._folder / JOURNAL).open("a+b") as journal:
            if journal.tell():
                journal.seek(-1, 2)
                if journal.read(1) != b"\n":  # the last sweep was killed in mid-line
                    journal.write(b"\n")

    def _clear(self) -> None:
        calibrated = [path for path in (self._folder / DECODERS).glob("*") if CALIBRATED.fullmatch(path.name)]
        for path in (*calibrated, *(self._folder / name for name in (JOURNAL, TABLE, REPORT))):
            path.unlink(missing_ok=True)


def read_sweep(folder: Path) -> tuple[Plan, list[Row]]:
    """The plan, and the rows of those runs that have ended."""
    plan = _read_plan(folder / SWEEP)
    return plan, _rows(plan, _read_journal(folder))


def _keys(plan: Plan) -> set[str]:
    """Those of the plan's runs, whichever way their response is timed: a new threshold may change that."""
    keys: set[str] = set()
    for shared in (False, True):
        variant = plan.model_copy(update={"shared_response": shared})
        keys.update(map(variant.key, plan.runs()))
    return keys


def _difference(earlier: Plan, later: Plan) -> str:
    if earlier.myotwin != later.myotwin:
        return f"myotwin itself has changed, from {earlier.myotwin} to {later.myotwin}, and its twin may differ"
    for name, content in earlier.files.items():
        if later.files.get(name, content) != content:
            return f"{name} has changed"
    if earlier.train != later.train:
        return "the --train files have changed"
    ignored = ("files", "defaults", "require", "holds", "shared_response")
    changed = [name for name, value in earlier if name not in ignored and value != getattr(later, name)]
    return f"it differs in {', '.join(changed) or 'its plan'}"


def _row(run: Run, outcome: Outcome) -> Row:
    ended = {name: getattr(outcome, name) for name in Outcome.model_fields}
    return Row.model_validate(run._asdict() | {"conditions": dict(run.conditions)} | ended)


def _rows(plan: Plan, outcomes: Mapping[str, Outcome]) -> list[Row]:
    return [_row(run, outcome) for run in plan.runs() if (outcome := outcomes.get(plan.key(run)))]


def _read_plan(path: Path) -> Plan:
    cure = "Give another --out, or --overwrite to start afresh."
    if path.stat().st_size > MAX_PLAN_BYTES:
        raise InputError(f"{path} is over {MAX_PLAN_BYTES >> 20} MB, too large for the plan of a sweep. {cure}")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}). {cure}") from None
    if isinstance(content, dict) and isinstance(version := content.get("version"), int) and version > VERSION:
        raise InputError(f"{path} has version {version}, and this myotwin reads up to {VERSION}. Update myotwin.")
    return validated(Plan, content, f"{path} is damaged", cure)


def _read_journal(folder: Path) -> dict[str, _Entry]:
    """The last entry for each run. A damaged line is passed over: its run is simply not done."""
    entries = {}
    if (folder / JOURNAL).is_file():
        with (folder / JOURNAL).open("rb") as journal:
            while line := journal.readline(MAX_LINE_BYTES):
                try:
                    entry = _Entry.model_validate(json.loads(line))
                except (ValueError, RecursionError):
                    continue
                entries[entry.key] = entry
    return entries
