"""A run's result for scripts and notebooks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decoders import Decoder
from hal import InputError
from hal.documents.plain import plain
from myotwin.output.metrics import describe, provenance, shown, written
from myotwin.output.tables import dataframe, html_table
from myotwin.runs.folder import RunFolder
from scenarios import Result

if TYPE_CHECKING:
    import pandas

METRIC_COLUMNS = ("metric", "value", "name")
MAX_TRIALS = 40  # that are shown


@dataclass(frozen=True, repr=False)
class RunResult(Result):
    """What `myotwin.run` gives: a `scenarios.Result` that also shows itself, and makes a table and a report.

    Attributes:
        decoder: The fitted decoder, for further runs.
    """

    decoder: Decoder | None = field(default=None, compare=False)
    folder: RunFolder | None = field(default=None, compare=False)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Make a table of the trials.

        Returns:
            A row for each trial. A nested value, such as a target, has a column for each part: `target_flexion`.

        Raises:
            InputError: pandas is not installed.
        """
        return dataframe(map(flat, self.trials))

    def report(self, path: str | PathLike[str] | None = None, overwrite: bool = False) -> Path:
        """Write the run's report.

        Args:
            path: The HTML file; by default `report.html` in the run's `out` folder.
            overwrite: Replace the file at `path` if there is one.

        Returns:
            The report's path.

        Raises:
            InputError: The run was not recorded, there is neither a path nor a folder, or the file exists.
        """
        from myotwin.report import write_report

        folder = self.folder
        if folder is None or folder.run_file is None:
            raise InputError("This run was not recorded, so it has no report. Run it with out= or record=True.")
        if path is not None:
            return write_report(folder.run_file, Path(path), overwrite)
        if folder.temporary:
            raise InputError('This run has no folder. Say where the report goes, as in report("report.html").')
        return write_report(folder.run_file, None, overwrite)

    def __repr__(self) -> str:
        lines = [title(self)]
        for label, value, name in metric_rows(self):
            lines.append(f"  {label} ({name}): {value}")
        lines += self._remarks()
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts = [
            f"<p><b>{escape(title(self))}</b></p>",
            html_table(METRIC_COLUMNS, metric_rows(self)),
        ]
        for remark in self._remarks():
            parts.append(f"<p>{escape(remark)}</p>")
        if self.trials:
            heading, header, cells = trial_table(self)
            table = html_table(header, cells)
            parts.append(f"<details><summary>{heading}</summary>{table}</details>")
        return "\n".join(parts)

    def _remarks(self) -> list[str]:
        remarks = []
        if self.fault:
            remarks.append(f"Fault: {self.fault}")
        remarks += [f"Note: {note}" for note in self.notes]
        remarks.append(provenance(self.settings))
        return remarks


def title(result: Result) -> str:
    """What was run, in one line."""
    settings = result.settings
    parts = ["{scenario} with {decoder}".format_map(settings)]
    if settings["simulated"]["emg"]:
        parts.append("subject {subject}, seed {seed}".format_map(settings))
    for key, value in settings["conditions"].items():
        parts.append(f"{key}={written(value)}")
    parts.append(f"{written(result.duration_s)} s")
    return ", ".join(parts)


def metric_rows(result: Result) -> list[tuple[str, str, str]]:
    """Each metric's label, its value with the unit, and its name in scripts."""
    rows = []
    for name, value in plain(result.metrics).items():
        label = describe(name).label
        rows.append((label, shown(name, value), name))
    return rows


def trial_table(result: Result) -> tuple[str, list[str], list[list[Any]]]:
    """A heading, the columns' names and the rows of the first trials."""
    heading = "Trials"
    count = len(result.trials)
    if count > MAX_TRIALS:
        heading = f"The first {MAX_TRIALS} of {count} trials"
    trials = [flat(trial) for trial in result.trials[:MAX_TRIALS]]
    keys = dict.fromkeys(chain.from_iterable(trials))
    header = [key.replace("_", " ") for key in keys]
    cells = [list(map(trial.get, keys)) for trial in trials]
    return heading, header, cells


def flat(trial: Mapping[str, Any]) -> dict[str, Any]:
    """A column for each part of a nested value, such as a target."""
    columns: dict[str, Any] = {}
    for key, value in plain(trial).items():
        if isinstance(value, dict):
            for part, each in value.items():
                columns[f"{key}_{part}"] = each
        else:
            columns[key] = value
    return columns
