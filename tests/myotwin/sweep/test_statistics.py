import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hal import InputError
from myotwin.sweep import Population
from myotwin.sweep.page import sweep_page
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Cell, estimate
from myotwin.sweep.thresholds import Threshold, breaking_points, judge

# Student 1908, the extra hours of sleep of ten patients on two drugs.
SLEEP = {
    "a": [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0],
    "b": [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
}


def swept(metrics, **more):
    """`metrics(run, conditions)` gives a run's metrics, or None if it failed."""
    plan = Plan(**{"scenarios": ["reach"], "decoders": ["a", "b"], "subjects": [*"0123456789"], "seeds": 1} | more)
    rows = []
    for run in plan.runs():
        given = metrics(run, dict(run.conditions))
        named = run._asdict() | {"conditions": dict(run.conditions)}
        rows.append(
            Row(**named, status="ok" if given else "failed", error=None if given else "<b>", metrics=given or {})
        )
    return plan, rows


def stressed():
    def metrics(run, at):
        if run.decoder == "b" and at["dead"] == "<script>":
            return None
        frail = run.decoder == "b"
        return {"success_rate": 1 - 0.2 * frail * (at["cable"] > 0.3), "median_time_s": 2 + 0.06 * abs(at["shift_mm"])}

    levels = {"cable": [1.0, 0.25, 0.5], "shift_mm": [-20.0, -10.0, 5.0, 15.0], "dead": ["FCR", "<script>"]}
    defaults = {"reach": {"cable": 0.0, "shift_mm": 0.0, "dead": None}}
    return swept(metrics, levels=levels, defaults=defaults, one_at_a_time=True, require=["success_rate>=0.9"])


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=40, unique=True))
def test_intervals_agree_with_scipy(values):
    found = estimate(values)
    assert (found.low, found.high) == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()), abs=1e-6)


def test_the_paired_comparison_gives_students_interval_and_seeds_add_no_subjects():
    population = Population(*swept(lambda run, _: {"hours": SLEEP[run.decoder][int(run.subject)] + run.seed}, seeds=3))
    assert population.difference(Cell("reach", "b", ()), "a", "hours") == pytest.approx(
        (1.58, 0.7001, 2.4599, 10), abs=1e-4
    )


def test_pairs_leave_out_a_seed_that_one_side_failed():
    def metrics(run, _):
        return None if (run.decoder, run.seed) == ("b", 1) else {"time": 100.0 * run.seed + (run.decoder == "b")}

    assert Population(*swept(metrics, seeds=2)).difference(Cell("reach", "b", ()), "a", "time").mean == 1


def test_a_difference_of_rates_stays_within_what_is_possible():
    def metrics(run, _):
        return {"success_rate": float(run.decoder == "a" or run.subject == "0")}

    found = Population(*swept(metrics)).difference(Cell("reach", "b", ()), "a", "success_rate")
    assert found == pytest.approx((-0.9, -1, -0.6738, 10), abs=1e-4)


def test_one_subject_has_no_interval_and_a_rate_stays_within_its_range():
    assert estimate([0.5]) == (0.5, None, None, 1)
    population = Population(*swept(lambda run, _: {"success_rate": float(run.subject != "0")}))
    assert population.estimate(Cell("reach", "a", ()), "success_rate") == pytest.approx((0.9, 0.6738, 1, 10), abs=1e-4)


def test_a_breaking_point_is_the_mildest_failing_level_on_each_side():
    assert {(p.decoder, p.condition): p.breaks_at for p in breaking_points(Population(*stressed()))} == {
        ("a", "cable"): [],
        ("a", "shift_mm"): [15, -10],
        ("a", "dead"): [],
        ("b", "cable"): [0.5],
        ("b", "shift_mm"): [15, -10],
        ("b", "dead"): ["<script>"],
    }


@pytest.mark.parametrize(
    ("requirement", "breaches"),
    [
        ("a:success_rate>=1", 0),
        ("a:success_rate>1", 10),
        ("success_rate >= 0.8", 1),  # the failed runs
        ("b:success_rate>=.81", 3),
        ("a:median_time_s<=1.3x", 2),
        ("sucess_rate>=0", 1),
    ],
)
def test_requirements(requirement, breaches):
    assert len(judge(Population(*stressed()), requirement).breaches) == breaches


@pytest.mark.parametrize("text", ["success_rate", "success_rate=1", "success_rate>=nan", "a>=1e999", "x" * 501])
def test_a_threshold_that_cannot_be_read_is_refused(text):
    with pytest.raises(InputError, match="in quotes"):
        Threshold.parse(text)


def test_the_report_has_curves_comparisons_and_verdicts_and_keeps_text_as_text():
    plan, rows = stressed()
    page = sweep_page(plan, rows[:-1])
    assert page.count("<svg") == 2
    assert page.count('<span class="bad">worse</span>') == 2
    for part in ("Breaking points", "not met", "9 failed runs", "199 of 200 runs", "Simulated", "&lt;script&gt;"):
        assert part in page
    assert "<script>" not in page
