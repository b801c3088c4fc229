"""`ridge`: a linear map from EMG envelopes to every DOF at once."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from decoders.control.grasp_choice import fit_grasps
from decoders.learning.augmentation import augment
from decoders.learning.network import Layer, Network, network_of
from decoders.learning.ridge import fit_ridge
from decoders.learning.training import TrainingSet
from decoders.protocol import Progress
from decoders.rivals.common import RivalOptions
from decoders.rivals.regression import KINDS, Output, Regression, RegressionParameters
from decoders.signal.envelope import Envelope, envelopes_of
from decoders.signal.features import LagList, Lags, with_lags
from decoders.signal.frames import Indices
from hal import Recording
from hal.emg import Array
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, kernel

LAGS_S = {"cue": [0.05, 0.1], "moment": [0.05, 0.1], "angle": [0.1, 0.2, 0.5]}
"""A wearer tolerates about 0.1 s of delay in a speed. An angle trails its EMG anyway, so it may look further."""

Exponent = Annotated[float, Field(ge=0.1, le=2, description="envelopes are raised to this power")]


class RidgeOptions(RivalOptions):
    penalty: float = Field(0.03, ge=1e-9, le=1e3, description="on the weights of standardised features")
    exponent: Exponent = 0.5
    dead_zone: float = Field(0.05, ge=0, le=0.5, description="the least command that moves a DOF")


class RidgeParameters(RegressionParameters):
    exponent: Exponent
    lags_s: LagList
    map: Layer


class Ridge(Regression[RidgeParameters]):
    """y = W [e, slower copies of e] + b, with e the square root of the 30 Hz / 6 Hz envelope."""

    name = "ridge"
    Options = RidgeOptions
    Parameters = RidgeParameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: RidgeOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, KINDS)
        channels, lags_s = len(training.info.names), LAGS_S[training.target]
        envelopes = training.envelopes()
        features = training.fitted([Lags(lags_s, channels).advance(_raised(e, options.exponent)) for e in envelopes])
        examples, targets = features, training.targets
        if options.augment:
            varied = augment(training, training.fitted(envelopes), options.rng)
            gains = np.tile(varied.gains**options.exponent, 1 + len(lags_s))
            examples, targets = features[varied.frames] * gains, varied.targets
        layer = fit_ridge(examples, targets, options.penalty)
        predicted = Network([layer], features.shape[1], len(training.dofs))(features)
        output = Output.of(training, predicted, options.dead_zone)
        parameters = RidgeParameters(
            output=output,
            exponent=options.exponent,
            lags_s=lags_s,
            map=layer,
            latch=options.lock,
            grasps=fit_grasps(training),
        )
        return cls(parameters, training.info, training.report(predicted))

    def _start(self) -> None:
        super()._start()
        saved, channels = self.parameters, len(self.emg.names)
        envelope = Envelope.standard(self.rate_hz, channels, envelopes=self.emg.envelopes)
        lags = Lags(saved.lags_s, channels)
        network = Network([saved.map], lags.width, len(saved.output.dofs))
        stages = (envelope.arrays, saved.exponent, lags.arrays, network.arrays)
        self._predict = BoundKernel(_predict, stages, (MATRIX, INDICES))


@kernel
def _predict(envelope: Arrays, exponent: float, lags: Arrays, network: Arrays, samples: Array, ends: Indices) -> Array:
    features = _raised(envelopes_of(envelope, samples, ends), exponent)
    return network_of(network, with_lags(lags, features))


@kernel
def _raised(envelopes: Array, exponent: float) -> Array:
    return np.maximum(envelopes, 0.0) ** exponent
