"""Recorded subjects wherever a subject goes."""

import numpy as np
import pytest

import decoders
import scenarios
from hal.labelled.holdout import excerpts
from hal.labelled.repetitions import find_repetitions
from scenarios import Setup
from scenarios.measures.resemblance import other_arm_note
from twin import Twin
from twin.recorded import build, load, save

CLASSES = "0=rest,1=flexion,2=-flexion,5=pronation,6=-pronation,7=grip"


def test_a_labs_files_reach_a_closed_loop_report_in_two_commands(command, lab, shared):
    made = command(f"subject {shared}/data/labelled/by-column --rate 200 --classes {CLASSES} --out p01.h5 --json")
    assert made.json["directions"] == ["flexion", "extension", "pronation", "supination", "closing"]
    assert [row["repetitions"] for row in made.json["played"][1:]] == [3] * 5
    ran = command("run reach --subject p01.h5 --decoder lda --out run --json")
    assert ran.json["metrics"]["success_rate"] > 0
    page = (lab / "run" / "report.html").read_text(encoding="utf-8")
    assert "Real EMG, simulated user" in page
    assert "given no targets: opening" in page


@pytest.mark.parametrize("decoder", ["ridge", "classic"])
def test_the_user_steers_recorded_emg_to_targets(people, decoder):
    result = scenarios.run("reach", decoder, Setup(subject=str(people / "whole.h5")), duration_s=25)
    assert result.metrics["success_rate"] >= 0.5
    assert not any("another arm" in note for note in result.notes)


def test_a_short_rest_played_again_and_again_is_not_taken_for_a_stuck_amplifier(made, tmp_path):
    session = made.session(made.singles(2))
    played = made.session([{"flexion": 0.7}], seed=1, hold_s=0.6)
    rest, flexion, _ = find_repetitions([played])
    save(build(excerpts([played], [rest, flexion]), [session]), tmp_path / "brief.h5")
    result = scenarios.run("free", "ridge", Setup(subject=str(tmp_path / "brief.h5")), duration_s=20)
    assert result.fault is None
    twin = Twin(tmp_path / "brief.h5")
    emg = np.vstack([twin.advance_person().samples for _ in range(500)])
    assert len(np.unique(emg, axis=0)) == len(emg)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run clothespin", "needs opening, which was never recorded for closer"),
        ("run mirror", "only held contractions"),
        ("run reach --set posture=e0s0", "posture cannot be laid over"),
    ],
)
def test_what_a_recording_cannot_do_is_refused(command, people, line, message):
    ended = command(f"{line} --decoder ridge --subject {people}/closer.h5")
    assert (ended.code, message in ended.err) == (2, True), ended.err


def test_a_sweep_takes_a_folder_as_its_population(command, lab, people):
    ended = command(f"sweep rest --decoders ridge --subjects {people} --duration 1 --workers 1 --out swept")
    assert ended.code == 0, ended.err
    page = (lab / "swept" / "report.html").read_text(encoding="utf-8")
    assert "real emg" in page.lower()
    assert all(name in (lab / "swept" / "sweep.json").read_text() for name in ("whole.h5", "closer.h5"))


@pytest.mark.parametrize("name", ["ridge", "classic"])
def test_a_decoder_file_without_a_stamp_is_judged_by_the_emg(people, name):
    decoder = decoders.calibrate(name, load(people / "whole.h5").calibration)
    assert other_arm_note(decoder, Setup(subject=str(people / "whole.h5"))) is None
    assert "another arm than that of closer" in other_arm_note(decoder, Setup(subject=str(people / "closer.h5")))


def test_a_decoder_file_remembers_whom_it_was_calibrated_on(people):
    saved = decoders.loads(scenarios.prepare("ridge", Setup(subject=str(people / "whole.h5"))).to_json())
    result = scenarios.run("rest", saved, Setup(subject="il1"), duration_s=0.1)
    assert any("another arm: that of whole, not of il1" in note for note in result.notes)
