"""The network of `nms`, and what its muscles say about combined motions."""

import json

import numpy as np
import pytest

import decoders
from decoders.learning.directions import Trainer, direction_frame, direction_state
from decoders.musculoskeletal.synergies import interplay, synergies
from decoders.signal.amplitude import Amplitude, Estimator
from decoders.signal.frames import frame_ends
from hal import EmgInfo, InputError, Recording

# Flexion and radial deviation of four wrist muscles, as in a textbook: FCR, FCU, ECR, ECU.
WRIST = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])


def test_a_synergy_makes_its_own_moment_and_no_other():
    activations = synergies(WRIST, np.array([[1.0, 0.4], [0.6, 0.2]]))
    np.testing.assert_allclose(activations @ WRIST, [[-1, 0], [0.6, 0], [0, -0.4], [0, 0.2]], atol=1e-4)
    np.testing.assert_allclose(activations[1], [0.3, 0.3, 0, 0], atol=1e-4)


def test_in_a_diagonal_movement_the_shared_muscle_gains_and_those_that_cancelled_fall_silent():
    powers = np.array([[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 1], [1, 0, 1, 0]]) + 0.01  # an electrode on each muscle
    fcr, fcu, ecr, _ = interplay(WRIST, powers)[1, 3]  # flexion with radial deviation
    assert fcr == pytest.approx(np.sqrt(2), rel=0.1)  # its amplitudes add, not its powers
    assert max(fcu, ecr) < 0.4


def test_the_network_learns_directions_and_efforts_apart():
    rng = np.random.default_rng(0)
    targets = rng.choice([-1, 0, 1], (8000, 2)) * rng.uniform(0.2, 0.9, (8000, 2))
    inputs = np.hstack([targets, -targets]).clip(min=0) * rng.lognormal(0, 0.05, (8000, 4))
    trainer = Trainer(inputs, np.empty((8000, 0)), targets, np.full(4, 0.05), rng)
    state, drives = direction_state(trainer.saved([trainer.train(trainer.untrained(16), 800)])), np.zeros(4)
    for given, wanted in [([0.5, 0, 0, 0], [0, 0.5, 0, 0]), ([0, 0.3, 0.8, 0], [0.8, 0, 0, 0.3]), ([0] * 4, [0] * 4)]:
        direction_frame(state, -1, np.array(given, float), drives)
        np.testing.assert_allclose(drives, wanted, atol=0.05)


@pytest.mark.parametrize("rate_hz", [1000, 2048])
def test_the_share_above_200_hz_is_that_of_a_butterworth_filter(rate_hz):
    hertz = np.array([113, 217, 307])
    tones = np.sin(2 * np.pi * hertz * np.arange(2 * rate_hz)[:, None] / rate_hz + 0.3)
    estimator = Estimator(band_hz=70, fast_s=0.035, slow_s=0.1, mains=False, shares=True)
    shares = Amplitude(estimator, rate_hz, np.zeros(3)).advance(tones, frame_ends(len(tones), rate_hz)).shares[100:]
    warped = np.tan(np.pi * 200 / rate_hz) / np.tan(np.pi * hertz / rate_hz)
    np.testing.assert_allclose(shares.mean(axis=0), (1 + warped**4) ** -0.5, atol=0.03)


@pytest.mark.parametrize(("before", "after"), [(0, 0.3), (0.3, 0.2), (0.2, 0.3), (0.6, 0.45), (0.3, 0)])
def test_any_step_of_effort_is_half_answered_within_100_ms(guided, muscle_files, before, after):
    decoder, frames = decoders.loads(muscle_files["nms"]), 100
    flexing = guided.emg[np.flatnonzero(guided.cues["flexion"] == 0.45)[2048:][:2048]]
    resting, answers = guided.emg[2048:4096], []
    for shift in range(0, 2000, 250):
        stretches = [np.roll(resting + effort / 0.45 * flexing, shift, axis=0) for effort in (before, before, after)]
        decoder.reset()
        answers.append(decoder.decode(np.vstack(stretches))[1][:, 0])
    mean = np.mean(answers, axis=0)
    start, end = mean[frames + 50 : 2 * frames].mean(), mean[-40:].mean()
    assert (end - start) / (after - before) > 0.4
    assert np.argmax((mean[2 * frames :] - start) / (end - start) > 0.5) < 10


def test_a_motion_that_was_only_named_still_has_a_speed_that_rises_with_effort():
    cue = np.repeat([0.0, 1, 0, -1], 3000)
    noise = np.random.default_rng(0).standard_normal((12_000, 2))
    emg = (0.01 + np.c_[cue, -cue].clip(min=0)) * noise
    recording = Recording(EmgInfo(1000, ("FCR", "ECR")), np.arange(12_000) / 1000, emg, {"flexion": cue})
    decoder = decoders.calibrate("nms", [recording])
    speeds = [decoder.decode([0.01 + size, 0.01] * noise[:2000])[1][100:, 0].mean() for size in (0.2, 0.4, 1)]
    assert speeds[0] > 0.2 and np.diff(speeds).min() > 0.15 and speeds[2] > 0.9


@pytest.mark.parametrize("key", ["knees", "shares", "networks"])
def test_a_network_that_does_not_fit_its_channels_is_refused(muscle_files, key):
    saved = json.loads(muscle_files["nms"])
    saved["parameters"]["directions"][key].pop()
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(json.dumps(saved))
