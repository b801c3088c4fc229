"""`nms-tmr` on made-up grids whose sites are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import decoders
from decoders.musculoskeletal import myoarm
from decoders.tmr.clusters import NAMES, Clusters
from decoders.tmr.muscles import MUSCLES, cluster_map
from hal import EmgInfo, InputError, ProsthesisState, Recording

RATE = 500
DIRECTIONS = list(NAMES)[:8]
SITES = [(2, 2), (2, 5), (7, 2), (6, 6), (2, 8), (4, 4), (7, 8), (4, 7)]  # row and column, for each direction
PLACES = np.indices((8, 8)).reshape(2, -1).T + 1
CHANNELS = tuple(f"G1r{row}c{column}" for row, column in PLACES)
FULL_NM = {"elbow": 30, "pronation": 3, "flexion": 8, "deviation": 7}
FEW_MUSCLES = {"muscles": "BIClong,BRA,TRIlong,TRIlat,PT,PQ,SUP,FCR,FCU,ECRL,ECRB,ECU"}  # quicker to fit
PICK_UP = np.exp(-((PLACES[None] - np.array(SITES)[:, None]) ** 2).sum(axis=2) / 4)


def emg_of(efforts, seed=0):
    """From efforts of shape (samples, directions)."""
    rng = np.random.default_rng(seed)
    return (efforts * rng.standard_normal(efforts.shape)) @ PICK_UP + 0.01 * rng.standard_normal((len(efforts), 64))


def contractions(efforts=(1.0, 0.3, 0.5), directions=range(8), kind="cues"):
    steps = [step for effort in efforts for row in directions for step in (np.zeros(8), effort * np.eye(8)[row])]
    by_site = np.repeat(steps, round(0.9 * RATE), axis=0)
    targets = {dof: np.zeros(len(by_site)) for dof in FULL_NM}
    for (dof, side), effort in zip(DIRECTIONS, by_site.T, strict=True):
        targets[dof] += side * effort * (1 if kind == "cues" else FULL_NM[dof])
    return Recording(EmgInfo(RATE, CHANNELS), np.arange(len(by_site)) / RATE, emg_of(by_site), **{kind: targets})


def answers(decoder, kind="command", electrodes=lambda emg: emg):
    """To each direction's contraction at 0.4: a row of the outputs in the order of `FULL_NM`."""
    rows = []
    for effort in 0.4 * np.eye(8):
        decoder.bind(EmgInfo(RATE, CHANNELS, envelopes=decoder.emg.envelopes))
        _, outputs = decoder.decode(electrodes(emg_of(np.tile(effort, (RATE, 1)), seed=1)))
        rows.append(outputs[40:, [decoder.columns.index(f"{kind}_{dof}") for dof in FULL_NM]].mean(axis=0))
    return np.array(rows)


WANTED = 0.4 * np.array([[side * (dof == other) for other in FULL_NM] for dof, side in DIRECTIONS])


@pytest.fixture(scope="module")
def fitted():
    recording = contractions()
    recording.emg[:, CHANNELS.index("G1r2c3")] = 0
    recording.emg[:, CHANNELS.index("G1r7c3")] = np.random.default_rng(5).standard_normal(len(recording.time))
    return decoders.calibrate("nms-tmr", [recording])


def test_each_cluster_lies_on_its_site(fitted):
    for direction, site in zip(DIRECTIONS, SITES, strict=True):
        members = [CHANNELS.index(name) for name in fitted.fit.details["cluster_maps"][NAMES[direction]]]
        assert np.linalg.norm(PLACES[members].mean(axis=0) - site) < 1.5


def test_each_contraction_moves_its_own_dof_and_rest_moves_none(fitted):
    np.testing.assert_allclose(answers(fitted), WANTED, atol=0.12)
    for pose in (ProsthesisState(), ProsthesisState(1.3, -2.6, 0, 0.5, 0)):
        fitted.reset()
        assert not any(fitted.step(emg_of(np.zeros((RATE, 8))), pose))


def test_dead_and_noisy_channels_are_left_out(fitted):
    assert fitted.fit.suspect_channels["G1r2c3"] == "dead: left out"
    assert fitted.fit.suspect_channels["G1r7c3"] == "noisy: left out"
    emg = emg_of(np.full((RATE, 8), 0.2))
    wild = emg * np.where(np.isin(CHANNELS, ["G1r2c3", "G1r7c3"]), 100, 1)
    again = decoders.loads(fitted.to_json())
    fitted.reset()
    np.testing.assert_array_equal(again.decode(wild)[1], fitted.decode(emg)[1])


def test_moments_alone_are_enough():
    decoder = decoders.calibrate("nms-tmr", [contractions((0.3, 0.4), kind="moments")], FEW_MUSCLES)
    np.testing.assert_allclose(answers(decoder, "moment") / list(FULL_NM.values()), WANTED, atol=0.12)


def test_the_fewest_channels_keep_the_accuracy():
    decoder = decoders.calibrate("nms-tmr", [contractions()], {"channels": "fewest"})
    assert 4 <= len(decoder.emg.names) <= 12  # there are eight sources
    assert list(decoder.fit.details["cluster_maps"]["channels kept"]) == list(decoder.emg.names)
    np.testing.assert_allclose(answers(decoder), WANTED, atol=0.15)


def test_it_takes_envelope_electrodes_and_a_selection_of_them():
    def smoothed(emg):
        return lfilter([0.1], [1, -0.9], np.abs(emg), axis=0)

    raw = contractions()
    envelopes = replace(raw, info=replace(raw.info, envelopes=True), emg=smoothed(raw.emg))
    decoder = decoders.calibrate("nms-tmr", [envelopes], {"channels": "fewest"} | FEW_MUSCLES)
    assert decoder.emg.envelopes
    np.testing.assert_allclose(answers(decoder, electrodes=smoothed), WANTED, atol=0.15)


def test_cleaning_takes_out_the_mains():
    hum = np.outer(np.sin(2 * np.pi * 50 * np.arange(RATE) / RATE), np.linspace(0, 2, 64))
    decoder = decoders.calibrate("nms-tmr+clean", [contractions()], FEW_MUSCLES)
    np.testing.assert_allclose(answers(decoder, electrodes=lambda emg: emg + hum), WANTED, atol=0.15)


def test_the_papers_form_takes_the_mean_of_the_clusters_and_names_an_empty_one():
    cued, moved = contractions((0.4,), range(7)), contractions((0.4,), range(7), "moments")
    backwards = replace(moved, info=EmgInfo(RATE, CHANNELS[::-1]), emg=moved.emg[:, ::-1])
    decoder = decoders.calibrate("nms-tmr", [backwards, cued], {"form": "paper"})
    assert any("radial deviation is empty: the recordings have no steady" in note for note in decoder.fit.notes)
    weights = np.array([muscle.weights for muscle in decoder.parameters.limb.model.muscles])
    np.testing.assert_allclose(weights[:, 64:], cluster_map(myoarm(MUSCLES), DIRECTIONS))
    saved = decoder.parameters  # a silent channel, and not a resting one, is zero
    silent = [-channel.floor / (channel.peak - channel.floor) for channel in saved.channels]
    np.testing.assert_allclose(np.array(saved.patterns) @ [*silent, 1], 0, atol=1e-5)
    assert max(pattern[-1] for pattern in saved.patterns) > 0.005
    assert decoder.fit.details["moment_r2"]["elbow"] > 0.5


def test_all_33_muscles_are_driven_in_the_groups_of_the_papers_table():
    weights = cluster_map(myoarm(MUSCLES), DIRECTIONS)
    groups = {NAMES[way]: {MUSCLES[m] for m in np.flatnonzero(weights[:, c])} for c, way in enumerate(DIRECTIONS)}
    assert len(MUSCLES) == 33
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert groups["elbow extension"] == {"TRIlong", "TRIlat", "TRImed"}
    assert groups["elbow flexion"] >= {"BIClong", "BICshort", "BRA", "BRD"}
    assert groups["pronation"] >= {"PT", "PQ"} and groups["supination"] >= {"SUP", "BICshort"}
    assert groups["ulnar deviation"] >= {"ECU", "FCU", "EDM"}  # the table has these two columns swapped
    assert groups["radial deviation"] >= {"APL", "ECRB", "ECRL", "EPB", "EPL", "FPL", "PL"}


def test_the_threshold_is_the_lowest_with_least_overlap_and_a_channel_must_pass_in_every_trial():
    trials = {
        ("elbow", 1): np.array([[1.0, 0.9, 0.655, 0.9], [0.5, 0.45, 0.4, 0.1], [0.0, 0.0, 0.0, 0.01]]),
        ("elbow", -1): np.array([[0.1, 0.1, 1.0, 0.7]]),
    }
    clusters = Clusters.of(trials)
    assert clusters.threshold == 0.66
    assert clusters.members.tolist() == [[True, True, False, False], [False, False, True, True]]
    assert Clusters.of(trials, 0.8).members.sum(axis=1).tolist() == [2, 1]


def test_clusters_that_mostly_coincide_are_pointed_out():
    decoder = decoders.calibrate("nms-tmr", [contractions((0.4,))], {"form": "paper", "threshold": 0.01} | FEW_MUSCLES)
    assert "hardly tell the movements apart" in decoder.fit.notes[0]


def test_bad_input_names_its_cause():
    recording = contractions((0.4,), range(2))
    together = {"elbow": recording.cues["elbow"], "flexion": recording.cues["elbow"]}
    for changes, message in (
        ({"cues": together}, "Every cluster is empty.*no steady contraction"),
        ({"cues": {}}, "no targets"),
        ({"emg": 0 * recording.emg}, "flat"),
    ):
        with pytest.raises(InputError, match=message):
            decoders.calibrate("nms-tmr", [replace(recording, **changes)])
