import csv
import json
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import decoders
import myotwin
import scenarios
from decoders.saved import DecoderFile
from hal import Command, InputError
from myotwin import __version__
from myotwin.sweep import carry_out, design, driver
from myotwin.sweep.cluster import _Checked
from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.loaded import digest
from myotwin.sweep.local import LocalPool
from myotwin.sweep.pool import Failure
from myotwin.sweep.sources import Lineup
from scenarios.measures import resemblance, response

FLAGS = "--subjects 1 --set dead=none,BIC --duration 4 --json"


class Died(BaseException):
    """Stands for the death of a worker."""


class InlinePool:
    """Does each job in this process, and keeps count."""

    def __init__(self):
        self.waiting, self.kinds = [], Counter()

    @property
    def has_room(self):
        return not self.waiting

    def submit(self, job):
        self.waiting.append(job)

    def wait(self):
        job = self.waiting.pop()
        sys.modules.pop("helper", None)  # a worker has imported nothing of a user's
        self.kinds[type(job).__name__] += 1
        try:
            return job, job()
        except Died:
            return job, Failure("It died.", lost=True, retry=True)

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    pool = InlinePool()
    monkeypatch.setattr(driver, "LocalPool", lambda *_: pool)
    return pool


def test_a_cluster_that_loses_a_worker_gives_what_local_processes_give(command, lab):
    distributed = pytest.importorskip("distributed")
    line = f"sweep quick.py --decoders ridge,mine.py:dies_once {FLAGS} --response-each-run"
    local = command(f"{line} --workers 2 --out local")
    assert (local.code, len(local.json["runs"]), local.json["failed"]) == (0, 4, 0)
    assert len({row["metrics"]["response_ms"] for row in local.json["runs"]}) > 2
    (lab / "died").unlink()

    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        workers = {str(nanny.pid) for nanny in cluster.workers.values()}
        remote = command(f"{line} --scheduler {cluster.scheduler_address} --out remote")
    assert (lab / "died").read_text() in workers
    assert remote.code == 0, remote.err
    assert json.loads(remote.out.splitlines()[-1]) == local.json  # these workers share our standard output
    assert (lab / "remote/runs.csv").read_bytes() == (lab / "local/runs.csv").read_bytes()


def test_failures_cost_only_their_own_runs(command, lab, inline, monkeypatch):
    monkeypatch.setattr("os._exit", Mock(side_effect=Died))
    failing = "mine.py:raises,mine.py:dies,mine.py:unfit"
    ended = command(f"sweep quick.py --decoders {failing} {FLAGS} --out a")
    errors = [row["error"] for row in ended.json["runs"]]
    assert (ended.code, errors[0], errors[2]) == (3, None, None)
    assert "ZeroDivisionError" in errors[1]
    assert ended.json["runs"][1]["metrics"]["success_rate"] == 1
    assert errors[3] == "It died."
    assert all("nothing to learn" in error for error in errors[4:])
    assert "4 failed runs" in (lab / "a/report.html").read_text(encoding="utf-8")


def test_an_interrupted_sweep_resumes_and_nothing_is_calibrated_twice(lab, inline):
    def interrupt(share):
        if share > 0.7:
            raise KeyboardInterrupt

    plan = design(["quick.py"], ["ridge", "lda", "mine.py:make"], ["il1"], seeds=3, duration_s=0.1)
    with pytest.raises(KeyboardInterrupt):
        carry_out(plan, lab / "a", progress=interrupt)
    assert inline.kinds == {"Record": 1, "Fit": 2, "Examine": 2, "Play": 5}
    rows = carry_out(plan, lab / "a")
    assert inline.kinds == {"Record": 1, "Fit": 2, "Examine": 3, "Play": 7}
    assert len((lab / "made.log").read_text().split()) == 1
    assert [(row.decoder, row.seed, row.status) for row in rows] == [(r.decoder, r.seed, "ok") for r in plan.runs()]


def test_a_row_is_the_run_of_the_same_flags_and_requirements_set_the_exit_code(command, lab, inline):
    flags = "--set load_kg=1 --duration 0.5"
    line = f"sweep quick.py --decoders ridge --subjects il1 {flags} --out a --require"
    met, unmet = command(f"{line} response_ms>0 --holds mine>1"), command(f"{line} response_ms<1")
    assert (met.code, unmet.code, "Not met: response_ms<1" in unmet.err) == (0, 1, True)
    assert "load_kg=1" in met.out and "no run gave mine" in met.err
    single = command(f"run quick.py --decoder ridge --subject il1 {flags} --json").json["metrics"]
    with (lab / "a/runs.csv").open(newline="") as table:
        (row,) = csv.DictReader(table)
    assert float(row["response_ms"]) == single["response_ms"]
    page = (lab / "a/report.html").read_bytes()
    assert command("report a").code == 0
    assert (lab / "a/report.html").read_bytes() == page


def responses(result):
    """By seed and conditions, each row's `response_ms`."""
    assert all(row.status == "ok" for row in result.rows)
    return {(row.seed, *row.conditions.values()): row.metrics["response_ms"] for row in result.rows}


@pytest.fixture
def timings(monkeypatch):
    """Counts the times that a response is measured, on a short staircase."""
    monkeypatch.setattr(response, "STAIRCASE", response.STAIRCASE[:2])
    timed = Mock(wraps=response.start)
    monkeypatch.setattr(response, "start", timed)
    return timed


@pytest.mark.parametrize("decoder", ["ridge", lambda given: decoders.calibrate("ridge", given)], ids=["saved", "own"])
def test_the_response_is_timed_once_and_never_stands_for_a_disturbed_run(lab, inline, timings, decoder):
    levels = {"delay_ms": [0, 100], "cable": [0, 1]}
    result = myotwin.sweep("quick.py", decoder, "il1", seeds=2, levels=levels, duration_s=0.1)
    found = responses(result)
    assert timings.call_count == 1
    assert 20 < found[0, 0, 0] == found[1, 0, 0] < 200
    assert found[1, 100, 0] == found[0, 0, 0] + 100
    assert [found[seed, delay_ms, 1] for seed in (0, 1) for delay_ms in (0, 100)] == [None] * 4
    assert any("--response-each-run" in note for note in result.notes)


def test_a_shared_response_does_not_depend_on_resuming_and_a_threshold_may_ask_for_each(lab, inline, timings):
    sweep = partial(myotwin.sweep, "quick.py", "ridge", "il1", duration_s=0.1)
    larger = {"seeds": 2, "levels": {"cable": [0, 1]}}
    sweep(levels={"cable": [1]}, out="a")
    assert timings.call_count == 0
    resumed = sweep(**larger, out="a")
    assert resumed.rows == sweep(**larger).rows

    judged = sweep(**larger, out="a", require="response_ms<500")
    assert judged.met and len(set(responses(judged).values()) - {None}) == 4
    again = sweep(**larger, out="a")
    assert (again.rows, again.reused.new_runs) == (resumed.rows, 0)


def test_a_script_that_disturbs_the_twin_itself_gets_no_undisturbed_response(lab, inline, timings):
    with (lab / "quick.py").open("a") as script:
        script.write("SCENARIO = Scenario('later', Brief, timeline=[(0.05, {'mains': 1})], calibration=Brief)")
    (row,) = myotwin.sweep("quick.py", "ridge", "il1", duration_s=0.1).rows
    assert (row.status, row.metrics["response_ms"], row.metrics["steps_tried"]) == ("ok", None, None)


def test_a_decoder_of_another_arm_is_tried_once_and_every_run_says_so(lab, inline, monkeypatch):
    class Flexes:
        def reset(self):
            pass

        def step(self, samples, state):
            return Command(flexion=float(samples[:, 0].std() > 0.01))

    tried = Mock(wraps=resemblance.arm_note)
    monkeypatch.setattr(resemblance, "arm_note", tried)
    result = myotwin.sweep("quick.py", Flexes(), "il1", seeds=3, duration_s=0.1)
    assert tried.call_count == 1
    assert any("another arm" in note and "3 runs" in note for note in result.notes)


def test_a_worker_parses_a_decoder_file_once_and_again_when_it_has_changed(lab, inline, monkeypatch):
    parsed = Mock(wraps=DecoderFile.from_json)
    monkeypatch.setattr(DecoderFile, "from_json", parsed)
    responses_ms = []
    for name in ("ridge", "lda"):
        decoders.save(scenarios.prepare(name, scenario="quick.py"), "D.json")
        result = myotwin.sweep("quick.py", "D.json+clean", "tr1", seeds=3, duration_s=0.1)
        responses_ms.append(result.rows[0].metrics["response_ms"])
    assert parsed.call_count == 2 * 2  # by the sweep's own process, and by its worker
    assert responses_ms[0] != responses_ms[1]


def test_a_decoder_is_made_once_with_the_options_that_it_shares():
    gains = []

    def load(gain: float = 1.0):
        gains.append(gain)
        return SimpleNamespace(reset=print, step=print)

    lineup = Lineup({"mine": load, "ridge": "ridge"}, {"gain": "2", "penalty": "0.5"})
    assert gains == [2.0]
    assert lineup.options == {"mine": {"gain": "2"}, "ridge": {"penalty": "0.5"}}


def test_a_job_that_hangs_is_ended():
    job = partial(time.sleep, 1000)
    job.size = 1
    with closing(LocalPool(1, timeout_s=0.1)) as pool:
        pool.submit(job)
        assert "--timeout" in pool.wait()[1].reason
        assert pool.has_room


def test_a_scheduler_that_does_not_answer_is_named(command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("myotwin.sweep.cluster.CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ended = command(f"sweep reach --out a --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (ended.code, "No Dask scheduler answers" in ended.err) == (2, True)


def test_a_worker_with_other_code_or_files_refuses_its_job(lab):
    files = {str(lab / "mine.py"): digest(lab / "mine.py")}
    assert _Checked(lambda: "done", fingerprint(), files)() == "done"
    assert "Install the same source" in str(_Checked(lambda: "done", __version__, files)())
    (lab / "mine.py").write_text("changed")
    assert "another version" in str(_Checked(lambda: "done", fingerprint(), files)())


WEIGHTED = """
from pathlib import Path
import helper
from decoders.saved import DecoderFile
from hal import Command

class Steady:
    def __init__(self, speed): self.speed = speed
    def reset(self): pass
    def step(self, samples, state): return Command(flexion=self.speed * (state.flexion < 0.48))

def load():
    weights = next(Path(__file__).parent.glob("weights.*"))
    return Steady(helper.SIGN * float(weights.read_text()))

def never_called():
    return "model.onnx"
"""


@pytest.mark.parametrize("changed", ["weights.txt", "helper.py", "model.onnx"])
def test_a_change_to_what_a_decoder_loads_is_noticed_and_reuse_is_said(command, lab, inline, changed, monkeypatch):
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if not Path(folder, "helper.py").exists()])
    for name, text in {
        "weighted.py": WEIGHTED,
        "helper.py": "SIGN = 1",
        "weights.txt": "0.8",
        "model.onnx": "",
    }.items():
        (lab / name).write_text(text)
    sys.modules.pop("helper", None)
    line = "sweep quick.py --decoders weighted.py:load --subjects il1 --duration 2 --out a --json"
    first, again = command(line), command(line)
    assert inline.kinds == {"Examine": 1, "Play": 1}
    assert first.json["runs"][0]["metrics"]["success_rate"] == 1
    assert (first.json["reused"]["runs"], again.json["reused"]["runs"]) == (0, 1)
    assert "Nothing was reused" in first.err and "not run again: 1 runs" in again.err

    (lab / changed).write_text("SIGN = -1" if changed == "helper.py" else "0.0")
    refused = command(line)
    assert (refused.code, f"{changed}, which has changed" in refused.err) == (2, True), refused.err


def test_a_decoder_that_stops_for_good_and_a_run_without_trials_fail_a_requirement(lab, inline):
    class Stops:
        def reset(self):
            pass

        def step(self, samples, state):
            return Command(flexion=0.8 * (state.flexion < 0.48 and state.time_s < 4))

    def met(duration_s):
        return myotwin.sweep("quick.py", Stops(), "il1", duration_s=duration_s, require="success_rate>=0.95")

    assert met(2).met
    stopped, empty = met(8), met(0.1)
    assert stopped.rows[0].metrics | {"trials": 2, "success_rate": 0.5} == stopped.rows[0].metrics
    assert not stopped.met
    assert "scored no trial" in empty.verdicts[0].breaches[0]


def test_options_and_training_files_reach_the_decoders_that_take_them(lab, inline, monkeypatch):
    def make(recordings, speed=0.0):
        from mine import Steady

        (lab / "seen").write_text(f"{speed} {recordings[0].name}")
        return Steady(recordings)

    recording = scenarios.record_calibration(scenarios.Setup(subject="il1"), "ridge", "quick.py")
    flags = {"duration_s": 0.1, "train": [replace(recording, name="mine")], "out": lab / "a"}
    options = {"speed": "0.5", "wide:dead_zone": 0.3}
    monkeypatch.syspath_prepend(lab)
    monkeypatch.delitem(sys.modules, "mine", raising=False)  # another test's
    result = myotwin.sweep("quick.py", {"wide": "ridge", "own": make}, "il1,tr1", options=options, **flags)
    assert inline.kinds == {"Fit": 1, "Examine": 2, "Play": 4}
    assert (lab / "seen").read_text() == "0.5 mine"
    (saved,) = (lab / "a/decoders").iterdir()
    assert saved.read_text() == myotwin.calibrate(flags["train"], "ridge", options={"dead_zone": 0.3}).to_json()
    assert list(result.to_dataframe()["decoder"]) == ["wide", "wide", "own", "own"]
    assert "<table>" in result._repr_html_()
    with pytest.raises(InputError, match="options"):
        myotwin.sweep("quick.py", {"wide": "ridge", "own": make}, "il1,tr1", **flags)


def test_a_script_needs_no_main_guard_to_sweep_its_own_function(lab):
    script = """
import myotwin, time
from decoders.saved import DecoderFile
from hal import Command
class Slow:
    def reset(self): pass
    def step(self, samples, state):
        time.sleep(0.015 * (0.3 < state.time_s < 0.5))
        return Command(flexion=0.8 * (state.flexion < 0.48))
print(myotwin.sweep("quick.py", lambda: Slow(), ["il1"], duration_s=2, workers=1))
"""
    (lab / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=300)
    assert "100 %" in done.stdout and "cannot keep up" in done.stdout, done.stdout + done.stderr
