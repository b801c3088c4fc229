import json
from dataclasses import replace

import numpy as np
import pytest

import decoders
from hal import EmgInfo, InputError, ProsthesisState, Recording
from hal.signal.agreement import r_squared

QUICK = {"rounds": 1, "networks": 1}


def cut(recording, rows):
    angles = {dof: values[rows] for dof, values in recording.angles.items()}
    return Recording(recording.info, recording.time[rows], recording.emg[rows], angles=angles)


def r2_on(decoder, recording):
    rows, outputs = decoder.decode(recording.emg)
    return r_squared(recording.angles["flexion"][rows], outputs[:, decoder.columns.index("angle_flexion")])


@pytest.fixture(scope="module")
def text(ramps):
    """Calibrated on two files with different offsets, a dead channel, and gaps in the angle."""
    recording = ramps()
    recording.emg[:, 3] = 0.0
    recording.angles["flexion"][3000:3600] = recording.angles["flexion"][20000:20100] = np.nan
    first, second = cut(recording, slice(13000)), cut(recording, slice(13000, None))
    return decoders.calibrate("nms-units", [first, replace(second, emg=second.emg + 50)], QUICK).to_json()


def altered(text, **rules):
    saved = json.loads(text)
    saved["parameters"]["rules"] |= rules
    return saved


def test_it_decodes_new_movements(text, ramps):
    decoder, recording = decoders.loads(text), ramps(seed=1)
    assert r2_on(decoder, recording) > 0.9
    assert decoder.fit.suspect_channels["G1r1c4"] == "dead: left out"
    assert min(decoder.fit.details["units_by_muscle"].values()) >= 3


def test_the_units_alone_drive_the_wrist(text, ramps):
    saved = altered(text, quorum=1, fallback=False)
    saved["parameters"]["networks"][-1]["bias"][0] = 1e3  # it would saturate a muscle
    assert r2_on(decoders.loads(json.dumps(saved)), ramps(seed=1)) > 0.8


@pytest.mark.parametrize("step_s", [0.01, 0.09])
def test_it_is_causal_and_independent_of_the_blocks(text, ramps, step_s):
    emg, decoder = ramps(seed=1).emg[:6000], decoders.loads(json.dumps(altered(text, step_s=step_s)))
    whole = decoder.decode(emg)[1]
    decoder.reset()
    blocks = np.split(emg, np.sort(np.random.default_rng(0).integers(0, len(emg), 150)))
    assert np.array_equal(np.vstack([decoder.decode(block)[1] for block in blocks]), whole)
    assert np.array_equal(whole, decoders.loads(text).decode(emg)[1]) == (step_s == 0.01)


def test_the_prosthesis_is_steered_to_the_pose(text, ramps):
    emg, decoder = ramps(seed=1).emg, decoders.loads(text)
    assert decoder.step(emg[:1000], ProsthesisState(flexion=0.5)).flexion == -1
    assert decoder.step(emg[1000:4400], ProsthesisState(flexion=0.5)).flexion == 1


def test_behind_cleaning_it_keeps_its_units_and_survives_the_mains(ramps):
    decoder, recording = decoders.calibrate("nms-units+clean", [ramps()], QUICK), ramps(seed=1)
    assert min(decoder.fit.details["units_by_muscle"].values()) >= 3 and r2_on(decoder, recording) > 0.9
    hum = np.outer(np.sin(2 * np.pi * 50 * recording.time), np.linspace(1, 3, 16))
    decoder.reset()
    assert r2_on(decoder, replace(recording, emg=recording.emg + hum)) > 0.8


def test_another_rate_is_refused(text):
    decoder = decoders.loads(text)
    with pytest.raises(InputError, match="only at 2048 Hz"):
        decoder.bind(EmgInfo(2000, decoder.emg.names))


@pytest.mark.parametrize("key", ["filters", "sound", "resting", "networks"])
def test_a_damaged_file_is_refused(text, key):
    saved = json.loads(text)
    saved["parameters"][key] = saved["parameters"][key][:1]
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(json.dumps(saved))


def test_without_units_the_networks_stand_in_and_the_report_says_so(ramps):
    decoder = decoders.calibrate("nms-units", [ramps(units=0)], QUICK)
    assert decoder.fit.details["units_assigned"] == 0 and "No motor unit" in decoder.fit.notes[0]
    assert r2_on(decoders.loads(decoder.to_json()), ramps(seed=1, units=0)) > 0.9
    with pytest.raises(InputError, match="nothing would move"):
        decoders.calibrate("nms-units", [cut(ramps(units=0), slice(13000))], QUICK | {"fallback": False})


def test_units_that_never_change_shape_are_level_with_networks_without_a_history(ramps, monkeypatch):
    monkeypatch.setattr("decoders.units.calibration.HISTORY_S", [])
    options = QUICK | {"compare": True, "unit_share": 1}
    scores = decoders.calibrate("nms-units", [ramps()], options).fit.details["comparison"]
    units, networks = (scores[method]["r2"]["flexion"] for method in ("nms-units", "nms-units without units"))
    assert units > 0.9 and 0 < abs(units - networks) < 0.01


def test_the_comparison_scores_held_out_repetitions(ramps):
    recording = ramps()
    scores = decoders.calibrate("nms-units", [recording], QUICK | {"compare": True}).fit.details["comparison"]
    r2 = {method: figures["r2"]["flexion"] for method, figures in scores.items()}
    assert min(r2["nms-units"], r2["nms-units on units alone"], r2["td"], r2["td+dsc"]) > 0.8
    # These units never change shape, so they should do about as well as the networks; but they must have had a part.
    assert 0 < abs(r2["nms-units"] - r2["nms-units without units"]) < 0.02
    with pytest.raises(InputError, match="3 repetitions"):
        decoders.calibrate("nms-units", [cut(recording, slice(13000))], {"compare": True})


def test_unsuitable_recordings(ramps):
    recording = ramps()
    for unsuitable, message in [
        ([cut(recording, slice(5000))], "too short to decompose"),
        ([replace(recording, angles={"grip": recording.angles["flexion"]})], "angles only for grip"),
        ([replace(recording, cues={"flexion": recording.angles["flexion"]})], "has cues"),
        ([recording, replace(recording, info=EmgInfo(2000, recording.info.names))], "same rate"),
        ([replace(recording, info=replace(recording.info, envelopes=True))], "needs raw EMG"),
    ]:
        with pytest.raises(InputError, match=message):
            decoders.calibrate("nms-units", unsuitable)
