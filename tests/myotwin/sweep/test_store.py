import csv
import json

import pytest

from hal import InputError
from myotwin.sweep import design
from myotwin.sweep.design import named_subjects
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Outcome
from myotwin.sweep.store import Store, read_sweep

DONE = Outcome(status="ok", metrics={"success_rate": 0.1 + 0.2})


def planned(**more):
    return Plan(**{"scenarios": ["reach"], "decoders": ["nms"], "subjects": ["tr1"], "seeds": 2} | more)


def filled(folder, plan, outcome=DONE):
    store = Store(folder, plan)
    for run in plan.runs():
        store.add(run, outcome)
    return store


def pending(folder, plan, overwrite=False):
    store = Store(folder, plan, overwrite)
    return [run for run in plan.runs() if not store.is_done(run)]


def test_conditions_form_a_grid_or_stand_one_at_a_time_beside_the_scenarios_own():
    def labels(scenario, **more):
        plan = design([scenario], ["ridge"], ["tr1"], levels={"cable": ["0", "1", "1.0"], "dead": ["FCR"]}, **more)
        return [plan.label(scenario, conditions) for conditions in plan.conditions(scenario)]

    assert labels("reach") == ["dead=FCR", "cable=1, dead=FCR"]
    assert labels("reach", one_at_a_time=True) == ["baseline", "cable=1", "dead=FCR"]
    assert labels("cable", one_at_a_time=True) == ["baseline", "cable=0", "dead=FCR"]


def test_subjects_by_number_or_name():
    assert named_subjects("2", first=30) == ["random-30", "random-31"]
    assert named_subjects("il1, random-4") == ["il1", "random-4"]


def test_a_larger_sweep_reuses_what_is_done(tmp_path):
    filled(tmp_path, planned())
    larger = planned(seeds=3, levels={"cable": [0.0, 1.0]}, defaults={"reach": {"cable": 0.0}})
    assert [(run.seed, run.conditions[0][1]) for run in pending(tmp_path, larger)] == [(2, 0), (0, 1), (1, 1), (2, 1)]
    assert [row.metrics for row in read_sweep(tmp_path)[1]] == [DONE.metrics] * 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seeds": 1}, "seeds"),
        ({"duration_s": 5}, "duration_s"),
        ({"files": {"mine.py": "new"}}, "mine.py has changed"),
    ],
)
def test_finished_runs_are_dropped_only_on_request(tmp_path, change, cause):
    own = {"decoders": ["mine.py"], "files": {"mine.py": "old"}}
    filled(tmp_path, planned(**own))
    (tmp_path / "decoders").mkdir()
    (tmp_path / "decoders/mine.json").write_text("{}")
    with pytest.raises(InputError, match=cause):
        Store(tmp_path, planned(**own | change))
    assert len(read_sweep(tmp_path)[1]) == 2
    assert pending(tmp_path, planned(**own | change), overwrite=True) == list(planned(**own | change).runs())
    assert (tmp_path / "decoders/mine.json").exists()


def test_a_line_cut_by_a_kill_costs_only_its_run(tmp_path):
    filled(tmp_path, planned())
    journal = tmp_path / "runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    (run,) = pending(tmp_path, planned())
    Store(tmp_path, planned()).add(run, DONE)
    assert not pending(tmp_path, planned())


def test_failed_runs_are_tried_again_and_their_text_is_no_formula(tmp_path):
    plan = planned(subjects=["=1+1"], levels={"shift_mm": [-5.0]}, defaults={"reach": {"shift_mm": 0.0}})
    store = filled(tmp_path, plan, Outcome(status="failed", error='@a,"b"\nc'))
    store.write_table(store.rows())
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8") as table:
        row = next(csv.DictReader(table))
    assert (row["subject"], row["shift_mm"], row["error"]) == ("'=1+1", "-5.0", '\'@a,"b"\nc')
    assert len(pending(tmp_path, plan)) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "damaged"), ("[]", "damaged"), ("[" * 9999, "damaged"), (json.dumps({"version": 2}), "Update myotwin")],
    ids=["cut", "list", "nested", "newer"],
)
def test_a_plan_that_cannot_be_read_is_refused(tmp_path, text, message):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Store(tmp_path, planned())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--decoders nms,rigde", "Did you mean 'ridge'"),
        ("--decoders ,", "decoders"),
        ("--subjects 0", "give 1 to"),
        ("--subjects tr1,nobody", "Unknown subject"),
        ("--subjects tr1 --first-subject 3", "goes with a number"),
        ("--seeds 99999999999", "limit of 200000 runs"),
        ("--set cabel=1", "cable"),
        ("--set load_kg=1,9", "load_kg"),
        ("--set dead=FCR,XYZ", "Unknown channel 'XYZ'"),
        ("--require ann:success_rate>=1", "Unknown decoder"),
        ("--require sucess_rate>=1", "Did you mean 'success_rate'"),
        ("--holds median_s<=5", "Unknown metric"),
        ("--require realtime_factor>=20", "belongs to the machine"),
        ("--workers 0", "more than 0"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "for local processes"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(command, lab, flags, message):
    ended = command(f"sweep reach --out a {flags}")
    assert (ended.code, message in ended.err) == (2, True), ended.err
    assert not (lab / "a").exists()


def test_a_change_to_myotwin_itself_is_not_resumed_over(tmp_path, monkeypatch):
    source, folder = tmp_path / "decoders", tmp_path / "out"
    (source / "nms/__pycache__").mkdir(parents=True)
    (source / "nms/hill.py").write_bytes(b"GAIN = 1\n")
    monkeypatch.setattr("decoders.__path__", [str(source)])
    calibrated = filled(folder, planned()).decoder_path("tr1", "nms", "guided")

    (source / "nms/__pycache__/hill.nbi").write_bytes(b"compiled")
    (source / "nms/hill.py").write_bytes(b"GAIN = 1\r\n")
    assert not pending(folder, planned())

    (source / "nms/hill.py").write_bytes(b"GAIN = 2\n")
    with pytest.raises(InputError, match="myotwin itself has changed"):
        Store(folder, planned())
    assert len(read_sweep(folder)[1]) == 2
    assert Store(tmp_path / "new", planned()).decoder_path("tr1", "nms", "guided").name != calibrated.name
