"""The aids after `+clean`, on made-up EMG whose truth is known, for one of our decoders and for a user's."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, signal

import decoders
from decoders.catalogue.aiding import make_aided
from hal import Command, EmgInfo, InputError, ProsthesisState, Recording

RATE_HZ = 2000
INFO = EmgInfo(RATE_HZ, ("BIC", "FCR", "FCU", "ECR", "ECU", "EDC"))
PICK_UP = np.array([[0.1, 1, 0.6, 0.1, 0.1, 0.2], [0.1, 0.1, 0.1, 1, 0.8, 0.6]])
TIME = np.arange(8 * RATE_HZ)[:, None] / RATE_HZ
REST = np.zeros(len(TIME))


def emg_of(cue, tone=0.0, seed=1):
    size = np.hypot(np.c_[cue, -cue].clip(min=0) @ PICK_UP, np.hypot(0.01, tone))
    return size * np.random.default_rng(seed).standard_normal(size.shape)


CUE = np.repeat([0, 0.3, 0, -0.3, 0, 0.8, 0, -0.8], 2 * RATE_HZ)
CALIBRATION = Recording(INFO, np.arange(len(CUE)) / RATE_HZ, emg_of(CUE, seed=0), {"flexion": CUE})


class Difference:
    """Flexor less extensor, scaled to its calibration. It leans on one channel for each."""

    def __init__(self, recordings):
        (recording,) = recordings
        flexing = recording.emg[recording.cues["flexion"] == 0.8]
        self.gain = 0.8 / (np.abs(flexing[:, 1]).mean() - np.abs(flexing[:, 3]).mean())

    def reset(self):
        self.level = 0.0

    def step(self, samples, state):
        sizes = np.abs(samples).mean(axis=0)
        self.level += 0.1 * (self.gain * (sizes[1] - sizes[3]) - self.level)
        return Command(flexion=self.level)


def make(recordings):
    return Difference(recordings)


OWN = f"{__file__}:make"
both = pytest.mark.parametrize("name", ["ridge", OWN], ids=["ours", "own"])


def commands(name, emg, block=20):
    decoder = decoders.calibrate(name, [CALIBRATION]) if isinstance(name, str) else name
    decoder.bind(INFO)
    decoder.reset()
    blocks = np.split(emg, range(block, len(emg), block))
    return np.array([decoder.step(samples, ProsthesisState()).flexion for samples in blocks])


def travel(name, emg):
    """The mean size of the command in the last three seconds."""
    return np.abs(commands(name, emg)[-300:]).mean()


@both
def test_the_band_keeps_the_real_motion_of_an_electrode_from_moving_a_resting_hand(name, shared):
    record = io.loadmat(shared / "data/artefacts/electrode-motion.mat")["EM"][:3600, 0].astype(float)
    motion = signal.resample_poly(record - record[0], 50, 9)[: len(TIME)]
    emg = emg_of(REST)
    emg[:, 1] += 1.25 * motion / motion.std()  # as the twin's cable=1 is to its EMG
    assert travel(f"{name}+band", emg) < 0.25 * travel(f"{name}+clean", emg)


@both
def test_load_compensation_takes_off_the_tone_of_carrying_and_leaves_a_movement(name):
    tone = np.array([0.012, 0.1, 0.06, 0.02, 0.02, 0.02]) * (TIME > 0.5)
    assert travel(f"{name}+clean", emg_of(REST, tone)) > 0.05
    assert travel(f"{name}+load", emg_of(REST, tone)) < 0.01
    flexing = np.where(TIME[:, 0] > 6, 0.5, 0)
    assert commands(f"{name}+load", emg_of(flexing, tone))[-100:].mean() == pytest.approx(0.5, abs=0.15)


@both
def test_the_dead_zone_silences_a_faint_command_and_leaves_a_firm_one(name):
    faint, firm = (emg_of(REST + effort) for effort in (0.04, 0.5))
    plain = commands(f"{name}+clean", faint)
    zoned = commands(f"{name}+zone", faint)
    assert plain.any() and not zoned[np.abs(plain) <= 0.08].any()
    np.testing.assert_array_equal(commands(f"{name}+zone", firm)[100:], commands(f"{name}+clean", firm)[100:])


def test_a_spare_takes_over_from_a_decoder_that_lost_a_channel():
    class Numbered:
        made = 0

        def __init__(self, recordings):
            self.number = Numbered.made = Numbered.made + 1

        def reset(self):
            pass

        def step(self, samples, state):
            return Command(flexion=self.number / 10)

    decoder = make_aided(lambda recordings, progress: Numbered(recordings), ["spares"], [CALIBRATION], print)
    emg = emg_of(REST)
    emg[2 * RATE_HZ : 4 * RATE_HZ, 3] = 0
    assert commands(decoder, emg)[[100, 300, 700]].tolist() == [0.1, 0.5, 0.1]


@pytest.fixture(scope="module")
def aided_text():
    return decoders.calibrate("ridge+aids", [CALIBRATION]).to_json()


def test_a_file_keeps_every_aid_and_its_spares_differ_from_the_decoder(aided_text):
    decoder = decoders.loads(aided_text)
    assert decoder.name == "ridge+clean+band+load+spares+zone+lock"
    assert decoder.to_json() == aided_text
    emg = emg_of(REST + 0.5)
    sound = commands(decoder, emg)[200:]
    emg[:, 1] = 0
    spared = commands(decoder, emg)[200:]
    assert spared.mean() == pytest.approx(sound.mean(), abs=0.05)
    assert (spared != commands("ridge+band+load+zone+lock", emg)[200:]).any()


@given(block=st.sampled_from([1, 4, 5, 40, 100, 2000]).map(lambda frames: 20 * frames))
def test_the_aids_do_not_depend_on_how_the_stream_is_cut(aided_text, block):
    emg = emg_of(np.where(TIME[:4000, 0] > 0.5, 0.5, 0))
    emg[1500:2500, 1] = 0
    emg[3000:, 4] = 0
    whole = decoders.loads(aided_text).decode(emg)[1]
    decoder = decoders.loads(aided_text)
    pieces = [decoder.decode(samples)[1] for samples in np.split(emg, range(block, len(emg), block))]
    np.testing.assert_array_equal(np.vstack(pieces), whole)


def test_the_lock_keeps_a_users_decoder_from_dropping_what_the_hand_holds():
    class Told:
        grip = 0.5

        def reset(self):
            pass

        def step(self, samples, state):
            return Command(grip=Told.grip)

    decoder = make_aided(lambda *_: Told(), ["lock"], [CALIBRATION], print)
    frames = iter(np.split(emg_of(REST), len(REST) // 20))
    for angle in np.minimum(np.linspace(-0.3, 0.6, 60), 0.1):  # it closes, and stalls on something
        decoder.step(next(frames), ProsthesisState(grip=angle))
    Told.grip = -0.5
    opening = [decoder.step(next(frames), ProsthesisState(grip=0.1)).grip for _ in range(30)]
    assert opening[:10] == [0] * 10 and opening[-1] == -0.5


@pytest.mark.parametrize("name", ["nms", "ridge+band"])
def test_knocks_that_ring_within_the_band_move_nothing_and_delay_no_contraction(name):
    since = (TIME - 1).clip(min=0) % 1
    knock = np.exp(-since / 0.015) + 0.4 * np.exp(-since / 0.06) * np.sin(2 * np.pi * 80 * since)
    knocks = (TIME > 1) * knock * np.array([1, 2, -2, 0.3, 0.3, -0.5])
    decoder = decoders.calibrate(name, [CALIBRATION])
    assert np.abs(commands(decoder, emg_of(REST) + knocks)).max() < 0.02

    flexing = emg_of(np.where(TIME[:, 0] > 3.5, 0.5, 0))
    onsets = [np.argmax(commands(decoder, emg) > 0.25) for emg in (flexing, flexing + knocks)]
    assert onsets[0] < 362 and abs(onsets[1] - onsets[0]) <= 1


def test_an_aid_that_needs_a_calibration_is_refused_for_a_fitted_decoder(tmp_path):
    decoders.save(decoders.calibrate("ridge", [CALIBRATION]), tmp_path / "d.json")
    with pytest.raises(InputError, match=r"already fitted.*\+load"):
        decoders.resolve(f"{tmp_path}/d.json+load")
    assert decoders.resolve(f"{tmp_path}/d.json+zone").make().name == "ridge+clean+zone"
    decoders.save(decoders.resolve(f"{tmp_path}/d.json+clean").make(), tmp_path / "d.json")
    with pytest.raises(InputError, match="has aids already"):
        decoders.resolve(f"{tmp_path}/d.json+zone").make()
    with pytest.raises(InputError, match=r"Give \+band once"):
        decoders.resolve("ridge+band+band")


@pytest.mark.parametrize("wild", [np.inf, -np.inf, np.nan])
def test_a_command_that_is_not_finite_is_a_stop_behind_the_lock_too(wild, monkeypatch):
    gripping = Recording(INFO, CALIBRATION.time, CALIBRATION.emg, {"grip": CUE})
    decoder = decoders.calibrate("ridge+zone+lock", [gripping])
    monkeypatch.setattr(decoder, "_advance", lambda samples, ends, poses: np.full((len(ends), 1), wild))
    assert not decoder.decode(emg_of(REST))[1].any()


def test_a_damaged_spare_is_named(aided_text):
    content = json.loads(aided_text)
    del content["clean"]["spares"][2]["map"]
    with pytest.raises(InputError, match=r"^d.json is damaged: one of its spares is wrong: map: Field required. Cal"):
        decoders.loads(json.dumps(content), "d.json")
