"""An assessment as data, as text, and as a page."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myotwin.assessment import battery, verdict
from myotwin.assessment.findings import Group, Outcome
from myotwin.inputs.loading import FilePath
from myotwin.output.metrics import describe, shown
from myotwin.output.tables import dataframe, html_table
from myotwin.pages.rendering import render
from myotwin.sweep.driver import Reuse
from myotwin.sweep.row import Row
from myotwin.sweep.running import flat_row, write_page
from myotwin.sweep.statistics import Estimate
from myotwin.sweep.summary import interval_text

if TYPE_CHECKING:
    import pandas

FORMAT = "myotwin assessment"
VERSION = 1


@dataclass(frozen=True, repr=False)
class Assessment:
    """What `myotwin.assess` gives.

    Attributes:
        decoder: The assessed decoder's name.
        step_ms: Its computing time for a step: the median over its runs of their 99th centiles.
        groups: The findings on simulated subjects, and on recorded ones.
        rows: One for each run.
        notes: What was left out, and what the runs had to say.
        reused: How many runs and calibrations came from the folder.
    """

    decoder: str
    step_ms: float | None
    groups: list[Group]
    rows: list[Row]
    notes: list[str]
    reused: Reuse

    @property
    def fast_enough(self) -> bool:
        """Whether it keeps up with a rig's EMG, on this computer."""
        return self.step_ms is not None and self.step_ms <= verdict.FRAME_MS

    @property
    def verdict(self) -> list[str]:
        """A paragraph for each group of subjects, and one on speed. A decoder that is too slow hears that first."""
        paragraphs = [" ".join(verdict.sentences(self.decoder, group)) for group in self.groups]
        speed = verdict.speed(self.decoder, self.step_ms)
        return [*paragraphs, speed] if self.fast_enough else [speed, *paragraphs]

    @property
    def failures(self) -> list[Outcome]:
        """The tests in which it breaks, each with a `command` that repeats its worst run."""
        return [outcome for group in self.groups for outcome in group.outcomes if outcome.scores[self.decoder].fault]

    def to_dict(self) -> dict[str, Any]:
        """What `myotwin assess --json` prints, and `assessment.json` holds."""
        failures = [
            {"test": each.label, "cause": each.scores[self.decoder].fault, "command": each.command}
            for each in self.failures
        ]
        return {
            "format": FORMAT,
            "version": VERSION,
            "battery": battery.VERSION,
            "decoder": self.decoder,
            "verdict": self.verdict,
            "step_ms": self.step_ms,
            "fast_enough": self.fast_enough,
            "failures": failures,
            "groups": _as_data(self.groups),
            "notes": self.notes,
            "reused": self.reused._asdict(),
        }

    def to_dataframe(self) -> "pandas.DataFrame":
        """Make a table of the runs.

        Returns:
            A row for each run of each decoder, with a column for each condition and each metric.

        Raises:
            InputError: pandas is not installed.
        """
        return dataframe(map(flat_row, self.rows))

    def report(self, path: FilePath, overwrite: bool = False) -> Path:
        """Write the assessment's page.

        Args:
            path: The HTML file.
            overwrite: Replace that file if there is one.

        Returns:
            The page's path.

        Raises:
            InputError: The file exists, or cannot be written.
        """
        page = render("assessment.html", result=self, battery=battery, interval_text=interval_text)
        return write_page(Path(path), page, overwrite)

    def tables(self) -> Iterator[tuple[str, list[str], list[list[str]]]]:
        """For each group of subjects: a heading, a header, and a row for each test."""
        for group in self.groups:
            decoders = list(group.outcomes[0].scores)
            lines = [[outcome.label, *(_cell(outcome, name) for name in decoders)] for outcome in group.outcomes]
            who = "Recorded subjects: real EMG, simulated user" if group.recorded else "Simulated subjects"
            yield f"{who}. Success, and time, pins or drift; * marks a break", ["test", *decoders], lines

    def __repr__(self) -> str:
        return "\n\n".join([*self.verdict, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(paragraph)}</p>" for paragraph in self.verdict]
        for heading, header, cells in self.tables():
            parts += [f"<p><b>{escape(heading)}</b></p>", html_table(header, cells)]
        return "\n".join([*parts, *(f"<p>Note: {escape(note)}</p>" for note in self.notes)])


def _cell(outcome: Outcome, decoder: str) -> str:
    success, second, fault = outcome.scores[decoder]
    figures = [_shown("success_rate", success), _shown(outcome.metric, second)]
    return ", ".join(figures) + (" *" if fault else "")


def _shown(metric: str, found: Estimate | None) -> str:
    if found and describe(metric).percent:
        return shown(metric, round(found.mean, 2))
    return shown(metric, found and found.mean)


def _as_data(value: Any) -> Any:
    """Named tuples as dicts, however deep."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _as_data(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_as_data(part) for part in value]
    return value
