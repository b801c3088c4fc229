"""`nms` and `nms-2018`, calibrated and put to work."""

import importlib.util
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import decoders
import scenarios
from decoders.musculoskeletal.anatomy import save_limb
from decoders.nms import Limb, myoarm
from hal import EmgInfo, InputError, ProsthesisState, Recording
from hal.files import read
from hal.motion import RANGES


def excerpt(recording, seconds):
    """The start of the guided protocol: 25 s hold the rest and the maximal contractions."""
    rows = slice(seconds * 2048)
    cues = {dof: cue[rows] for dof, cue in recording.cues.items()}
    return Recording(recording.info, recording.time[rows], recording.emg[rows], cues)


def test_targets_are_reached_promptly_in_closed_loop(muscle_decoder):
    metrics = scenarios.run("reach", muscle_decoder, duration_s=30).metrics
    assert metrics["success_rate"] >= 0.95
    assert metrics["response_ms"] <= {"nms": 80, "nms-2018": 125}[muscle_decoder.name]


def test_a_relaxed_user_commands_nothing_in_any_pose(muscle_decoder, guided):
    passive, relaxed = [], 0.5 * guided.emg[: 3 * 2048]  # halved, to stay below the tone that wanders at rest
    for pose in product(*((*RANGES[dof], 0.0) for dof in ("flexion", "pronation", "grip"))):
        muscle_decoder.reset()
        _, outputs = muscle_decoder.decode(relaxed, np.array(ProsthesisState(*pose).pose))
        assert not outputs[:, :3].any()
        passive.append(outputs[-1, 3])
    assert np.ptp(passive) > 0.1  # although the stretched muscles do pull


def test_the_paper_decoder_has_the_papers_muscles_and_map(muscle_files):
    model = decoders.loads(muscle_files["nms-2018"]).parameters.limb.model
    assert model.tendon == "elastic"
    assert all(sorted(muscle.weights) == [0] * 7 + [1] for muscle in model.muscles)
    sources = [model.inputs[muscle.weights.index(1)] for muscle in model.muscles]
    assert sources == ["BIC", "BIC", "PT", "PT", "ECR", "ECR", "ECU", "EDC", "FCR", "FCU", "FDS", "FDS"]


def test_commands_come_from_the_muscles_alone(muscle_decoder, guided):
    saved = muscle_decoder.parameters
    paralysed = Limb(model=saved.limb.model.each(strength=0), paths=saved.limb.paths)
    decoder = type(muscle_decoder)(saved.model_copy(update={"limb": paralysed}), guided.info, muscle_decoder.fit)
    assert not decoder.decode(guided.emg[:30_000])[1][:, :3].any()


@pytest.mark.parametrize(("name", "least"), [("nms", 0.7), ("nms-2018", 0.3)])
def test_untargeted_electrodes_calibrate_without_a_maximal_contraction(guided, name, least):
    rows = slice(np.flatnonzero(np.abs(list(guided.cues.values())).max(axis=0) == 1)[-1] + 2048, None)
    cues = {dof: cue[rows] for dof, cue in guided.cues.items()}
    assert np.abs(list(cues.values())).max() < 0.7
    recording = Recording(EmgInfo(2048, tuple("abcdefgh")), guided.time[rows], guided.emg[rows], cues)
    assert np.mean(list(decoders.calibrate(name, [recording]).fit.r2.values())) > least


@pytest.mark.parametrize("name", ["nms", "nms-2018"])
def test_moments_calibrate_and_come_out_in_newton_metres(name):
    time = np.arange(20_000) / 1000
    efforts = np.sin(time[:, None] * [1.3, 2.1])
    excitations = np.column_stack([efforts, -efforts]).clip(min=0)
    emg = (0.01 + 0.3 * excitations) * np.random.default_rng(0).standard_normal(excitations.shape)
    moments = {"elbow": 12 * efforts[:, 0], "deviation": 2 * efforts[:, 1]}
    recording = Recording(EmgInfo(1000, ("Brachialis", "ECU", "Triceps", "ECR")), time, emg, moments=moments)
    decoder = decoders.calibrate(name, [recording], {"muscles": "BRA,TRIlat,ECU,ECRB"})
    rows, outputs = decoder.decode(emg)
    for dof, moment in moments.items():
        assert np.std(outputs[:, decoder.columns.index(f"moment_{dof}")] - moment[rows]) < 0.35 * moment.std()


def test_a_limb_file_brings_its_own_muscles_and_channel_map(guided, tmp_path):
    limb = myoarm(["FCR", "ECRB", "PT", "SUP", "FDS3", "EDC3"])
    inputs = ["fcu", "ecr", "pt", "bic", "fds", "edc"]
    save_limb(Limb(model=limb.model.wired(inputs, np.eye(6)), paths=limb.paths), tmp_path / "limb.json")
    model = decoders.calibrate(
        "nms-2018", [excerpt(guided, 25)], {"limb": tmp_path / "limb.json"}
    ).parameters.limb.model
    assert [model.inputs[muscle.weights.index(1)].lower() for muscle in model.muscles] == inputs


def test_a_dof_that_no_muscle_moves_and_flat_emg_are_refused(guided):
    recording = excerpt(guided, 40)
    with pytest.raises(InputError, match="No muscle of the model moves grip"):
        decoders.calibrate("nms-2018", [recording], {"muscles": "FCR,ECRB"})
    with pytest.raises(InputError, match="Every EMG channel"):
        decoders.calibrate("nms", [replace(recording, emg=0 * recording.emg)])


def test_a_channel_that_is_dead_during_calibration_is_named_and_done_without(guided):
    recording = excerpt(guided, 25)
    fit = decoders.calibrate("nms", [replace(recording, emg=recording.emg * (np.arange(8) != 3))]).fit
    assert list(fit.suspect_channels) == ["ECU"] and min(fit.r2.values()) > 0.7


def test_calibration_repeats_exactly(guided, muscle_files):
    assert decoders.calibrate("nms", [guided]).to_json() == muscle_files["nms"]


@pytest.mark.parametrize(
    ("folder", "group", "margin"), [("intensity", "same", 0.15), ("armband-days", "combined", 0.2)]
)
def test_nms_beats_the_reference_regression_on_a_real_person(shared, folder, group, margin):
    spec = importlib.util.spec_from_file_location("score", shared / "score.py")
    spec.loader.exec_module(score := importlib.util.module_from_spec(spec))
    train, test = (next((shared / "data" / folder / "s1").glob(name)) for name in ("train-*", f"test-{group}-*"))
    table, decoder = score.Table.read(test), decoders.calibrate("nms", [read(train)])
    rows, outputs = decoder.decode(table.columns(table.emg))
    columns = [decoder.columns.index(name.replace("cue", "command")) for name in table.targets]
    ours = outputs[np.searchsorted(rows, np.arange(len(table.time)), "right").clip(1) - 1][:, columns]
    (ridge,) = score.ridge([score.Table.read(train)], [table])
    assert score.r_squared([(table, ours)]).mean() > score.r_squared([(table, ridge)]).mean() + margin
