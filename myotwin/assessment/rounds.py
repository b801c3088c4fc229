"""Running the battery in rounds: first every test with every decoder, then only the tests that are still open."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from myotwin.assessment.battery import Battery, Test
from myotwin.assessment.judging import judge
from myotwin.sweep.campaign import Campaign
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.units import FEWEST_SUBJECTS

MOST_REPEATS = 4  # of a subject: more runs say little more about other people
MOST_RUNS_OF_FEW = 34

# The work is reckoned, not timed, so that a budget gives the same verdict on every computer. These are core seconds.
CALIBRATION_S = 3.0
RUN_S = 0.12
SPEEDS = {"clothespin": 20.0, "grasps": 15.0, "rest": 90.0}  # simulated seconds in each
USUAL_SPEED = 48.0
CORES = 2


@dataclass
class Series:
    """One test's runs so far, on the simulated subjects or on the recorded ones.

    Attributes:
        test: Which.
        plan: With all the subjects that it can draw on. The first decoder is the assessed one.
        recorded: Whether those are recorded.
        looks: The numbers of runs of the assessed decoder after which it is judged.
        rows: One for each run.
        first_round: Those of them in which every decoder took part.
        look: How many rounds it has had.
    """

    test: Test
    plan: Plan
    recorded: bool
    looks: Sequence[int]
    rows: list[Row] = field(default_factory=list)
    first_round: list[Row] = field(default_factory=list)
    look: int = 0

    def add(self, rows: list[Row]) -> None:
        """Take in a round."""
        self.first_round = self.first_round or rows
        self.rows += rows
        self.look += 1

    def of(self, decoder: str) -> list[Row]:
        """One decoder's rows."""
        return [row for row in self.rows if row.decoder == decoder]

    @property
    def is_open(self) -> bool:
        """Whether another round could decide it."""
        own = self.of(self.plan.decoders[0])
        return self.look < len(self.looks) and judge(self.test, own, len(self.plan.subjects)).status == "unclear"

    @property
    def folder(self) -> str:
        """The next round's."""
        return f"sweeps/{'recorded-' * self.recorded}{self.test.name}{f'.{self.look + 1}' * bool(self.look)}"

    def next_plan(self) -> Plan:
        """The rivals take part only in the first round."""
        start = self.looks[self.look - 1] if self.look else 0
        plan = self.plan.sitting(range(start, self.looks[self.look]))
        return plan.model_copy(update={"decoders": plan.decoders[:1], "response": False}) if self.look else plan


def looks_for(battery: Battery, subjects: int, chosen: bool) -> list[int]:
    """Subjects who were `chosen` all take part in the first round, and then do further runs."""
    if not chosen:
        return list(battery.looks)
    first = max(subjects, battery.looks[0])
    most = MOST_RUNS_OF_FEW if subjects < FEWEST_SUBJECTS else MOST_REPEATS * subjects
    return [first, *(look for look in battery.looks if first < look <= most)]


def run_once(campaign: Campaign, everything: Sequence[Series]) -> None:
    """Version 1 has one round, with seed 0."""
    rows = campaign.carry_out({series.folder: series.plan for series in everything})
    for series in everything:
        series.add(rows[series.folder])


def run_rounds(campaign: Campaign, everything: Sequence[Series], minutes: float) -> None:
    """The first round, and then as many as the budget allows and the open tests need."""
    budget_s = 60 * CORES * minutes
    due = list(everything)
    number = 1
    while due:
        plans = {series.folder: series.next_plan() for series in due}
        rows = campaign.carry_out(plans, f"Round {number}: {len(due)} test{'s' * (len(due) > 1)} in")
        for series in due:
            series.add(rows[series.folder])
        number += 1

        due = [series for series in everything if series.is_open]
        if _spent_s(everything) + _next_round_s(due) / 2 > budget_s:  # so it ends as near to the budget as it can
            return


def _spent_s(everything: Sequence[Series]) -> float:
    rows = [row for series in everything for row in series.rows]
    calibrations = {(row.decoder, row.subject) for row in rows}
    return CALIBRATION_S * len(calibrations) + sum(map(_cost_s, rows))


def _next_round_s(due: Sequence[Series]) -> float:
    if not due:
        return inf
    subjects = set()
    cost_s = 0.0
    for series in due:
        own = series.of(series.plan.decoders[0])
        runs = list(series.next_plan().runs())
        subjects |= {run.subject for run in runs}
        cost_s += len(runs) * sum(map(_cost_s, own)) / len(own)
    return CALIBRATION_S * len(subjects) + cost_s


def _cost_s(row: Row) -> float:
    return RUN_S + row.duration_s / SPEEDS.get(row.scenario, USUAL_SPEED)
