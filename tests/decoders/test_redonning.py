"""`decoders.update`, and the note that the EMG no longer resembles the calibration."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoders
from hal import EmgInfo, InputError, Recording
from hal.files import read
from myotwin.scoring import score

INFO = EmgInfo(500, tuple(f"emg{number}" for number in range(1, 9)))
AMPLITUDES = {
    (0, 0): [0] * 8,
    (-1, 0): [9, 3, 1, 0.3, 0.2, 0.3, 0.4, 0.8],
    (1, 0): [0.3, 0.3, 0.6, 3, 8, 5, 1, 0.4],
    (0, 1): [1, 1, 4, 2, 1, 1, 5, 3],
}


def recording(cues=tuple(AMPLITUDES), order=slice(None), gain=1.0, seed=1):
    """Three seconds of each cue. Channel k lies where channel `order[k]` lay."""
    amplitudes = np.repeat([AMPLITUDES[cue] for cue in cues], 1500, axis=0)[:, order]
    emg = np.hypot(0.1, gain * amplitudes) * np.random.default_rng(seed).standard_normal(amplitudes.shape)
    flexion, grip = np.repeat(np.array(cues, float), 1500, axis=0).T
    return Recording(INFO, np.arange(len(emg)) / 500, emg, {"flexion": flexion, "grip": grip}, name="take")


def quick(**changes):
    return recording([(0, 0), (-1, 0)], seed=2, **changes)


@cache
def text(name):
    return decoders.calibrate(name, [recording(seed=0)], {"without": "repair"} if name == "nms" else {}).to_json()


def r2(decoder, test):
    return score([test], decoder).metrics["mean_r2"]


@given(places=st.integers(0, 7), side=st.sampled_from([1, -1]))
def test_any_turn_or_flip_of_the_ring_is_undone(places, side):
    order = np.roll(np.arange(8)[::side], places)
    updated = decoders.update(decoders.loads(text("ridge")), [quick(order=order)])
    assert order[list(updated.donning.order)].tolist() == list(range(8))
    assert ("upside down" in updated.fit.notes[0]) == (side < 0)


@pytest.mark.parametrize("name", ["nms", "lda", "ridge+clean"])
def test_one_contraction_restores_the_motions_that_it_did_not_show(name):
    decoder, order = decoders.loads(text(name)), np.roll(np.arange(8), 2)
    updated = decoders.loads(decoders.update(decoder, [quick(order=order)]).to_json())
    assert r2(decoder, recording(order=order)) < 0.3
    assert r2(updated, recording(order=order)) > r2(decoder, recording()) - 0.05 > 0.8
    assert decoder.to_json() == text(name)


def test_a_second_update_replaces_the_first():
    once = decoders.update(decoders.loads(text("ridge")), [quick(order=np.roll(np.arange(8), 1))])
    assert decoders.update(once, [quick()]).donning.order == tuple(range(8))


def test_weak_emg_is_amplified_but_never_so_far_that_rest_gets_loud():
    gains = np.array(decoders.update(decoders.loads(text("ridge")), [quick(gain=0.2)]).donning.gains)
    assert gains.mean() > 1.15 and gains.max() < 1.45


def test_the_guard_hears_of_the_channels_as_they_lie_now():
    order = np.roll(np.arange(8), 3)
    updated = decoders.update(decoders.loads(text("nms")), [quick(order=order)])
    levels = updated.calibration_levels
    assert levels.info.names[np.argmax(levels.peak)] == "emg4"


def test_a_file_without_patterns_is_updated_by_trying_each_turn():
    saved = json.loads(text("lda"))
    del saved["fit"]["patterns"]
    order = np.roll(np.arange(8), -1)
    assert r2(decoders.update(decoders.loads(json.dumps(saved)), [quick(order=order)]), recording(order=order)) > 0.9


def test_a_file_without_patterns_or_a_ring_gets_the_gain_that_restores_its_speed():
    muscles = EmgInfo(500, ("BIC", "PT", "ECR", "ECU", "EDC", "FCR", "FCU", "FDS"))
    saved = json.loads(text("ridge"))
    del saved["fit"]["patterns"]
    saved["emg"]["names"] = muscles.names
    decoder = decoders.loads(json.dumps(saved))
    same, weaker = (decoders.update(decoder, [replace(quick(gain=gain), info=muscles)]) for gain in (1.0, 0.4))
    assert same.donning.gains == (1.0,) * 8
    weak = replace(recording(gain=0.4), info=muscles)
    assert r2(weaker, weak) > r2(decoder, weak) + 0.05


def test_an_older_switched_decoder_is_tried_on_flexion_whatever_it_drives():
    saved = json.loads(text("classic"))
    del saved["fit"]["patterns"]
    saved["parameters"]["dofs"] = ["pronation", "grip"]
    order = np.roll(np.arange(8), 2)
    updated = decoders.update(decoders.loads(json.dumps(saved)), [recording([(0, 0), (-1, 0), (1, 0)], order)])
    assert order[list(updated.donning.order)].tolist() == list(range(8))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (recording([(-1, 0)]), "no rest"),
        (recording([(0, 0)]), "no held contraction"),
        (quick(gain=0.001), "hardly above"),
        (replace(quick(), emg=1000 * quick().emg), "resting level"),
        (replace(quick(), cues={"pronation": quick().cues["flexion"]}), "none of these motions"),
        (replace(quick(), info=EmgInfo(500, tuple("abcdefgh"))), "lacks channels"),
    ],
)
def test_a_recording_that_cannot_update_says_why(bad, message):
    with pytest.raises(InputError, match=message):
        decoders.update(decoders.loads(text("ridge")), [bad])


@pytest.mark.parametrize("donning", [{"order": [0] * 8, "gains": [1] * 8}, {"order": [1, 0], "gains": [1, 1]}])
def test_a_damaged_donning_is_refused(donning):
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(json.dumps(json.loads(text("ridge")) | {"donning": donning}))


def test_a_turned_ring_is_noticed_until_the_decoder_is_updated():
    decoder, order = decoders.loads(text("ridge")), np.roll(np.arange(8), 1)
    assert not decoders.check_emg(decoder, recording(gain=0.6))
    [note] = decoders.check_emg(decoder, recording(order=order))
    assert "no longer resembles" in note and "45 degrees" in note
    assert not decoders.check_emg(decoders.update(decoder, [quick(order=order)]), recording(order=order))


def test_the_real_armbands_are_found_to_have_turned_by_one_electrode(shared):
    for person in sorted((shared / "data/ring-turned").glob("s*")):
        decoder = decoders.calibrate("ridge", [read(person / "train-1.csv.gz")])
        assert decoders.update(decoder, [read(person / "quick-1.csv.gz")]).donning.order[:2] in [(1, 2), (7, 0)]


def test_a_contraction_that_no_turn_explains_turns_nothing():
    odd = quick()
    odd.emg[1500:] *= [1, 0.2, 6, 1, 8, 1, 0.3, 5]
    updated = decoders.update(decoders.loads(text("ridge")), [odd])
    assert updated.donning.order == tuple(range(8))
    assert "unlike the calibration's" in updated.fit.notes[0]


@pytest.mark.parametrize("dofs", [None, "flexion"])
def test_the_papers_model_is_scaled_anew_by_rest_and_the_maximal_contractions(dofs):
    gains = np.array([2, 0.7, 1, 3, 0.5, 1, 1.5, 0.8])
    usual = recording(seed=3)
    changed = np.hypot(0.15, gains * np.repeat(list(AMPLITUDES.values()), 1500, axis=0))
    today = replace(usual, emg=changed * np.random.default_rng(3).standard_normal(changed.shape))
    decoder = decoders.resolve(decoders.loads(text("nms-2018")), {"dofs": dofs} if dofs else {}).make()
    updated = decoders.loads(decoders.update(decoder, [today]).to_json())

    assert "scaled anew" in updated.fit.notes[0]
    assert updated.donning.gains == pytest.approx(1 / gains, rel=0.15)
    assert updated.donning.rests == pytest.approx(1.5 / gains, rel=0.15)
    assert not updated.decode(today.emg[:1500])[1][50:, 0].any()
    assert r2(updated, today) == pytest.approx(r2(decoder, usual), abs=0.03)
    assert r2(decoder, today) < r2(updated, today) - 0.05
    assert not decoders.update(decoder, [quick()]).donning.rests
