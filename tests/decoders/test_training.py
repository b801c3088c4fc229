"""From recordings to frames, targets and envelopes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from decoders.learning.training import TrainingSet
from decoders.signal.envelope import Envelope, butterworth
from decoders.signal.frames import frame_ends
from hal import EmgInfo, InputError, Recording
from hal.emg import frame_end
from hal.signal.placement import muscle_site

TIME = np.arange(4000) / 1000
CUE = np.where(TIME >= 2, 0.5, 0.0)
NOISE = np.random.default_rng(0).standard_normal((4000, 2))
RECORDING = Recording(EmgInfo(1000, ("a", "b")), TIME, NOISE * (0.1 + CUE[:, None]), {"grip": CUE}, name="trial.csv")


@given(rate_hz=st.floats(100, 20_000), samples=st.integers(0, 3000))
def test_frames_end_where_the_hal_says(rate_hz, samples):
    ends = frame_ends(samples, rate_hz).tolist()
    assert ends == [frame_end(frame, rate_hz) for frame in range(len(ends))]
    assert frame_end(len(ends), rate_hz) > samples


@pytest.mark.parametrize("order", [2, 4])
def test_the_envelope_is_scipys_and_ignores_an_offset(order):
    high, low = butter(order, 30, "high", fs=1000, output="sos"), butter(order, 6, fs=1000, output="sos")
    expected = sosfilt(low, np.abs(sosfilt(high, NOISE - NOISE[0], axis=0)), axis=0)[9::10]
    envelope = Envelope(butterworth("high", 30, 1000, order), butterworth("low", 6, 1000, order), 2)
    np.testing.assert_allclose(envelope.advance(NOISE + 512, frame_ends(4000, 1000)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "site"),
    [("fcr", "FCR"), ("R Ext. carpi ulnaris: EMG 3", "ECU"), ("Biceps.EMG4", "BIC"), ("emg1", None), ("G1r2c3", None)],
)
def test_usual_spellings_place_a_channel(name, site):
    assert muscle_site(name) == site


def test_frames_just_after_a_new_cue_or_without_one_are_not_fitted():
    training = TrainingSet.of([replace(RECORDING, cues={"grip": np.where(TIME >= 3.5, np.nan, CUE), "elbow": 0 * CUE})])
    assert training.dofs == ("grip",)
    assert np.flatnonzero(training.trials[0].fitted).tolist() == [*range(50, 200), *range(250, 350)]


def test_recordings_may_differ_in_channel_order_and_dofs():
    other = Recording(EmgInfo(1000, ("B", "A")), TIME, RECORDING.emg[:, ::-1], {"flexion": CUE})
    training = TrainingSet.of([RECORDING, other])
    np.testing.assert_array_equal(training.trials[1].emg, RECORDING.emg)
    assert [trial.targets[-1].tolist() for trial in training.trials] == [[0, 0.5], [0.5, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cues": {}}, "trial.csv has no targets.*cue_flexion"),
        ({"cues": {}, "angles": {"flexion": CUE}}, "nms-dynamics"),
        ({"cues": {"grip": 0 * CUE}}, "zero or missing"),
        ({"cues": {"grip": 100 * CUE}}, "cue of 50"),
        ({"cues": {"grip": np.arange(4000) // 300 % 2.0}}, "hold each cue"),
        ({"emg": NOISE * np.nan}, "Only 0.0 s"),
    ],
)
def test_a_recording_that_cannot_calibrate_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        TrainingSet.of([replace(RECORDING, **change)])


def test_flat_clipped_and_deaf_channels_are_named():
    good = RECORDING.emg[:, 0]
    emg = np.column_stack([good, 0 * good, good.clip(-0.5, 0.5), NOISE[:, 1]])
    training = TrainingSet.of([replace(RECORDING, info=EmgInfo(1000, ("good", "flat", "clipped", "no")), emg=emg)])
    assert {
        name: why.split()[0].rstrip(":") for name, why in training.report(training.targets).suspect_channels.items()
    } == {name: name for name in ("flat", "clipped", "no")}
