import json
import shlex

import numpy as np
import pytest

from myotwin.assessment import battery, running, verdict
from myotwin.assessment.findings import summarise
from myotwin.assessment.judging import CRITERIA, repeated_interval
from myotwin.assessment.rounds import Series, run_rounds
from myotwin.sweep import driver
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row

LOOKS = battery.BATTERIES[2].looks
REACHING = battery.Test("reaching targets", "reach", trials=3)
CABLE = REACHING._replace(label="reaching with swinging cables", conditions={"cable": 1.0})
DEAD = REACHING._replace(label="reaching with a dead channel", conditions={"dead": "0"})

OWN = """
import time
from hal import Command

class Still:
    def reset(self): pass
    def step(self, samples, state): return Command(flexion=0.5 * (not samples[:, 0].any()))

class Biased(Still):
    def __init__(self, recordings): self.speed = 0.1 + abs(1e3 * recordings[0].emg[-1, 0]) % 0.1
    def step(self, samples, state): return Command(flexion=self.speed * (not samples[:, 0].any()))

class Slow(Still):
    def step(self, samples, state):
        time.sleep(0.012)
        return Command()

def biased(recordings): return Biased(recordings)  # every calibration gives it another speed
def slow(): return Slow()
"""


class Inline:
    """A pool that does each job in this process."""

    def __init__(self, *_):
        self.job = None

    has_room = property(lambda self: self.job is None)

    def submit(self, job):
        self.job = job

    def wait(self):
        job, self.job = self.job, None
        return job, job()

    def close(self):
        pass


class Invented:
    """A campaign whose runs take `figures[decoder][condition]` seconds, with some scatter, and fail at 20."""

    def __init__(self, figures):
        self.figures = figures

    def carry_out(self, plans, label=""):
        return {name: [self.row(plan, run) for run in plan.runs()] for name, plan in plans.items()}

    def row(self, plan, run):
        usual_s = self.figures[run.decoder][plan.label("reach", run.conditions)]
        time_s = usual_s * (1 + 0.05 * (-1) ** int(run.subject[1:]))
        metrics = {"success_rate": float(usual_s < 20), "median_time_s": time_s, "typical_time_s": time_s, "trials": 3}
        return Row(**run._asdict() | {"conditions": dict(run.conditions)}, status="ok", metrics=metrics, duration_s=30)

    def series(self, test, subjects):
        plan = Plan(
            scenarios=["reach"],
            decoders=list(self.figures),
            subjects=[f"s{number}" for number in range(subjects)],
            seeds=1,
            trials=3,
            levels={key: [level] for key, level in test.conditions.items()},
            defaults={"reach": dict.fromkeys(test.conditions)},
        )
        return Series(test, plan, False, LOOKS)


FIGURES = {
    "mine": {"baseline": 3, "cable=1": 8, "dead=0": 20},
    "good": {"baseline": 3, "cable=1": 3, "dead=0": 5},
    "poor": {"baseline": 20, "cable=1": 20, "dead=0": 20},
}


def assessed(minutes):
    campaign = Invented(FIGURES)
    everything = [campaign.series(test, LOOKS[-1]) for test in (REACHING, CABLE, DEAD)]
    run_rounds(campaign, everything, minutes)
    return summarise(everything, 2, "my file.py:make")


def test_trials_go_to_the_open_test_for_as_long_as_the_budget_lasts():
    spent = []
    for minutes in (0.1, 1, 60):
        holding, unclear, broken = (outcome.scores["mine"] for outcome in assessed(minutes).outcomes)
        assert (holding.status, unclear.status, broken.status) == ("holds", "unclear", "breaks")
        assert holding.trials == broken.trials == 12
        spent.append(unclear.trials)
    assert 12 == spent[0] < spent[1] < spent[2] == 3 * LOOKS[-1]


def test_the_verdict_starts_with_the_worst_and_names_the_best_rival():
    group = assessed(60)
    assert " ".join(verdict.sentences("mine", group)) == (
        "With up to 160 simulated subjects, mine breaks in 1 of 3 tests, and holds in 1; 1 is unclear. "
        "It is worst in reaching with a dead channel (a trial takes 20 s). "
        "Undisturbed, it reaches 100 % of 12 targets, typically in 3.0 s. "
        "Over all reaching tests it takes 7.8 s, and the best of 2 rivals, good, 3.6 s. So mine is clearly slower."
    )
    words = shlex.split(group.outcomes[2].command)
    assert words[4:9] == ["my file.py:make", "--subject", "s0", "--set", "dead=0"]


def test_version_1_judges_means_and_the_slowing():
    campaign = Invented(FIGURES)
    everything = [campaign.series(test, 3) for test in (REACHING, CABLE, DEAD, REACHING._replace(label=None))]
    for series in everything:
        series.add(campaign.carry_out({"": series.plan})[""])
    faults = [outcome.scores["mine"].fault for outcome in summarise(everything, 1, "mine").outcomes]
    assert faults == [None, "it takes 2.7 times as long as undisturbed", "0 % of a subject's trials succeed"]


@pytest.mark.parametrize(
    ("scenario", "most", "draw"),
    [
        ("rest", 0.05, lambda rng, limit, size: rng.random(size) < limit),  # always still, or never
        ("reach", 0.05, lambda rng, limit, size: rng.normal(limit, 0.5, size)),
        ("reach", 0.08, lambda rng, limit, size: limit - 0.2 + (rng.random(size) < 0.2)),  # one in five fails
    ],
)
def test_a_decoder_right_at_the_limit_is_seldom_decided_however_often_it_is_looked_at(scenario, most, draw):
    _, limit, spread, _ = CRITERIA[scenario]
    sides = []
    for values in draw(np.random.default_rng(0), limit, (400, LOOKS[-1])).tolist():
        looks = (repeated_interval(values[:count], spread).side(limit) for count in LOOKS)
        sides.append(next(filter(None, looks), 0))
    assert max(sides.count(1), sides.count(-1)) <= most * len(sides)


def test_a_failures_command_repeats_it(command, lab, monkeypatch):
    (lab / "own.py").write_text(OWN)
    monkeypatch.setattr(driver, "LocalPool", Inline)
    rest = battery.Test("resting", "rest", trials=1)
    tests = [rest, rest._replace(label="resting with a dead channel", conditions={"dead": "0"})]
    monkeypatch.setitem(battery.BATTERIES, 2, battery.Battery(2, tests, {}, [4, 12]))
    line = "assess own.py:biased --subjects 1 --out a --json"
    ended = command(line)
    assert (ended.code, ended.json["fast_enough"]) == (0, True), ended.err
    found = [(test["test"], test["status"], test["trials"]) for test in ended.json["tests"]]
    assert found == [("resting", "holds", 12), ("resting with a dead channel", "breaks", 4)]
    assert ended.json["notes"] == []  # the battery itself made the channel dead

    (failure,) = ended.json["failures"]
    drift = ended.json["groups"][0]["outcomes"][1]["scores"]["own.py:biased"]["second"]["mean"]
    repeated = command(f"{failure['command'].removeprefix('myotwin ')} --json").json["metrics"]
    assert (repeated["unintended_deg_per_min"], repeated["trials"]) == (pytest.approx(drift, rel=0.02), 1)

    page = (lab / "a/report.html").read_text("utf-8")
    assert page.index("Verdict") < page.index("<svg") < page.index('id="failure-1-1"')
    assert json.loads((lab / "a/assessment.json").read_text("utf-8")) == ended.json
    assert command(line).json["reused"] == {"runs": 16, "calibrations": 0, "new_runs": 0}


def test_a_decoder_that_cannot_keep_up_hears_so_at_once(command, lab):
    (lab / "own.py").write_text(OWN)
    ended = command("assess own.py:slow --out a")
    assert "too slow for a rig" in ended.out and "--even-if-slow" in ended.out
    assert not (lab / "a/sweeps").exists()


def test_a_page_that_is_not_an_assessments_is_kept(command, lab):
    (lab / "report.html").write_text("mine")
    ended = command("assess ridge --out .")
    assert (ended.code, (lab / "report.html").read_text()) == (2, "mine")


def test_the_rivals_get_the_chosen_dofs_and_objects_are_left_out_without_grip(monkeypatch):
    planned = []

    def stop_at_the_plans(plans, *_):
        planned.extend(plans)
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "Campaign", stop_at_the_plans)
    with pytest.raises(KeyboardInterrupt):
        running.assess("ridge", rivals=["lda+clean"], options={"dofs": ["flexion", "pronation"]})
    assert {plan.scenarios[0] for plan in planned} == {"reach", "tac", "rest"}
    for plan in planned:
        assert plan.options["ridge"] == {"dofs": "flexion,pronation"}
        assert plan.options["lda+clean"] == {"augment": True, "grasp_lock": True, "dofs": "flexion,pronation"}
