"""Each defence of `nms`, against the disturbance that it is for."""

import numpy as np
import pytest

import decoders
from decoders.nms import Nms
from decoders.signal.amplitude import Amplitude, Estimator
from decoders.signal.frames import frame_ends
from decoders.signal.load_compensation import LoadCompensation, compensate_frame, load_state
from hal.files import read
from twin import Twin
from twin.person import Intent

FLOOR = 0.01
ESTIMATOR = Estimator(band_hz=70, fast_s=0.035, slow_s=0.25, steady=0.005, changed=0.03, artefact_ratio=1)
TIME = np.arange(4 * 2048)[:, None] / 2048
NOISE = FLOOR / 0.77 * np.random.default_rng(0).standard_normal((len(TIME), 4))  # its mean size in band is FLOOR
FIRST = np.arange(4) == 0


def amplitudes(emg, estimator=ESTIMATOR):
    return Amplitude(estimator, 2048, np.full(4, FLOOR)).advance(emg, frame_ends(len(emg), 2048))


def commands(text, seconds, effort=(0, 0, 0), **conditions):
    twin, intent = Twin("tr1", seed=1), Intent((*map(float, effort), 0.0, 0.0))
    twin.set(**conditions)
    for _ in range(150):
        twin.world.advance()
    emg = np.vstack([twin.person.advance(intent, twin.world.socket).samples for _ in range(100 * seconds)])
    return decoders.loads(text).decode(emg)[1][:, :3]


def test_the_level_is_quick_on_a_step_and_smoother_than_its_fast_filter_when_steady():
    emg = NOISE * np.where(TIME >= 1, 20, 1)
    level = amplitudes(emg).levels[:, 0]
    fast = amplitudes(emg, ESTIMATOR.model_copy(update={"slow_s": 0.001})).levels[:, 0]
    assert level[200:].mean() == pytest.approx(20 * FLOOR, rel=0.05)
    assert 100 < np.argmax(level > 10 * FLOOR) <= 105
    assert level[200:].std() < 0.5 * fast[200:].std()


@pytest.mark.parametrize("hz", [49.9, 60.1])
def test_mains_and_its_harmonics_leave_rest_and_contraction_as_they_were(hz):
    emg = NOISE * np.where(TIME >= 2, 10, 1)
    hum = sum(size * np.sin(2 * np.pi * order * hz * TIME) for order, size in ((1, 0.3), (3, 0.1), (5, 0.05)))
    clean, combed = amplitudes(emg).levels, amplitudes(emg + hum).levels
    assert combed[:200].max() < 1.4 * FLOOR
    assert combed[300:].mean() == pytest.approx(clean[300:].mean(), rel=0.1)
    assert amplitudes(emg + hum, ESTIMATOR.model_copy(update={"mains": False})).levels[100].min() > 5 * FLOOR


def test_a_tug_on_a_cable_is_ridden_out():
    since = (TIME - 2).clip(min=0)
    tug = FIRST * (3 * (1 - np.exp(-since / 0.003)) + 20 * NOISE * (since > 0)) * np.exp(-since / 0.04)
    assert amplitudes(NOISE + tug).levels.max() < 3 * FLOOR
    assert amplitudes(NOISE + tug, ESTIMATOR.model_copy(update={"artefact_ratio": 0})).levels.max() > 8 * FLOOR


def test_an_artefact_that_goes_on_cannot_hold_a_contraction():
    shaking = 30 * np.sin(2 * np.pi * 25 * TIME) * (TIME - 2).clip(min=0) ** 2
    result = amplitudes(NOISE * np.where(TIME < 2.2, 20, 1) + shaking)
    assert result.levels[195].min() > 15 * FLOOR and result.levels[320:].max() < 5 * FLOOR


@pytest.mark.parametrize("fault", [0 * NOISE, 0 * NOISE + 5, 0.02 * NOISE, 6 * NOISE + 0.3 * np.sin(314.16 * TIME)])
def test_a_dead_railed_shorted_or_lifted_channel_fails_and_recovers(fault):
    failed = amplitudes(np.where(FIRST & (TIME > 1) & (TIME < 2.5), fault, NOISE)).failed
    assert failed[180:250, 0].all()
    assert not (failed[:100].any() or failed[320:].any() or failed[:, 1:].any())


def test_a_real_mains_line_is_combed_out(shared):
    recording = read(shared / "data/faulty/mains-50hz.csv.gz")
    ends, rate_hz = frame_ends(len(recording.emg), recording.info.rate_hz), recording.info.rate_hz
    plain = Estimator(band_hz=20, fast_s=0.035, slow_s=0.25)
    with_comb, without = (
        Amplitude(plain.model_copy(update={"mains": mains}), rate_hz, np.zeros(4)).advance(recording.emg, ends).levels
        for mains in (True, False)
    )
    assert (np.percentile(with_comb[100:], 10, axis=0) / np.percentile(without[100:], 10, axis=0)).min() < 0.5


@pytest.mark.parametrize("conditions", [{"cable": 1}, {"mains": 1}, {"lift_off": "FCR"}])
def test_at_rest_a_disturbance_moves_the_hand_far_less_than_with_the_papers_decoder(muscle_files, conditions):
    ours, papers = (np.abs(commands(muscle_files[name], 8, **conditions)).mean() for name in ("nms", "nms-2018"))
    assert ours < papers / 4


def test_the_tone_of_a_load_is_taken_off_but_a_long_gentle_movement_is_not(muscle_files):
    loaded = np.abs(commands(muscle_files["nms"], 8, load_kg=3))
    assert loaded[400:].mean() < loaded[50:300].mean() / 5
    for effort in (0.25, -0.25):
        turning = commands(muscle_files["nms"], 8, (0, effort, 0))[:, 1]
        assert turning[400:].mean() / effort > 0.4


@pytest.mark.parametrize(("now", "passed"), [(0.11, 0.0), (0.2, 0.08), (0.5, 0.46)])
def test_a_wandering_tone_is_taken_off_whole_but_a_clear_effort_loses_no_more_than_the_tone(now, passed):
    state = load_state(LoadCompensation(channel=0, working=0.01), 3)
    relieved = np.empty(3)
    for level in [0.05] * 400 + [now]:
        compensate_frame(state, np.array([0.05, 0.05, level]), relieved)
    assert relieved[2] == pytest.approx(passed)


@pytest.mark.parametrize(("dead", "effort"), [("BIC", (0, -0.4, 0)), ("PT", (0, 0.4, 0)), ("FCR", (0.4, 0, 0))])
def test_a_movement_survives_the_loss_of_its_main_channel(muscle_files, dead, effort):
    command = commands(muscle_files["nms"], 3, effort, dead=dead)[50:].mean(axis=0)
    assert command @ effort > 0.75 * 0.4 * np.linalg.norm(command) > 0.02


def test_without_muscles_the_pose_no_longer_matters_and_the_fit_remains(guided):
    decoder = decoders.calibrate("nms", [guided], {"without": "muscles,repair,latch"})
    outputs = []
    for pose in ([0, 0, 0, 0, 1.5], [1, -2, 0.5, 0, 1.5]):
        decoder.reset()
        outputs.append(decoder.decode(guided.emg[: 30 * 2048], np.array(pose))[1])
    np.testing.assert_allclose(*outputs, atol=1e-6)
    assert min(decoder.fit.r2.values()) > 0.7 and "FCR" not in decoder.parameters.limb.model.names


@pytest.mark.parametrize("given", ["tone", " load_compensation,", ["tone"]])
def test_the_load_compensation_keeps_its_released_name(given):
    assert Nms.Options(without=given).without == {"load_compensation"}
