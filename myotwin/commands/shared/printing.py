"""Results on standard output: as tables for people, or as one JSON object."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hal import DeviceFault, MyotwinError
from hal.documents.plain import to_json
from hal.documents.scripts import script_failure
from myotwin.output.metrics import provenance, written
from myotwin.output.streams import stdout_to_stderr
from myotwin.runs.result import METRIC_COLUMNS, metric_rows, title, trial_table
from myotwin.runs.running import run
from scenarios import NAMES, Observer, Result

LOG_WIDTH = 200


def print_json(content: Mapping[str, Any]) -> None:
    print(to_json(content), flush=True)


def print_table(heading: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Cells are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(written(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = LOG_WIDTH
    console.print(Text(f"\n{heading}", "bold"))
    console.print(table)


class _Keeper(Observer):
    """Keeps the result even of a run that ends in an exception, as on Ctrl-C."""

    result: Result | None = None

    def end(self, result: Result) -> None:
        self.result = result


def run_and_print(scenario: str, as_json: bool, **arguments: Any) -> None:
    """`myotwin.run` for the command line: the result is printed however the run ends, and then a fault is raised."""
    keeper = _Keeper()
    try:
        with stdout_to_stderr():
            result = run(scenario, record=False, progress=True, observers=[keeper], **arguments)
    except Exception as error:
        if scenario in NAMES or isinstance(error, MyotwinError | OSError):
            raise
        raise script_failure(Path(scenario), error) from error
    finally:
        if keeper.result:
            (print_result_json if as_json else print_result)(keeper.result)
    if result.fault:
        raise DeviceFault(result.fault)


def print_result_json(result: Result) -> None:
    print_json({key: getattr(result, key) for key in ("settings", "metrics", "trials", "duration_s", "fault", "notes")})


def print_result(result: Result) -> None:
    if result.trials:
        print_table(*trial_table(result))
    print_table(title(result), METRIC_COLUMNS, metric_rows(result))
    for note in result.notes:
        print(f"\nNote: {note}")
    print(f"\n{provenance(result.settings)}", flush=True)
