"""Where commands write: refused early, never over an input, and with nothing stale left beside the result."""

import errno
import os

import numpy as np
import pytest

RUN = "run quick.py --duration 0.2 --out a"


@pytest.mark.parametrize("obstacle", ["a file", "a read-only disk"])
@pytest.mark.parametrize(
    "line",
    [
        "calibrate --out {}/d.json",
        "calibrate absent.csv --out {}/d.json",
        "decode absent.csv --decoder absent.json --out {}/a.csv",
        "convert absent.csv {}/a.mat",
        "kinematics absent.trc --out {}/a.csv",
        "model absent.osim --out {}/a.xml",
        "emulate muovi --subject absent --write-rig {}/lab.toml",
        "report mine.py --out {}/a.html",
        "run quick.py --decoder mine.py:make --out {}/a",
        "demo --out {}/a",
    ],
)
def test_an_output_that_cannot_be_written_is_found_first(command, lab, monkeypatch, line, obstacle):
    def refuse(**_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    if obstacle == "a file":
        (lab / "place").touch()
    else:
        monkeypatch.setattr("hal.files.output.TemporaryFile", refuse)
    ended = command(line.format("place/below"))
    assert (ended.code, ended.out) == (2, "")
    assert ended.err.startswith("myotwin: Cannot write place")


def test_a_run_leaves_nothing_of_an_earlier_one_but_the_decoder_that_it_uses(command, lab, monkeypatch):
    def held():
        return {path.name: path.read_bytes() for path in (lab / "a").iterdir()}

    monkeypatch.setattr("myotwin.report.write_report", lambda *_: None)
    monkeypatch.setattr("twin.body.picture", lambda world: np.zeros((1, 1, 3), np.uint8))  # drawing takes a second
    assert command(f"{RUN} --decoder ridge").code == 0
    (lab / "a/notes.txt").write_text("mine")
    first = held()

    assert command(f"{RUN} --decoder mine.py:absent --overwrite").code == 2
    (lab / "replay.toml").write_text('[emg]\ndevice = "replay"\nfile = "a/run.h5"\n[prosthesis]\ndevice = "twin"')
    assert "one of the inputs" in command(f"{RUN} --decoder a/decoder.json --rig replay.toml --overwrite").err
    assert held() == first

    assert command(f"{RUN} --decoder a/decoder.json --seed 1 --overwrite").code == 0
    assert [name for name, content in held().items() if content != first[name]] == ["run.h5"]

    assert command(f"{RUN} --decoder mine.py:make --overwrite").code == 0
    assert set(held()) == {"run.h5", "calibration.h5", "notes.txt"}

    (lab / "elsewhere.json").write_bytes(first["decoder.json"])
    (lab / "a/run.h5").unlink()
    assert "already holds calibration.h5" in command(f"{RUN} --decoder elsewhere.json").err
    assert command(f"{RUN} --decoder elsewhere.json --overwrite").code == 0
    assert set(held()) == {"run.h5", "notes.txt"}


def test_a_subject_without_a_mapping_takes_the_old_mapping_with_it(command, lab):
    (lab / "a-mapping.xml").write_text("of another subject")
    assert command("model --muscles FCR --out a.xml").code == 2
    assert command("model --muscles FCR --out a.xml --overwrite").code == 0
    assert [path.name for path in lab.glob("*.xml")] == ["a.xml"]
