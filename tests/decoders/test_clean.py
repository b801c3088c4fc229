"""`DECODER+clean`, on made-up EMG whose truth is known."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import decoders
from decoders.signal import Cleaner
from decoders.signal.frames import frame_ends
from hal import Command, EmgInfo, InputError, ProsthesisState, Recording

RATE_HZ = 2000
INFO = EmgInfo(RATE_HZ, tuple("abcdef"))
PICK_UP = np.array([[1, 0.8, 0.6, 0.1, 0.1, 0.2], [0.1, 0.2, 0.1, 1, 0.8, 0.6]])
TIME = np.arange(4 * RATE_HZ)[:, None] / RATE_HZ
FIRST = np.arange(6) == 0

MINE = """
import numpy as np, hal
class Size:
    def reset(self): self.size = 0.0
    def step(self, samples, state):
        self.size += 0.1 * (np.abs(samples[:, 0]).mean() - self.size)
        return hal.Command(flexion=self.size)
def make(recordings): return Size()
def load(): return Size()
"""


def emg_of(cue, seed=1):
    size = np.hypot(np.c_[cue, -cue].clip(min=0) @ PICK_UP, 0.01)
    return size * np.random.default_rng(seed).standard_normal(size.shape)


CUE = np.repeat([0, 0.3, 0, -0.3, 0, 0.8, 0, -0.8], 2 * RATE_HZ)
CALIBRATION = Recording(INFO, np.arange(len(CUE)) / RATE_HZ, emg_of(CUE, 0), {"flexion": CUE})
EMG = emg_of(np.where(TIME[:, 0] >= 2, 0.5, 0.0))  # rest, then flexion
SINCE = (TIME - 1).clip(min=0)
TROUBLES = {
    "mains": EMG + 0.5 * np.sin(2 * np.pi * 50 * TIME) * FIRST + 0.2 * np.sin(2 * np.pi * 150 * TIME) * FIRST,
    "60 Hz": EMG + 0.5 * np.sin(2 * np.pi * 60.05 * TIME) * PICK_UP[0],
    "tug": EMG + FIRST * 20 * (1 - np.exp(-SINCE / 0.003)) * np.exp(-SINCE / 0.04),
    "dead": np.where(FIRST & (TIME > 0.5), 0, EMG),
    "rails": np.where(FIRST & (TIME > 0.5), 11 * np.sign(np.sin(2 * np.pi * 43 * TIME)), EMG),
}


@pytest.fixture(scope="module")
def fitted():
    return {name: decoders.calibrate(name, [CALIBRATION]).to_json() for name in ("ridge", "ridge+clean", "ann+clean")}


def error(text, emg):
    """The RMS difference from the commands that the same decoder gives without the trouble."""
    troubled, sound = (decoders.loads(text).decode(samples)[1] for samples in (emg, EMG))
    assert sound[250:].mean() == pytest.approx(0.5, abs=0.1)
    return np.sqrt(np.mean((troubled - sound) ** 2))


@pytest.mark.parametrize("trouble", TROUBLES)
def test_trouble_that_upsets_a_plain_decoder_hardly_shows_behind_the_cleaner(fitted, trouble):
    plain = error(fitted["ridge"], TROUBLES[trouble])
    for name in ("ridge+clean", "ann+clean"):
        assert error(fitted[name], TROUBLES[trouble]) < min(0.05, plain / 2)


def test_sound_emg_is_only_high_passed_and_delayed_by_a_frame():
    from scipy.signal import butter, sosfilt

    cleaned = Cleaner(INFO).advance(EMG + 3, frame_ends(len(EMG), RATE_HZ))
    expected = sosfilt(butter(2, 20, "high", fs=RATE_HZ, output="sos"), EMG - EMG[0], axis=0)
    np.testing.assert_allclose(cleaned[420:], expected[400:-20], atol=1e-9)


def test_the_guard_is_told_of_a_channel_that_is_replaced_or_not_used(fitted):
    decoder = decoders.loads(fitted["ridge+clean"])
    decoder.bind(EmgInfo(RATE_HZ, ("ECG", *"ABCDEF")))
    decoder.decode(np.c_[TIME, EMG])
    assert decoder.ignored_channels() == {"ECG"}
    decoder.decode(np.c_[TIME, TROUBLES["rails"]])
    assert decoder.ignored_channels() == {"ECG", "A"}
    assert decoder.calibration_levels.info.names == tuple("ABCDEF")
    assert decoder.calibration_levels.rest == pytest.approx([0.01] * 6, rel=0.1)


def test_a_file_keeps_its_cleaning_and_one_without_can_be_given_it(fitted, tmp_path):
    assert decoders.loads(fitted["ridge+clean"]).to_json() == fitted["ridge+clean"]
    (tmp_path / "d.json").write_text(fitted["ridge"])
    later = decoders.resolve(f"{tmp_path}/d.json+clean").make()
    assert later.name == "ridge+clean" and error(later.to_json(), TROUBLES["mains"]) < 0.05
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(fitted["ridge"].replace('"ridge"', '"ridge+clean"'))


def test_a_copy_made_in_mid_stream_goes_on_alike(fitted):
    decoder = decoders.loads(fitted["ann+clean"])
    decoder.decode(EMG[:4107])
    copy = pickle.loads(pickle.dumps(decoder))
    np.testing.assert_array_equal(copy.decode(EMG[4107:])[1], decoder.decode(EMG[4107:])[1])


@pytest.mark.parametrize("function", ["make", "load"])
def test_a_users_decoder_gets_the_emg_without_mains_and_never_an_empty_block(tmp_path, function):
    (tmp_path / "mine.py").write_text(MINE)
    decoder = decoders.resolve(f"{tmp_path}/mine.py:{function}+clean").make([CALIBRATION])
    decoder.bind(INFO)
    decoder.reset()
    speeds = [decoder.step(block, ProsthesisState()).flexion for block in TROUBLES["mains"].reshape(-1, 16, 6)]
    assert max(speeds[:250]) < 0.02
    assert np.mean(speeds[350:]) == pytest.approx(0.5 * np.sqrt(2 / np.pi), rel=0.1)
    assert decoder.step(np.full((20, 6), np.nan), ProsthesisState()) == Command()


@pytest.mark.parametrize("name", ["nms", "nms-2018", "classic", "ridge", "ridge+clean", "lda", "ann"])
def test_every_decoder_of_amplitude_takes_envelopes(name):
    def envelopes(cue):
        ripple = np.exp(0.1 * np.random.default_rng(0).standard_normal((len(cue), 6)))
        return (np.c_[cue, -cue].clip(min=0) @ PICK_UP + 0.01) * ripple

    cue, info = CUE[::20], replace(INFO, rate_hz=100, envelopes=True)
    recording = Recording(info, np.arange(len(cue)) / 100, envelopes(cue), {"flexion": cue})
    decoder = decoders.calibrate(name, [recording], {"without": "repair"} if name == "nms" else {})
    commands = decoders.loads(decoder.to_json()).decode(envelopes(np.repeat([0, 0.5, -0.5], 200)))[1][:, 0]
    assert commands.reshape(3, 200)[:, 100:].mean(axis=1) == pytest.approx([0, 0.5, -0.5], abs=0.12)
