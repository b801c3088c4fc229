import json

import numpy as np
import pytest
from scipy import stats

import myotwin
from hal import InputError
from myotwin.comparison.differences import differences
from myotwin.comparison.result import Comparison
from myotwin.comparison.running import _pair
from myotwin.inputs.parsing import option_values
from myotwin.sweep.alternatives import spread
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Cell, Population

DRIFTING = """
from hal import Command

class Drifting:
    def __init__(self, speed): self.speed = speed
    def reset(self): pass
    def step(self, samples, state): return Command(flexion=self.speed)

def load(speed=0.0): return Drifting(speed)
"""
OTHERS = ("path_efficiency", "overshoots", "path_r2", "throughput_bits_s", "median_time_s")


def sweep_of(times_s, rng=None):
    """`times_s` is by decoder, subject and seed. With `rng`, there are other metrics, which are noise."""
    _, subjects, seeds = np.shape(times_s)
    names = [f"s{number}" for number in range(subjects)]
    plan = Plan(scenarios=["reach"], decoders=["a", "b"], subjects=names, seeds=seeds, defaults={"reach": {}})
    rows = []
    for run, time_s in zip(plan.runs(), np.ravel(times_s), strict=True):
        metrics = {"typical_time_s": time_s, "trials": 16} | {name: rng.random() for name in OTHERS if rng}
        rows.append(Row(**run._asdict() | {"conditions": {}}, status="ok", metrics=metrics))
    return plan, rows


def compared(times_s, rng=None):
    plan, rows = sweep_of(times_s, rng)
    return Comparison(plan, differences(plan, rows, "typical_time_s"), rows, [])


def times(rng, factor, subjects=16, noise=0.1):
    people = rng.lognormal(np.log(4), 0.3, (1, subjects, 1))
    return people * np.array([1, factor])[:, None, None] * rng.lognormal(0, noise, (2, subjects, 2))


def test_the_difference_is_that_of_a_paired_t_test_on_logarithms():
    times_s = times(np.random.default_rng(0), 1.2)
    a, b = np.log(times_s).mean(axis=2)
    expected = 100 * np.expm1(stats.ttest_rel(b, a).confidence_interval())
    result = compared(times_s)
    assert (result.better, result.interval) == ("a", pytest.approx(tuple(expected)))
    assert result.answer.startswith(f"a is better: the typical time of b is {result.difference:.1f} % more")
    assert "512 trials of reach with each decoder, by 16 subjects" in result.basis


def test_equal_decoders_get_a_winner_once_in_twenty_tries_and_no_more_often_in_the_other_measures():
    rng = np.random.default_rng(1)
    primary = others = swept = 0
    for _ in range(300):
        result = compared(times(rng, 1, subjects=6), rng)
        primary += result.better is not None
        others += any(each.winner is not None for each in result.differences[1:])
        population = Population(result.plan, result.rows)
        swept += any(population.standing(Cell("reach", "b", ()), name) for name in (*OTHERS, "typical_time_s"))
    assert all(5 <= count <= 25 for count in (primary, others, swept))


def test_without_a_winner_it_bounds_the_difference_or_asks_for_enough_subjects():
    rng = np.random.default_rng(2)
    assert "any difference in typical time is under" in compared(times(rng, 1, noise=0.05)).answer

    few = compared(times(rng, 1.05, subjects=5, noise=0.25))
    needed = few.differences[0].needed
    assert f"about {needed - 5} more subjects would tell" in few.answer
    again = [compared(times(rng, 1.05, needed, noise=0.25)).answer for _ in range(20)]
    assert sum("unclear" in answer for answer in again) < sum(
        "unclear" in compared(times(rng, 1.05, 5, noise=0.25)).answer for _ in range(20)
    )


def test_one_subject_is_judged_by_their_runs_and_for_them_alone():
    result = compared([[[4, 4.1, 3.9, 4]], [[3, 3.1, 3, 2.9]]])
    assert result.better == "b" and "holds for them alone" in result.basis


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        (["penalty=0.1,1"], ["ridge[penalty=0.1]", "ridge[penalty=1]", "lda"]),
        (["lda:band_hz=70,300", "dofs=flexion,grip"], ["ridge", "lda"]),
        (["band_hz=70,300", "band_hz=20,500"], ["ridge", "lda[band_hz=70,300]", "lda[band_hz=20,500]"]),
    ],
)
def test_a_list_makes_several_decoders_unless_the_option_takes_it_whole(typed, labels):
    assert list(spread(["ridge", "lda"], option_values(typed))[0]) == labels


def test_two_values_of_an_option_are_compared_and_the_runs_are_kept(command, lab):
    (lab / "own.py").write_text(DRIFTING)
    line = "compare own.py:load --option speed=0.3,0 --scenario rest --subjects 1 --repeats 2 --workers 1 --out c"
    ended = command(f"{line} --json")
    assert (ended.code, ended.json["better"]) == (0, "own.py:load[speed=0]"), ended.err
    assert (ended.json["difference"], ended.json["interval"], ended.json["trials"]) == (1, [1, 1], 24)
    assert json.loads((lab / "c/comparison.json").read_text("utf-8")) == ended.json
    again = command(line)
    assert "own.py:load[speed=0] is better" in again.out and "New runs: 0" in again.err


def test_anything_but_two_decoders_is_refused():
    for arguments in ({}, {"options": {"penalty": [1, 2, 3]}}, {"b": "lda", "options": {"penalty": [1, 2]}}):
        with pytest.raises(InputError, match="takes two decoders"):
            myotwin.compare("ridge", **arguments)


def test_a_decoder_that_is_named_twice_has_its_own_options_both_times():
    lineup = _pair("ridge", "ridge", {"ridge:penalty": 1})
    assert [source.options for source in lineup.sources.values()] == [{"penalty": 1}] * 2
