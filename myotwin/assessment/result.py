"""An assessment as data, as text, and as a page."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myotwin.assessment import judging, verdict
from myotwin.assessment.chart import chart, rival_colour
from myotwin.assessment.findings import Group, Outcome
from myotwin.assessment.judging import CRITERIA, Score
from myotwin.inputs.loading import FilePath
from myotwin.output.metrics import describe, shown
from myotwin.output.tables import dataframe, html_table
from myotwin.pages.drawing import house_style
from myotwin.pages.rendering import render
from myotwin.sweep.driver import Reuse
from myotwin.sweep.row import Row
from myotwin.sweep.running import flat_row, write_page
from myotwin.sweep.statistics import Estimate
from myotwin.sweep.summary import interval_text, with_interval

if TYPE_CHECKING:
    import pandas

ASSESSMENT = "assessment.json"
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
        battery: The version of the battery.
    """

    decoder: str
    step_ms: float | None
    groups: list[Group]
    rows: list[Row]
    notes: list[str]
    reused: Reuse
    battery: int = 1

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

    @property
    def tests(self) -> list[dict[str, Any]]:
        """For each test of the assessed decoder: its name, its `status`, and what that rests on."""
        found = []
        for group in self.groups:
            for outcome in group.outcomes:
                score = outcome.scores[self.decoder]
                also_simulated = group.recorded and len(self.groups) > 1
                test: dict[str, Any] = {
                    "test": outcome.label + " (recorded)" * also_simulated,
                    "status": score.status,
                    "trials": score.trials,
                    "subjects": score.subjects,
                    "recorded": group.recorded,
                }
                if score.measure:
                    metric, limit, *_ = CRITERIA[outcome.scenario]
                    mean, low, high, _ = score.measure
                    test |= {"measure": metric, "value": mean, "interval": [low, high], "limit": limit}
                found.append(test)
        return found

    def to_dict(self) -> dict[str, Any]:
        """What `myotwin assess --json` prints, and `assessment.json` holds."""
        failures = [
            {"test": each.label, "cause": each.scores[self.decoder].fault, "command": each.command}
            for each in self.failures
        ]
        return {
            "format": FORMAT,
            "version": VERSION,
            "battery": self.battery,
            "decoder": self.decoder,
            "verdict": self.verdict,
            "step_ms": self.step_ms,
            "fast_enough": self.fast_enough,
            "tests": self.tests,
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
        helpers = (chart, rival_colour, verdict.worst_first, interval_text, cell_text)
        with house_style():
            page = render("assessment.html", result=self, judging=judging, **{each.__name__: each for each in helpers})
        return write_page(Path(path), page, overwrite)

    def tables(self) -> Iterator[tuple[str, list[str], list[list[str]]]]:
        """For each group of subjects: a heading, a header, and a row for each test; and the same for the ranking."""
        for group in self.groups:
            who = "Recorded subjects: real EMG, simulated user" if group.recorded else "Simulated subjects"
            outcomes = verdict.worst_first(self.decoder, group.outcomes)
            if self.battery == 1:
                names = list(outcomes[0].scores)
                lines = [[each.label, *(cell_text(each, each.scores[name]) for name in names)] for each in outcomes]
                yield f"{who}. Success, and time, pins or drift; * marks a break", ["test", *names], lines
                continue
            header = ["test", "verdict", "trials", "typical time, or trials kept still [99 % interval]", "limit"]
            yield who, header, [_line(outcome, outcome.scores[self.decoder]) for outcome in outcomes]
            if len(group.ranking) > 1:
                lines = [
                    [each.decoder, with_interval(each.time_s, "time_s"), with_interval(each.still, "success_rate")]
                    for each in group.ranking
                ]
                yield "In the first round [95 % interval]", ["decoder", "time for a reach", "kept still"], lines

    def __repr__(self) -> str:
        return "\n\n".join([*self.verdict, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(paragraph)}</p>" for paragraph in self.verdict]
        for heading, header, cells in self.tables():
            parts += [f"<p><b>{escape(heading)}</b></p>", html_table(header, cells)]
        return "\n".join([*parts, *(f"<p>Note: {escape(note)}</p>" for note in self.notes)])


def _line(outcome: Outcome, score: Score) -> list[str]:
    metric, limit, *_ = CRITERIA[outcome.scenario]
    return [outcome.label, score.status, str(score.trials), with_interval(score.measure, metric), shown(metric, limit)]


def cell_text(outcome: Outcome, score: Score) -> str:
    """The figure that a score was judged by; or, without one, its success and its second figure."""
    if score.measure:
        figures = [_shown(CRITERIA[outcome.scenario].metric, score.measure)]
    else:
        figures = [_shown("success_rate", score.success), _shown(outcome.metric, score.second)]
    return ", ".join(figures) + (" *" if score.fault else "")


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
