import csv
import json
import socket
import time
from collections import Counter
from contextlib import closing
from functools import partial
from unittest.mock import Mock

import pytest

from myotwin import __version__
from myotwin.sweep import carry_out, design, driver
from myotwin.sweep.cluster import _Checked
from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.local import LocalPool
from myotwin.sweep.plan import digest
from myotwin.sweep.pool import Failure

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
    line = f"sweep quick.py --decoders ridge,mine.py:dies_once {FLAGS}"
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
    decoders = "mine.py:raises,mine.py:dies,mine.py:unfit"
    ended = command(f"sweep quick.py --decoders {decoders} {FLAGS} --out a")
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
    assert inline.kinds == {"Record": 1, "Fit": 2, "Play": 5}
    rows = carry_out(plan, lab / "a")
    assert inline.kinds == {"Record": 1, "Fit": 2, "Play": 7}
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
