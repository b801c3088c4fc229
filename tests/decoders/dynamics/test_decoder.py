"""`nms-dynamics` on recordings: made-up ones whose answer is known, and real ones."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import decoders
from decoders.dynamics import paper
from hal import EmgInfo, InputError, ProsthesisState, Recording
from hal.files import read

RATE = 1000
NAMES = ("FCR", "FCU", "ECRL", "ECRB", "ECU")
PULLS = np.array([[1, -0.4], [1, 0.6], [-0.6, -1], [-1, -0.4], [-0.4, 1]])  # each muscle's, in flexion and deviation


def circles(seed, seconds=16):
    """A wrist that lags its effort by a quarter of a second. No muscle model has a part in it."""
    time = np.arange(seconds * RATE) / RATE
    effort = np.column_stack([np.sin(2.1 * time + seed), np.sin(1.3 * time + 2 * seed)])
    angles = signal.lfilter([0.004], [1, -0.996], effort, axis=0) * [0.6, 0.25]
    emg = (0.01 + 0.2 * (effort @ PULLS.T).clip(0)) * np.random.default_rng(seed).standard_normal((len(time), 5))
    return Recording(EmgInfo(RATE, NAMES), time, emg, angles={"flexion": angles[:, 0], "deviation": angles[:, 1]})


def r_squared(decoder, recordings):
    truths, estimates = [], []
    for recording in recordings:
        decoder.bind(recording.info)
        rows, outputs = decoder.decode(recording.emg)
        estimates.append(outputs[50:, [decoder.columns.index(f"angle_{dof}") for dof in recording.angles]])
        truths.append(np.column_stack(list(recording.angles.values()))[rows[50:]])
    truth = np.vstack(truths)
    return 1 - ((np.vstack(estimates) - truth) ** 2).mean(axis=0) / truth.var(axis=0)


@pytest.fixture(scope="module")
def extended():
    return decoders.calibrate("nms-dynamics", [circles(1)])


@pytest.fixture(scope="module")
def published():
    return decoders.calibrate("nms-dynamics", [circles(1)], {"form": "paper", "sensitivity": "true"})


def test_both_forms_predict_an_unseen_trial(extended, published):
    assert r_squared(extended, [circles(2)]).min() > 0.95
    assert r_squared(published, [circles(2)]).min() > 0.75


def test_the_papers_form_keeps_to_the_paper(published):
    model, joints = published.parameters.limb.model, published.parameters.joints
    assert (model.names, model.tendon) == (NAMES, "rigid")
    assert [joint.damping for joint in joints.values()] == [0.3, 0.6]
    np.testing.assert_array_equal([muscle.weights for muscle in model.muscles], np.eye(5))
    for muscle, (force, optimal, tendon, _) in zip(model.muscles, paper.TABLE_2.values(), strict=True):
        assert abs(muscle.max_force_n * muscle.strength / force - 1) <= 0.5001
        assert max(abs(muscle.optimal_length_m / optimal - 1), abs(muscle.slack_length_m / tendon - 1)) <= 0.0501
        assert 0.9 <= muscle.path_scale <= 1.2 and 0.001 <= muscle.shape <= 3


def test_sensitivity_ranks_the_parameters_as_the_paper_does(published):
    overall = {field: indices["all"] for field, indices in published.fit.details["sensitivity"].items()}
    assert min(overall["path_scale"], overall["slack_length_m"]) > max(overall["optimal_length_m"], overall["shape"])
    assert 0.2 < overall["max_force_n"] < 1  # twice the force moves a spring twice as far, and muscles saturate
    assert set(published.fit.details["sensitivity"]["shape"]) == {"all", *NAMES}


def test_a_recording_without_targets_sets_the_maxima():
    trial = circles(1, seconds=4)
    maximal = replace(trial, angles={}, emg=2 * np.random.default_rng(0).standard_normal(trial.emg.shape))
    decoder = decoders.calibrate("nms-dynamics", [trial, maximal], {"form": "paper"})
    assert all(1.4 < channel.peak < 2.2 for channel in decoder.parameters.inputs.channels)  # 2 sqrt(2 / pi), and ripple


def test_a_saved_decoder_gives_the_same_however_the_stream_is_cut(extended):
    emg = circles(2, seconds=2).emg
    extended.reset()
    _, whole = extended.decode(emg)
    again = decoders.loads(extended.to_json())
    pieces = [again.decode(piece)[1] for piece in np.split(emg, [0, 1, 7, 500, 513, 1999])]
    np.testing.assert_allclose(np.vstack(pieces), whole, atol=1e-12)


def test_the_networks_act_only_through_the_muscles(extended):
    saved = json.loads(extended.to_json())
    for muscle in saved["parameters"]["limb"]["model"]["muscles"]:
        muscle["strength"] = 0
    paralysed = decoders.loads(json.dumps(saved))
    _, outputs = paralysed.decode(circles(2, seconds=2).emg)
    signals = dict(zip(paralysed.columns, outputs.T, strict=True))
    assert np.ptp(signals["activation_FCR"]) > 0.02
    assert np.ptp([signals["angle_flexion"], signals["angle_deviation"]], axis=1).max() < 1e-9


def test_without_networks_the_channels_alone_excite_the_muscles():
    decoder = decoders.calibrate("nms-dynamics", [circles(1, seconds=8)], {"networks": "false"})
    assert decoder.parameters.limb.model.inputs == NAMES
    assert r_squared(decoder, [circles(2)]).min() > 0.95


@pytest.mark.parametrize(
    "change", [{"columns": [0, 1, 2, 3, 5]}, {"columns": [0]}, {"lags_s": []}, {"floor": [[1.0]]}, {"layers": []}]
)
def test_damaged_networks_are_refused(extended, change):
    saved = json.loads(extended.to_json())
    saved["parameters"]["patterns"] |= change
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(json.dumps(saved))


def test_it_controls_position(extended):
    relaxed = 0.01 * np.random.default_rng(0).standard_normal((2 * RATE, 5))
    assert extended.scheme == ("position", ("flexion", "deviation"))
    for angle in (-0.6, 0.6):
        extended.reset()
        assert extended.step(relaxed, ProsthesisState(flexion=angle)).flexion == -np.sign(angle)


def test_missing_angles_and_a_dead_channel_are_named_and_survived():
    trial = circles(1)
    trial.angles["flexion"][3000:5000] = np.nan
    trial.emg[:, 1] = 0
    decoder = decoders.calibrate("nms-dynamics", [trial])
    assert "2.0 s without an angle" in decoder.fit.notes[0]
    assert decoder.fit.suspect_channels == {"FCU": "dead: left out"}
    assert r_squared(decoder, [circles(2)]).min() > 0.85  # and the channel has come back to life


@pytest.mark.parametrize(("form", "least"), [("extended", 0.95), ("paper", 0.7)])
def test_it_takes_envelope_electrodes(form, least):
    def envelopes(seed):
        trial = circles(seed)
        smooth = signal.lfilter([0.05], [1, -0.95], np.abs(trial.emg), axis=0)
        return replace(trial, info=replace(trial.info, envelopes=True), emg=smooth)

    decoder = decoders.loads(decoders.calibrate("nms-dynamics", [envelopes(1)], {"form": form}).to_json())
    assert r_squared(decoder, [envelopes(2)]).min() > least


def test_cleaning_takes_out_the_mains(extended):
    trial = circles(2)
    humming = replace(trial, emg=trial.emg + np.outer(np.sin(2 * np.pi * 50 * trial.time), [2, 0.2, 0.5, 0, 1]))
    cleaned = decoders.calibrate("nms-dynamics+clean", [circles(1)])
    assert r_squared(cleaned, [trial, humming]).min() > 0.9 > 0 > r_squared(extended, [humming]).min()


def test_a_grid_is_mixed_through_its_principal_components():
    def grid(seed):
        trial = circles(seed)
        spread = np.exp(-((np.linspace(0, 4, 32) - np.arange(5)[:, None]) ** 2) / 0.3)
        emg = trial.emg @ spread + 0.005 * np.random.default_rng(seed).standard_normal((len(trial.time), 32))
        return replace(trial, info=EmgInfo(RATE, tuple(f"e{number}" for number in range(32))), emg=emg)

    assert r_squared(decoders.calibrate("nms-dynamics", [grid(1)]), [grid(2)]).min() > 0.9


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: {"angles": {}}, {}, "no targets"),
        (lambda r: {"cues": {"flexion": r.angles["flexion"]}}, {}, "cues throughout"),
        (lambda r: {"angles": {"flexion": np.full(len(r.time), np.nan)}}, {}, "zero or missing"),
        (lambda r: {"angles": {"flexion": np.radians(r.angles["flexion"])}}, {}, "in degrees"),
        (lambda r: {"angles": {"flexion": np.degrees(r.angles["flexion"])}}, {}, "no joint does"),
        (lambda r: {"angles": {"pronation": r.angles["flexion"]}}, {"form": "paper"}, "only flexion and deviation"),
        (lambda r: {"emg": 0 * r.emg}, {}, "flat"),
        (lambda r: {}, {"dofs": "grip"}, "no angle of grip"),
        (lambda r: {}, {"dofs": "flexoin"}, "Did you mean 'flexion'"),
        (lambda r: {}, {"muscles": "PT"}, "No muscle of the model moves"),
        (lambda r: {}, {"form": "paper", "muscles": "FCR"}, "leave out muscles"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    trial = circles(1, seconds=3)
    with pytest.raises(InputError, match=message):
        decoders.calibrate("nms-dynamics", [replace(trial, **change(trial))], options)


def test_real_wrist_angles(shared):
    """Two of the three repetitions are fitted, and the third is held out."""
    files = sorted((shared / "data/wrist-angles/s1").glob("train-*"))
    fitted, held_out = ([read(path) for path in files if ("2" in path.name) == out] for out in (False, True))
    ours, rival = (r_squared(decoders.calibrate(name, fitted), held_out).mean() for name in ("nms-dynamics", "ann"))
    assert ours > max(rival - 0.01, 0.92)
