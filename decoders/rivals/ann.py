"""`ann`: small neural networks from time-domain features to every DOF at once."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from decoders.control.grasp_choice import fit_grasps
from decoders.learning.augmentation import augment
from decoders.learning.classifier import Features, perceptrons
from decoders.learning.labelling import Labeller
from decoders.learning.network import Layer, Network, network_of, train_network
from decoders.learning.training import TrainingSet
from decoders.protocol import Progress
from decoders.rivals.common import RivalOptions
from decoders.rivals.regression import KINDS, Output, Regression, RegressionParameters
from decoders.signal.features import (
    MAV,
    Floor,
    LagList,
    Lags,
    TimeDomain,
    Window,
    amplified,
    checked_floor,
    compressed,
    noise_floor,
    time_domain_of,
    with_lags,
)
from decoders.signal.frames import Indices
from hal import Recording
from hal.emg import Array
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, kernel

LAGS_S = {"cue": [], "moment": [], "angle": [0.15, 0.4]}


class AnnOptions(RivalOptions):
    window_s: Window = 0.2
    hidden: int = Field(24, ge=1, le=256, description="neurons in each network")
    networks: int = Field(3, ge=1, le=32, description="trained apart, then averaged")
    penalty: float = Field(1e-3, ge=0, le=10, description="weight decay")
    dead_zone: float = Field(0.05, ge=0, le=0.5, description="the least command that moves a DOF")

    def learn(self, classes: list[Array]) -> list[Layer]:
        return perceptrons(classes, self.hidden, self.networks, self.penalty, self.rng)


class AnnParameters(RegressionParameters):
    window_s: Window
    floor: Floor
    lags_s: LagList
    layers: list[Layer]


class Ann(Regression[AnnParameters]):
    """The mean of a few perceptrons with one hidden tanh layer, saved and run as one wider network."""

    name = "ann"
    Options = AnnOptions
    Parameters = AnnParameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: AnnOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, KINDS)
        channels, lags_s = len(training.info.names), LAGS_S[training.target]
        raw = [
            TimeDomain(trial.rate_hz, channels, options.window_s, envelopes=training.info.envelopes).advance(
                trial.emg, trial.ends
            )
            for trial in training.trials
        ]
        steady, rng = training.fitted(raw), options.rng
        floor = noise_floor(steady)
        features = training.fitted([Lags(lags_s, 4 * channels).advance(compressed(r, floor)) for r in raw])
        examples, targets = features, training.targets
        if options.augment:
            varied = augment(training, steady[:, MAV], rng)
            before = steady[varied.frames]
            change = compressed(amplified(before, varied.gains), floor) - compressed(before, floor)
            examples, targets = features[varied.frames] + np.tile(change, 1 + len(lags_s)), varied.targets
        layers = train_network(examples, targets, options.hidden, options.networks, options.penalty, rng)
        predicted = Network(layers, features.shape[1], len(training.dofs))(features)
        output = Output.of(training, predicted, options.dead_zone)
        parameters = AnnParameters(
            output=output,
            window_s=options.window_s,
            floor=floor.tolist(),
            lags_s=lags_s,
            layers=layers,
            latch=options.lock,
            grasps=fit_grasps(training, options.learn),
        )
        return cls(parameters, training.info, training.report(predicted))

    @classmethod
    def labeller(cls, recordings: Sequence[Recording], options: AnnOptions) -> Labeller:
        return Labeller(recordings, Features(window_s=options.window_s), options.learn)

    def _start(self) -> None:
        super()._start()
        saved, channels = self.parameters, len(self.emg.names)
        features = TimeDomain(self.rate_hz, channels, saved.window_s, envelopes=self.emg.envelopes)
        lags = Lags(saved.lags_s, 4 * channels)
        network = Network(saved.layers, lags.width, len(saved.output.dofs))
        stages = (features.arrays, checked_floor(saved.floor, channels), lags.arrays, network.arrays)
        self._predict = BoundKernel(_predict, stages, (MATRIX, INDICES))

    def _resting_sizes(self) -> Sequence[float]:
        return self.parameters.floor[MAV]


@kernel
def _predict(window: Arrays, floor: Array, lags: Arrays, network: Arrays, samples: Array, ends: Indices) -> Array:
    features = compressed(time_domain_of(window, samples, ends), floor)
    return network_of(network, with_lags(lags, features))
