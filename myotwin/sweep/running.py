"""`myotwin.sweep`: a sweep from a script or a notebook, and its result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decoders.catalogue.recipe import DecoderLike
from hal import InputError
from hal.files import ReadOptions, check_free, replacing
from myotwin.inputs.loading import FilePath, Files, recordings, twin_rate
from myotwin.inputs.parsing import listed
from myotwin.output.folder import REPORT
from myotwin.output.tables import dataframe, html_table
from myotwin.pages.drawing import house_style
from myotwin.sweep.campaign import Campaign
from myotwin.sweep.design import Subjects, design, subject_list
from myotwin.sweep.driver import Reuse
from myotwin.sweep.page import sweep_page
from myotwin.sweep.row import Row
from myotwin.sweep.sources import Decoders
from myotwin.sweep.statistics import Population
from myotwin.sweep.summary import figure_tables, findings, notes, provenance
from myotwin.sweep.thresholds import Verdict, judge

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class SweepResult:
    """What `myotwin.sweep` gives.

    Attributes:
        population: Means over subjects, with their intervals, and paired differences.
        rows: One for each run.
        reused: How many runs and calibrations came from the folder.
    """

    population: Population
    rows: list[Row]
    reused: Reuse

    @property
    def verdicts(self) -> list[Verdict]:
        """Each requirement, with the places where it is not met."""
        return [judge(self.population, requirement) for requirement in self.population.plan.require]

    @property
    def met(self) -> bool:
        """Whether every requirement is met."""
        return not any(verdict.breaches for verdict in self.verdicts)

    @property
    def notes(self) -> list[str]:
        """Which decoders are too slow for a rig, and what the runs had to say."""
        return notes(self.population.plan, self.rows)

    def to_dict(self) -> dict[str, Any]:
        """What `myotwin sweep --json` prints."""
        return findings(self.population, self.rows, self.verdicts) | {"reused": self.reused._asdict()}

    def to_dataframe(self) -> "pandas.DataFrame":
        """Make a table of the runs.

        Returns:
            A row for each run, with a column for each condition and each metric.

        Raises:
            InputError: pandas is not installed.
        """
        return dataframe(map(flat_row, self.rows))

    def report(self, path: FilePath, overwrite: bool = False) -> Path:
        """Write the sweep's report.

        Args:
            path: The HTML file.
            overwrite: Replace that file if there is one.

        Returns:
            The report's path.

        Raises:
            InputError: The file exists, or cannot be written.
        """
        with house_style():
            return write_page(Path(path), sweep_page(self.population.plan, self.rows), overwrite)

    def __repr__(self) -> str:
        lines = []
        for heading, header, cells in figure_tables(self.population):
            labels = [name.rpartition("\n")[2] for name in header]
            lines += [heading, *("  " + " | ".join(row) for row in (labels, *cells))]
        return "\n".join([*lines, *self._remarks()])

    def _repr_html_(self) -> str:
        parts = []
        for heading, header, cells in figure_tables(self.population):
            parts += [f"<p><b>{escape(heading)}</b></p>", html_table(header, cells)]
        return "\n".join([*parts, *(f"<p>{escape(remark)}</p>" for remark in self._remarks())])

    def _remarks(self) -> list[str]:
        errors = [row.error for row in self.rows if row.status != "ok"]
        remarks = [f"{len(errors)} runs failed. The first: {errors[0]}"] if errors else []
        remarks += [f"Not met: {verdict.requirement}" for verdict in self.verdicts if verdict.breaches]
        return [*remarks, *self.notes, str(self.reused), provenance(self.population.plan)]


def sweep(
    scenarios: FilePath | Sequence[FilePath] = "reach",
    decoders: DecoderLike | Decoders = "nms",
    subjects: Subjects = 10,
    *,
    first_subject: int = 0,
    seeds: int = 1,
    levels: Mapping[str, object] | None = None,
    one_at_a_time: bool = False,
    duration_s: float | None = None,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float | None = None,
    protocol: str = "static",
    practice_s: float = 0.0,
    options: Mapping[str, object] | None = None,
    train: Files = (),
    reading: ReadOptions | None = None,
    require: str | Sequence[str] = (),
    holds: str | Sequence[str] = (),
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: bool = False,
    response_each_run: bool = False,
    trials: int | None = None,
) -> SweepResult:
    """Run scenarios by decoders by subjects by conditions by seeds on the twin, as `myotwin sweep` does.

    Args:
        scenarios: Names, or Python files.
        decoders: Names, files, functions or objects; or a dict of them, by the labels that results are to have.
        subjects: A number of random subjects; or names, subject files and folders of them.
        first_subject: The number of the first random subject.
        seeds: Runs of each subject under each condition.
        levels: By condition, its values: `{"load_kg": [0, 1.5]}`.
        one_at_a_time: Run each level alone, beside a baseline, instead of every combination.
        duration_s: Start no trial after so many seconds of a run.
        electrodes: The twin's layout; by default what each decoder needs.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The twin's sample rate; by default 2048, or that of `train`.
        protocol: "static" or "dynamic" calibration.
        practice_s: How long the virtual user practises before each run.
        options: Decoders' settings. `KEY` goes to every decoder that has it, and `DECODER:KEY` to one.
            With a list of values, the decoder is run with each.
        train: Files or recordings that every decoder is fitted to, in place of a calibration on each subject.
        reading: How to read those files.
        require: Thresholds that must be met, such as `success_rate>=0.95`.
        holds: Thresholds that define a breaking point.
        out: A folder for the table and the report, from which a later call resumes. By default nothing is kept.
        overwrite: Discard what that folder holds.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        timeout_s: Fail a local run or calibration that takes longer.
        progress: Show a bar on standard error.
        response_each_run: Time the response after every run, under its conditions, and not once for a subject and
            decoder, undisturbed. A threshold on a response metric does so too.
        trials: End a run after so many.

    Returns:
        The result. Runs that failed are in it, and raise nothing.

    Raises:
        InputError: A name, value or file cannot be used, or `out` holds runs of another sweep.
    """
    data = recordings(train, reading)
    plan = design(
        [fspath(name) for name in _several(scenarios)],
        decoder_list(decoders),
        subject_list(subjects, first_subject),
        seeds,
        {key: _several(values) for key, values in (levels or {}).items()},
        one_at_a_time=one_at_a_time,
        duration_s=duration_s,
        electrodes=electrodes,
        hand=hand,
        rate_hz=twin_rate(data) if rate_hz is None else rate_hz,
        require=_several(require),
        holds=_several(holds),
        options=options,
        train=data,
        protocol=protocol,
        practice_s=practice_s,
        response_each_run=response_each_run,
        trials=trials,
    )
    with Campaign([plan], out, overwrite, workers, scheduler, timeout_s, progress) as campaign:
        (rows,) = campaign.carry_out({"": plan}).values()
    result = SweepResult(Population(plan, rows), rows, campaign.reused)
    if out is not None:
        result.report(Path(out) / REPORT, overwrite=True)
    return result


def decoder_list(decoders: DecoderLike | Decoders) -> Decoders:
    """One decoder or several, or text with commas, as several."""
    if isinstance(decoders, str):
        return listed(decoders)
    if isinstance(decoders, Mapping | list | tuple):
        return decoders
    return [decoders]  # type: ignore[list-item]


def flat_row(row: Row) -> dict[str, Any]:
    """A run as a row of a table."""
    fields = row.model_dump()
    conditions, metrics = fields.pop("conditions"), fields.pop("metrics")
    return fields | conditions | metrics | {"step_ms": row.step_ms}


def write_page(path: Path, page: str, overwrite: bool) -> Path:
    check_free(path, overwrite)
    with replacing(path, overwrite) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
    return path


def _several(given: Any) -> list[Any]:
    if isinstance(given, str | PathLike) or not isinstance(given, Iterable):
        if callable(getattr(given, "task", None)):
            raise InputError("A sweep's workers need the scenario by name. Save it as SCENARIO in a Python file.")
        return [given]
    return list(given)
