"""A comparison as data and as a sentence."""

from dataclasses import dataclass, field
from html import escape
from math import ceil
from typing import Any

from myotwin.comparison.differences import Difference
from myotwin.output.metrics import describe, figure, shown, written
from myotwin.output.tables import html_table
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.summary import Table, provenance
from myotwin.sweep.units import FEWEST_SUBJECTS

COMPARISON = "comparison.json"
FORMAT = "myotwin comparison"
VERSION = 1


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `myotwin.compare` gives.

    Attributes:
        plan: That of its sweep.
        differences: In the primary measure, and then in the others. There are none if no pair of runs was scored.
        rows: One for each run.
        notes: What the runs had to say.
        with_grasps: The same for each further task that decoders with grasps did.
    """

    plan: Plan
    differences: list[Difference]
    rows: list[Row]
    notes: list[str]
    with_grasps: list["Comparison"] = field(default_factory=list)

    @property
    def better(self) -> str | None:
        """The decoder that is clearly better in the primary measure, if one is."""
        return self._better_in(self.differences[0]) if self.differences else None

    @property
    def difference(self) -> float | None:
        """The second decoder's less the first's: in per cent of a typical time, and else in the measure's unit."""
        return self.differences[0].change.mean if self.differences else None

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The difference's 95 % interval."""
        return self.differences[0].change[1:3] if self.differences else (None, None)

    @property
    def answer(self) -> str:
        """Which is better and by how much, or that any difference is small, or how many more subjects would tell."""
        failed = [row for row in self.rows if row.status != "ok"]
        trouble = f" {len(failed)} runs failed, and their pairs are left out. {failed[0].error}" if failed else ""
        if not self.differences:
            return f"There is no answer, because no pair of runs gave the measure.{trouble}"
        return self._finding(self.differences[0]) + trouble

    @property
    def basis(self) -> str:
        """What the answer rests on."""
        plan = self.plan
        (scenario,) = plan.scenarios
        label = plan.label(scenario, plan.baseline(scenario))
        task = scenario if label == "baseline" else f"{scenario} with {label}"
        count = len(plan.subjects)
        who = f"{count} subject{'s' * (count > 1)}"
        if count < FEWEST_SUBJECTS:
            who += ", and holds for them alone"
        return f"This rests on {self._trials} trials of {task} with each decoder, by {who}. {provenance(plan)}"

    def to_dict(self) -> dict[str, Any]:
        """What `myotwin compare --json` prints, and `comparison.json` holds."""
        measures = [self._as_data(difference) for difference in self.differences]
        primary = measures[0] if measures else dict.fromkeys(("better", "difference", "interval", "measure"))
        return {
            "format": FORMAT,
            "version": VERSION,
            "decoders": self.plan.decoders,
            "answer": self.answer,
            **primary,
            "others": measures[1:],
            "scenario": self.plan.scenarios[0],
            "subjects": self.plan.subjects,
            "trials": self._trials,
            "failed": sum(row.status != "ok" for row in self.rows),
            "notes": self.notes,
            "with_grasps": [each.to_dict() for each in self.with_grasps],
        }

    def table(self) -> Table:
        """A heading, a header, and a row for each measure."""
        lines = []
        for each in self.differences:
            low, high = (_amount(each, end)[0] for end in each.change[1:3])
            change = f"{' '.join(_amount(each, each.change.mean))} [{low}, {high}]"
            means = shown(each.measure, each.a), shown(each.measure, each.b)
            lines.append([describe(each.measure).label, *means, change, self._better_in(each) or ""])
        heading = "The first measure decides. The others' 95 % intervals allow for their number"
        return heading, ["measure", *self.plan.decoders, "change", "better"], lines

    def __repr__(self) -> str:
        further = [f"In {each.plan.scenarios[0]}: {each.answer}" for each in self.with_grasps]
        return "\n".join([self.answer, self.basis, *further, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        heading, header, cells = self.table()
        paragraphs = [f"<p>{escape(line)}</p>" for line in (*repr(self).splitlines(), f"{heading}.")]
        return "\n".join([*paragraphs, html_table(header, cells)])

    @property
    def _trials(self) -> int:
        first = [row for row in self.rows if row.decoder == self.plan.decoders[0]]
        return round(sum(row.metrics.get("trials") or 0 for row in first))

    def _better_in(self, difference: Difference) -> str | None:
        return None if difference.winner is None else self.plan.decoders[difference.winner]

    def _as_data(self, difference: Difference) -> dict[str, Any]:
        return {
            "better": self._better_in(difference),
            "difference": difference.change.mean,
            "interval": list(difference.change[1:3]),
            "measure": difference.measure,
            "unit": "%" if difference.relative else describe(difference.measure).unit,
            "means": [difference.a, difference.b],
        }

    def _finding(self, found: Difference) -> str:
        first, second = self.plan.decoders
        name = describe(found.measure).label.lower()
        mean, low, high, count = found.change
        if low is None or high is None or found.at_most is None:
            return "One pair of runs cannot tell. Give more --subjects or --repeats."
        if found.winner is not None:
            size, unit = _amount(found, abs(mean))
            least, most = (_amount(found, end)[0] for end in sorted((abs(low), abs(high))))
            means = f"{shown(found.measure, found.b)} against {shown(found.measure, found.a)}"
            return (
                f"{self.better} is better: the {name} of {second} is {size} {unit} {'more' if mean > 0 else 'less'} "
                f"than that of {first}, {means} (95 % interval {least} to {most} {unit})."
            ).replace("  ", " ")
        if not found.at_most:
            return f"Neither is better: their {name} was the same in every pair of runs."
        bound = " ".join(_amount(found, ceil(found.at_most) if found.relative else found.at_most)).strip()
        if found.at_most <= found.margin or found.needed is None:
            return f"Neither is clearly better: any difference in {name} is under {bound}, with 95 % confidence."
        more = "run" if len(self.plan.subjects) < FEWEST_SUBJECTS else "subject"
        more += "s" * (found.needed - count > 1)
        return (
            f"It is unclear which is better: their {name} could differ by up to {bound}, "
            f"and about {found.needed - count} more {more} would tell."
        )


def _amount(difference: Difference, change: float | None) -> tuple[str, str]:
    """A change and its unit, as people read them."""
    if difference.relative:
        return written(None if change is None else round(float(change), 1)), "%"
    number, unit = figure(difference.measure, change)
    return number, "points" if unit == "%" else unit
