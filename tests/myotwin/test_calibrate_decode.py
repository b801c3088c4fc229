"""The commands `calibrate` and `decode`."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import decoders
from hal import InputError
from hal.files import read
from myotwin.cli import app

MINE = """
import hal

class Mine:
    def __init__(self, recordings):
        self.gain = len(recordings)
    def reset(self):
        self.count = 0
    def step(self, samples, state):
        self.count += len(samples)
        return hal.Command(flexion=self.gain * self.count / 1e5, grip=state.flexion)

make = Mine
"""


def command(*words):
    """In this process, to spare the start-up. Bad input raises."""
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False).stdout


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    """Rest, flexion and extension at 500 Hz in trial.csv, from 100 s on, with the wrist at 30 degrees."""
    monkeypatch.chdir(tmp_path)
    cue = np.repeat([0, 0.5, 0, -0.5, 0, 0.5], 1000)
    emg = (0.01 + np.c_[cue, -cue].clip(min=0)) * np.random.default_rng(0).standard_normal((6000, 2))
    columns = np.c_[100 + np.arange(6000) / 500, emg, cue, np.full(6000, 30)]
    np.savetxt("trial.csv", columns, "%.6f", ",", header="time,FCR,ECR,cue_flexion,angle_flexion", comments="")
    np.savetxt("blind.csv", columns[:, :3], "%.6f", ",", header="time,FCR,ECR", comments="")


def test_files_calibrate_and_decode_as_the_library_does():
    report = json.loads(command("calibrate", "trial.csv", "--out", "d.json", "--option", "tendon=elastic", "--json"))
    assert report["fit"]["r2"]["flexion"] > 0.9
    command("decode", "trial.csv", "--decoder", "d.json", "--out", "out.csv")
    decoder, recording, out = decoders.load("d.json"), read("trial.csv"), table("out.csv")
    assert decoder.parameters.limb.model.tendon == "elastic"
    assert out.dtype.names == ("time", "command_flexion", "moment_flexion")
    np.testing.assert_allclose(out["time"], 100.008 + np.arange(1200) / 100)
    np.testing.assert_array_equal(out["command_flexion"], decoder.decode(recording.emg, recording.poses())[1][:, 0])


def test_the_guided_protocol_keeps_a_recording_that_fits_to_the_same_decoder(tmp_path):
    assert "flexion" in command("calibrate", "--decoder", "ridge", "--subject", "il2", "--out", "d.json")
    command("calibrate", "d.h5", "--decoder", "ridge", "--out", "again.json")
    again, first = decoders.load("again.json"), decoders.load("d.json")
    assert (again.parameters, again.emg, again.fit.r2) == (first.parameters, first.emg, first.fit.r2)


def test_nothing_is_replaced_but_an_earlier_decoding(tmp_path):
    command("calibrate", "trial.csv", "--decoder", "ridge", "--out", "d.json")
    for _ in range(2):
        command("decode", "trial.csv", "--decoder", "d.json", "--out", "out.csv")
    (tmp_path / "angles.csv").write_text("time,angle_flexion\n0,1\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words, message in [
        (("calibrate", "trial.csv", "--out", "d.json"), "already exists"),
        (("calibrate", "trial.csv", "--out", "trial.csv", "--overwrite"), "one of the inputs"),
        (("calibrate", "trial.csv", "--join", "angles.csv", "--out", "angles.csv", "--overwrite"), "one of the inputs"),
        (("decode", "trial.csv", "--decoder", "d.json", "--out", "angles.csv"), "already exists"),
        (("decode", "trial.csv", "--decoder", "d.json", "--out", "trial.csv", "--overwrite"), "one of the inputs"),
        (("decode", "trial.csv", "--decoder", "d.json", "--out", "out.csv", "--channels", "FCR"), "lacks .*ECR"),
    ]:
        with pytest.raises(InputError, match=message):
            command(*words)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_users_own_decoder_is_made_and_stepped_but_not_saved(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    command("decode", "trial.csv", "--decoder", "mine.py:make", "--train", "trial.csv", "--out", "out.csv")
    out = table("out.csv")
    np.testing.assert_allclose(out["command_flexion"], np.arange(5, 6001, 5) / 1e5)
    np.testing.assert_allclose(out["command_grip"], np.radians(30))
    with pytest.raises(InputError, match=r"decode TEST --decoder mine\.py:make --train trial\.csv"):
        command("calibrate", "trial.csv", "--decoder", "mine.py:make", "--out", "d.json")
    (tmp_path / "needy.py").write_text(MINE.replace("len(recordings)", "recordings[0]"))
    with pytest.raises(InputError, match=r"IndexError.*--train FILE"):
        command("decode", "trial.csv", "--decoder", "needy.py:make", "--out", "out.csv")
    (tmp_path / "nan.py").write_text(MINE.replace("state.flexion", "float('nan')"))
    with pytest.raises(InputError, match=r"At 100.01 s .* finite"):
        command("decode", "trial.csv", "--decoder", "nan.py:make", "--out", "out.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("calibrate", "blind.csv", "--out", "d.json"), "has no targets"),
        (("calibrate", "trial.csv", "--option", "tendon", "--out", "d.json"), "KEY=VALUE"),
        (("calibrate", "trial.csv", "--rig", "lab.toml", "--out", "d.json"), "guided protocol"),
        (("calibrate", "--channels", "FCR", "--out", "d.json"), "are for files"),
        (("decode", "trial.csv", "--decoder", "d.json", "--out", "out.mat"), "would hold CSV"),
        (("kinematics", "trial.csv", "--out", "out.mot"), "would hold CSV"),
        (("decode", "trial.csv", "--decoder", "nms", "--out", "out.csv"), "calibrated first"),
        (("decode", "trial.csv", "--decoder", "nsm", "--out", "out.csv"), "Unknown decoder"),
    ],
)
def test_a_mistake_names_its_cure(words, message):
    with pytest.raises(InputError, match=message):
        command(*words)


def test_a_file_that_is_no_decoder_exits_with_2(myotwin):
    done = myotwin("decode", "trial.csv", "--decoder", "trial.csv", "--out", "out.csv")
    assert done.returncode == 2 and "myotwin calibrate" in done.stderr


@pytest.mark.parametrize("attributes", [True, False])
def test_a_decoding_is_replaced_only_while_it_is_unchanged(tmp_path, monkeypatch, attributes):
    if not attributes:
        monkeypatch.delattr("os.setxattr", raising=False)
    words = ("decode", "trial.csv", "--decoder", "ridge+clean", "--train", "trial.csv", "--out")
    for _ in range(2):
        command(*words, "out.csv")
    (tmp_path / "like.csv").write_text("time,command_flexion\n0.01,0.5\n")
    with (tmp_path / "out.csv").open("a") as file:
        file.write("112.01,0.5\n")
    for name in ("like.csv", "out.csv"):
        with pytest.raises(InputError, match="already exists"):
            command(*words, name)


def test_a_fitted_decoder_in_a_file_called_decoders_py(tmp_path):
    (tmp_path / "decoders.py").write_text(MINE + "def load(): return Mine([1, 2])")
    command("decode", "trial.csv", "--decoder", "decoders.py:load", "--out", "out.csv")
    assert table("out.csv")["command_flexion"][-1] == pytest.approx(0.12)


def test_a_file_in_microvolts_that_does_not_say_so_is_refused(shared, tmp_path):
    case = shared / "data/field/unit_mismatch"
    command("calibrate", case / "train.csv", "--decoder", "ridge", "--out", "d.json")
    words = ("decode", case / "test_no_unit.csv", "--decoder", "d.json", "--out", "out.csv")
    with pytest.raises(InputError, match="--unit"):
        command(*words)
    assert not (tmp_path / "out.csv").exists()
    command(*words, "--unit", "uV")
    assert np.median(np.abs(table("out.csv")["command_flexion"][20:80])) == 0


def test_a_folder_of_classes_calibrates(shared):
    classes = "0=rest,1=flexion,2=-flexion,5=pronation,6=-pronation,7=grip"
    words = (shared / "data/labelled/by-column", "--rate", 200, "--classes", classes)
    assert "Opening (cue_grip below 0) was never cued" in command(
        "calibrate", *words, "--decoder", "lda", "--out", "d.json"
    )


def test_a_decoder_is_updated_from_a_file_and_keeps_its_original(tmp_path):
    command("calibrate", "trial.csv", "--decoder", "ridge", "--out", "d.json")
    before = (tmp_path / "d.json").read_text()
    report = json.loads(command("calibrate", "trial.csv", "--from", "d.json", "--out", "u.json", "--json"))
    assert report["decoder"] == "ridge" and report["donning"] == {"order": [0, 1], "gains": [1, 1]}
    assert decoders.load("u.json").donning
    with pytest.raises(InputError, match="Leave out --decoder"):
        command("calibrate", "trial.csv", "--from", "d.json", "--decoder", "lda", "--out", "v.json")
    with pytest.raises(InputError):
        command("calibrate", "trial.csv", "--from", "d.json", "--out", "d.json", "--overwrite")
    assert (tmp_path / "d.json").read_text() == before


def test_the_papers_model_is_updated_from_its_maxima_on_the_donning_that_a_run_has(decoder_text):
    from twin import Twin

    Path("d.json").write_text(decoder_text("nms-2018", "il1"))
    command("calibrate", "--from", "d.json", "--subject", "il1", "--seed", "4", "--set", "day=1", "--out", "u.json")
    recording = read("u.h5")
    assert [set(recording.cues[dof]) for dof in ("flexion", "pronation", "grip")] == [{-1, 0, 1}] * 3
    assert len(decoders.load("u.json").donning.rests) == 8

    twin = Twin("il1", seed=4)
    twin.set(day=1)
    rest = np.vstack([twin.advance_person().samples for _ in range(300)])
    noises = [emg[:4000].std(axis=0) for emg in (rest, recording.emg)]
    assert np.corrcoef(np.log(noises))[0, 1] > 0.8


def test_an_update_is_guided_in_seconds_and_a_run_notices_a_turned_ring():
    import myotwin

    decoder = myotwin.calibrate(decoder="ridge", electrodes="ring", rate_hz=1000, out="d.json")
    command("calibrate", "--from", "d.json", "--out", "u.json")
    recording = read("u.h5")
    assert recording.duration_s < 10 and set(recording.cues["flexion"]) == {0, -0.45}
    assert decoders.load("u.json").donning.order == tuple(range(8))
    for shift_mm, noticed in ((0, False), (40, True)):
        run = myotwin.run("reach", decoder, conditions={"shift_mm": shift_mm}, duration_s=8, rate_hz=1000, record=False)
        assert any("no longer resembles" in note for note in run.notes) == noticed
