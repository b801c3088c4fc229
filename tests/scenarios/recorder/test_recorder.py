import json
import os
import subprocess
import sys
import threading
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from hal import DeviceFault, EmgBlock, Goal, InputError
from hal.files import open_run, read
from hal.files.run import journal, layout, writer
from scenarios import recorder
from scenarios.observer import Result
from scenarios.recorder import Recorder

RESULT = Result({}, {"success_rate": np.float64(1), "path_r2": float("nan")}, [{"trial": 0}], 1.0)
posix = pytest.mark.skipif(os.name != "posix", reason="needs resource limits")


def record(path, stage, frames, result=RESULT, overwrite=False):
    observer = Recorder(path, overwrite)
    observer.begin(stage)
    for frame in frames:
        observer.see(frame)
    observer.end(result)
    return path


def frames_in(path, scripted):
    """How many frames plain h5py finds, all of them right."""
    with h5py.File(path) as file:
        emg, states, events = file["emg"][()], file["states"][()], file["events"][()]
        assert json.loads(file["settings"][()])["seed"] == 7
    assert np.array_equal(emg, scripted.samples(0, len(emg)))
    assert np.array_equal(states[:, 0], np.arange(len(states)) / 1e4)
    assert [text.decode() for text in events["text"]] == [f"Step {n}" for n in range(len(events))]
    return min(len(emg) // 20, len(states))


def test_a_run_reads_back_whole(tmp_path, scripted):
    decoder = SimpleNamespace(to_json=lambda: '{"a": 1}', signals=lambda: {"moment_flexion": 2.5})
    frames = [scripted.frame(n, Goal("Go", target={"grip": 0.5}, trial=n // 100)) for n in range(250)]
    with open_run(record(tmp_path / "new" / "run.h5", scripted.stage(decoder), frames)) as run:
        assert (run.frames, run.duration_s, run.finished, run.info) == (250, 2.5, True, scripted.INFO)
        assert (run.decoder, run.settings["seed"], run.trials) == ('{"a": 1}', 7, [{"trial": 0}])
        assert run.metrics == {"success_rate": 1, "path_r2": None}
        expected = {"sent_grip": 0.25, "decoded_grip": 0.5, "target_grip": 0.5, "signal_moment_flexion": 2.5}
        assert {name: set(run.column(name)) for name in expected} == {k: {v} for k, v in expected.items()}
        assert np.isnan(run.column("target_flexion")).all()
        assert [(e.frame, e.text) for e in run.events if e.kind == "trial"] == [(0, "0"), (100, "1"), (200, "2")]
        assert run.picture is None


def test_steps_keep_uneven_blocks_and_losses_show_as_gaps(tmp_path, scripted):
    ends = [0, 7, 7, 60, 61, 100]
    blocks = [EmgBlock(scripted.samples(a, b), a, 40 * (a == 60)) for a, b in pairwise(ends)]
    frames = [scripted.frame(n)._replace(emg=block) for n, block in enumerate(blocks)]
    path = record(tmp_path / "run.h5", scripted.stage(), frames)
    with open_run(path) as run:
        for (samples, state), frame in zip(run.steps(), frames, strict=True):
            assert np.array_equal(samples, frame.emg.samples) and state == frame.state
    assert read(path).notes == ("1 gap in time, 0.02 s in all, at 0.0295 s",)


def test_a_calibration_reads_back_with_cues_and_angles(tmp_path, scripted):
    frames = [scripted.frame(n, Goal(effort={"grip": -0.3} if n >= 10 else {})) for n in range(30)]
    recording = read(record(tmp_path / "calibration.h5", scripted.stage(), frames))
    assert list(recording.cues) == ["grip"] and list(recording.angles) == ["flexion", "grip"]
    assert np.array_equal(recording.cues["grip"], np.repeat([0, -0.3], [200, 400]))
    assert np.array_equal(recording.angles["flexion"], np.repeat(np.arange(30) / 1e4, 20))


def test_a_mirrored_calibration_reads_back_with_the_limbs_motion(tmp_path, scripted):
    mirrored = Goal(mirror={"flexion": 0.2}, limb_angles={"flexion": 0.3}, limb_moments={"flexion": 1.5})
    frames = [scripted.frame(0, Goal(effort={"flexion": 1})), scripted.frame(1, mirrored)]
    recording = read(record(tmp_path / "calibration.h5", scripted.stage(), frames))
    series = [targets["flexion"][::20] for targets in (recording.cues, recording.angles, recording.moments)]
    np.testing.assert_array_equal(series, [[1, np.nan], [np.nan, 0.3], [np.nan, 1.5]])


def test_a_fault_before_the_first_frame_is_recorded(tmp_path, scripted):
    with open_run(record(tmp_path / "run.h5", scripted.stage(), [], Result({}, {}, [], 0, "No EMG"))) as run:
        assert (run.frames, run.duration_s, run.fault, run.events[0].kind) == (0, 0, "No EMG", "fault")


def test_an_existing_file_is_replaced_only_on_request(tmp_path, scripted):
    path = tmp_path / "run.h5"
    path.write_text("precious")
    with pytest.raises(InputError, match="--overwrite"):
        Recorder(path)
    assert path.read_text() == "precious"
    assert frames_in(record(path, scripted.stage(), [scripted.frame(0)], overwrite=True), scripted) == 1


def test_a_newer_file_is_refused(tmp_path, scripted):
    with h5py.File(record(tmp_path / "run.h5", scripted.stage(), []), "r+") as file:
        file.attrs["version"] = layout.VERSION + 1
    with pytest.raises(InputError, match="Update myotwin"):
        open_run(tmp_path / "run.h5")


def test_the_loop_does_not_wait_for_a_stalled_disk(tmp_path, scripted, monkeypatch):
    disk_answers, put = threading.Event(), journal.Journal._put
    monkeypatch.setattr(journal.Journal, "_put", lambda *arguments: disk_answers.wait(60) and put(*arguments))
    observer = Recorder(tmp_path / "run.h5")
    observer.begin(scripted.stage())
    for number in range(500):
        observer.see(scripted.frame(number))
    assert observer.path.stat().st_size == 0
    disk_answers.set()
    observer.end(RESULT)
    assert frames_in(observer.path, scripted) == 500


def test_a_backlog_is_bounded(tmp_path, scripted, monkeypatch):
    disk_answers, put = threading.Event(), journal.Journal._put
    monkeypatch.setattr(journal.Journal, "_put", lambda *arguments: disk_answers.wait(60) and put(*arguments))
    monkeypatch.setattr(recorder, "_BACKLOG_BYTES", 10**6)
    observer = Recorder(tmp_path / "run.h5")
    observer.begin(scripted.stage())
    with pytest.raises(DeviceFault, match="cannot keep up"):
        for number in range(500):
            observer.see(scripted.frame(number))
    disk_answers.set()
    observer.end(RESULT)


def test_the_file_is_valid_after_every_single_write(tmp_path, scripted, monkeypatch):
    """A kill may come between any two writes, also while a node of the chunk index is being split."""
    path, found, put = tmp_path / "run.h5", [], journal.Journal._put

    def put_and_look(*arguments):
        put(*arguments)
        with open_run(path) as run:
            found.append(run.frames)
        assert frames_in(path, scripted) >= found[-1]

    monkeypatch.setattr(writer, "_CHUNK_BYTES", 1)
    run = writer.RunWriter(path)
    rig = json.dumps({"dofs": [], "scheme": {"kind": "simultaneous", "dofs": []}})
    run.start(scripted.INFO, (), {"settings": '{"seed": 7}', "rig": rig, "decoder": ""})
    monkeypatch.setattr(journal.Journal, "_put", put_and_look)
    for step in range(6):
        numbers = range(30 * step, 30 * step + 30)
        rows = np.array([layout.row(scripted.frame(n), n / 100, 20 * n + 20) for n in numbers])
        run.append(scripted.samples(600 * step, 600 * step + 600), rows, [layout.Event(0, 0, "prompt", f"Step {step}")])
    run.close()
    assert found == sorted(found) and found[-1] == 180
    assert path.read_bytes().count(b"TREE\x01\x00") > 6, "the index must have been split"


def start(scripted, path, size_limit):
    command = [sys.executable, scripted.path, path, str(size_limit)]
    environment = {**os.environ, "PYTHONPATH": str(Path(recorder.__file__).parent.parent)}
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment)


@posix
def test_a_killed_run_opens_with_plain_h5py(tmp_path, scripted):
    path = tmp_path / "run.h5"
    with start(scripted, path, 2**30) as process:
        for _ in process.stdout:
            if path.stat().st_size > 3e6:
                break
        process.kill()
    assert frames_in(path, scripted) > 2000
    assert "broke off" in read(path).notes[0]


@posix
def test_a_full_disk_stops_the_run_and_keeps_what_fitted(tmp_path, scripted):
    path = tmp_path / "run.h5"
    with start(scripted, path, 2_000_000) as process:
        _, errors = process.communicate()
    assert errors.startswith("Cannot go on recording") and "Traceback" not in errors
    assert frames_in(path, scripted) > 1200
