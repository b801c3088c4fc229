import json
import shlex

import pytest

from myotwin.assessment import battery, running, verdict
from myotwin.assessment.battery import Disturbance, Part
from myotwin.assessment.findings import summarise
from myotwin.sweep import driver
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row

CABLE = Disturbance("cable", 1.0, "with swinging cables")
DEAD = Disturbance("dead", "0", "with a dead channel")

OWN = """
import time
from hal import Command

class Still:
    def reset(self): pass
    def step(self, samples, state): return Command(flexion=0.5 * (not samples[:, 0].any()))

class Slow(Still):
    def step(self, samples, state):
        time.sleep(0.012)
        return Command()

def still(): return Still()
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


def judged(figures):
    """`figures[decoder][condition]` is a success rate and a time. Subject b is a little worse than a."""
    part = Part("disturbed", "reach", "reaching targets", 18.0, [CABLE, DEAD])
    plan = Plan(
        scenarios=["reach"],
        decoders=list(figures),
        subjects=["a", "b's.toml"],
        seeds=1,
        levels=part.levels,
        defaults={"reach": {"cable": 0.0, "dead": None}},
        one_at_a_time=True,
    )
    rows = []
    for run in plan.runs():
        success, time_s = figures[run.decoder][plan.label("reach", run.conditions)]
        metrics = {"success_rate": success - 0.02 * (run.subject != "a"), "median_time_s": time_s}
        rows.append(Row(**run._asdict() | {"conditions": dict(run.conditions)}, status="ok", metrics=metrics))
    return summarise([(part, plan, rows)], False, "my file.py:make")


def test_the_verdict_says_where_it_breaks_and_how_it_ranks():
    group = judged(
        {
            "mine": {"baseline": (1, 3), "cable=1": (1, 6), "dead=0": (0.4, 20)},
            "good": {"baseline": (1, 3), "cable=1": (1, 3), "dead=0": (0.7, 5)},
            "poor": {"baseline": (0.3, 20), "cable=1": (0.1, 20), "dead=0": (0.1, 20)},
        }
    )
    text = " ".join(verdict.sentences("mine", group))
    assert "works undisturbed: it reaches 99 % of the targets, in 3.0 s" in text
    assert "It breaks in 2 of 3 tests. A rival holds where it breaks in: reaching with swinging cables." in text
    assert "Every rival breaks too in: reaching with a dead channel." in text
    assert "It ranks 2 of 3" in text and "succeeds in 79 %" in text and "the best rival, good, in 89 %" in text
    assert "success is clearly lower, and its reaches are clearly slower" in text
    assert group.outcomes[1].scores["mine"].fault == "it takes 2.0 times as long as undisturbed"
    words = shlex.split(group.outcomes[2].command)
    assert words[4:] == ["my file.py:make", "--subject", "b's.toml", "--set", "dead=0", "--duration", "18"]


def test_a_failures_command_repeats_it(command, lab, monkeypatch):
    (lab / "own.py").write_text(OWN)
    monkeypatch.setattr(driver, "LocalPool", Inline)
    monkeypatch.setattr(battery, "PARTS", [Part("rest", "rest", "resting", 2.0, [DEAD])])
    line = "assess own.py:still --subjects 1 --rivals none --out a --json"
    ended = command(line)
    assert (ended.code, ended.json["fast_enough"]) == (0, True), ended.err
    (failure,) = ended.json["failures"]
    assert failure["test"] == "resting with a dead channel"
    drift = ended.json["groups"][0]["outcomes"][1]["scores"]["own.py:still"]["second"]["mean"]
    repeated = command(f"{failure['command'].removeprefix('myotwin ')} --json")
    assert repeated.json["metrics"]["unintended_deg_per_min"] == pytest.approx(drift)

    page = (lab / "a/report.html").read_text("utf-8")
    assert page.index("Verdict") < page.index('href="#failure-1-2"') < page.index('id="failure-1-2"')
    assert json.loads((lab / "a/assessment.json").read_text("utf-8")) == ended.json
    assert command(line).json["reused"] == {"runs": 2, "calibrations": 0, "new_runs": 0}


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
    planned = {}

    def stop_at_the_plans(plans, *_):
        planned.update(plans)
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "carry_out_all", stop_at_the_plans)
    with pytest.raises(KeyboardInterrupt):
        running.assess("ridge", rivals=["lda+clean"], options={"dofs": ["flexion", "pronation"]})
    assert {plan.scenarios[0] for plan in planned.values()} == {"reach", "tac", "rest"}
    for plan in planned.values():
        assert plan.options["ridge"] == {"dofs": "flexion,pronation"}
        assert plan.options["lda+clean"] == {**battery.AIDS, "dofs": "flexion,pronation"}
