"""Small networks that recognise a movement in the EMG, and so add one input to the muscles' mix for each DOF."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from scipy import ndimage

from decoders.dynamics.calibration_data import travels
from decoders.dynamics.parameters import Patterns
from decoders.learning.adam import SINGLE
from decoders.learning.network import Network, mean_network, train_network
from decoders.learning.training import TrainingSet, Trial
from decoders.signal.features import Lags, TimeDomain, checked_floor, compressed, noise_floor
from decoders.signal.frames import Indices
from hal.emg import Array
from hal.motion import FRAME_HZ, FRAME_S
from hal.seeds import stream

WINDOW_S = 0.1
LAGS_S = [0.15, 0.4]
LEAD_S = 0.2  # about the lag of the limb, which the networks must make up for
SPEED_SMOOTHING_S = 0.08
MOST_CHANNELS = 24  # of a grid, evenly spread
NETWORKS, HIDDEN, PENALTY, STEPS = 5, 24, 5e-4, 1000
STRETCH_S = 4.0  # about one movement; each network is kept from every fifth stretch
EXAMPLES = 30_000
EFFORT_SD, CHANNEL_SD = 0.15, 0.08  # of the log amplitude of all channels together, and of each, between attempts
OTHER_PAST = 0.5  # the share of examples that follow another movement than the recorded one
PAST_SHARE = 0.3  # the most that it makes up of their slowest features
KINDS = 4  # of feature for each channel; the first two are amplitudes


class PatternStage:
    """Time-domain features and their slower copies, through the networks. It keeps the filters' state."""

    def __init__(self, saved: Patterns, rate_hz: float, envelopes: bool = False) -> None:
        channels = len(saved.columns)
        self._columns = np.array(saved.columns)
        self._features = TimeDomain(rate_hz, channels, saved.window_s, envelopes=envelopes)
        self._floor = checked_floor(saved.floor, channels)
        self._lags = Lags(saved.lags_s, KINDS * channels)
        self._network = Network(saved.layers, self._lags.width, saved.count)

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Shape (len(ends), DOFs)."""
        features = self._features.advance(samples.take(self._columns, axis=1), ends)
        return self._network(self._lags.advance(compressed(features, self._floor)))


def fit_patterns(training: TrainingSet, broken: Sequence[int]) -> tuple[Patterns, list[Array]]:
    """The networks, and each trial's outputs from a network that was not trained on those frames.

    The mix is fitted to those outputs, so it trusts the networks only as far as they hold on new movements.
    """
    sound = np.delete(np.arange(len(training.info.names)), broken)
    columns = sound[:: ceil(len(sound) / MOST_CHANNELS)]
    measures = [
        TimeDomain(trial.rate_hz, len(columns), WINDOW_S, envelopes=training.info.envelopes).advance(
            trial.emg.take(columns, axis=1), trial.ends
        )
        for trial in training.trials
    ]
    floor = noise_floor(training.fitted(measures))
    features = np.vstack([Lags(LAGS_S, KINDS * len(columns)).advance(compressed(one, floor)) for one in measures])
    fitted = np.concatenate([trial.fitted for trial in training.trials])
    efforts = np.vstack([_effort(trial) for trial in training.trials]) / travels(training)

    stretch = min(round(STRETCH_S * FRAME_HZ), fitted.sum() // NETWORKS)
    folds = fitted.cumsum() // stretch % NETWORKS
    rng = stream(0, "nms-dynamics")
    networks, held_out = [], np.empty_like(efforts)
    for fold in range(NETWORKS):
        rows = rng.choice(np.flatnonzero(fitted & (folds != fold)), EXAMPLES)
        examples = _varied(features[rows], len(columns), rng)
        layers = train_network(examples, efforts[rows], HIDDEN, 1, PENALTY, rng, STEPS)
        held_out[folds == fold] = Network(layers, features.shape[1], efforts.shape[1])(features[folds == fold])
        networks.append(layers)
    layers = mean_network(networks)
    patterns = Patterns(columns=columns.tolist(), window_s=WINDOW_S, floor=floor.tolist(), lags_s=LAGS_S, layers=layers)
    return patterns, np.split(held_out, np.cumsum([len(trial.ends) for trial in training.trials])[:-1])


def _effort(trial: Trial) -> Array:
    """angle + lead x speed: the moment that moves a damped spring along the trial, over its stiffness."""
    known = np.flatnonzero(trial.fitted)
    if not len(known):
        return trial.targets
    frames = np.arange(len(trial.fitted))
    angles = np.column_stack([np.interp(frames, known, angle[known]) for angle in trial.targets.T])
    steps = ndimage.gaussian_filter1d(angles, SPEED_SMOOTHING_S * FRAME_HZ, axis=0, order=1, mode="nearest")
    return angles + LEAD_S * steps / FRAME_S


def _varied(features: Array, channels: int, rng: np.random.Generator) -> Array:
    """As if each movement had been made a little more or less forcefully, or after another one.

    Neither changes its angles. Without the second, the networks learn the order and rhythm of the calibration.
    """
    count = len(features)
    logs = EFFORT_SD * rng.standard_normal((count, 1)) + CHANNEL_SD * rng.standard_normal((count, channels))
    varied = features.astype(SINGLE).reshape(count, -1, KINDS, channels)
    gains = np.exp(logs, dtype=SINGLE)[:, None, None]
    varied[:, :, :2] = np.log1p(gains * np.expm1(varied[:, :, :2]))
    others = round(OTHER_PAST * count)  # the examples are in random order
    slowest = varied[:others, -1]
    slowest += rng.uniform(0, PAST_SHARE, (others, 1, 1)) * (varied[-others:, -1] - slowest)
    return varied.reshape(count, -1)
