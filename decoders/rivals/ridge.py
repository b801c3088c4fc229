"""`ridge`: a linear map from EMG envelopes to every DOF at once."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from decoders.envelope import Envelope
from decoders.frames import Indices
from decoders.protocol import Progress
from decoders.rivals.features import LagList, Lags
from decoders.rivals.layers import Layer, Network
from decoders.rivals.least_squares import fit_ridge
from decoders.rivals.regression import KINDS, Output, Regression, RegressionParameters
from decoders.saved import Strict
from decoders.training import TrainingSet
from hal import Recording
from hal.emg import Array

LAGS_S = {"cue": [0.05, 0.1], "moment": [0.05, 0.1], "angle": [0.1, 0.2, 0.5]}
"""A wearer tolerates about 0.1 s of delay in a speed. An angle trails its EMG anyway, so it may look further."""


class RidgeOptions(Strict):
    penalty: float | None = Field(None, ge=1e-9, le=1e3, description="by default cross-validated")
    dead_zone: float = Field(0.05, ge=0, le=0.5, description="the least command that moves a DOF")


class RidgeParameters(RegressionParameters):
    lags_s: LagList
    map: Layer


class Ridge(Regression[RidgeParameters]):
    """y = W [e, slower copies of e] + b, with e the 30 Hz / 6 Hz envelope that the muscle model also uses."""

    name = "ridge"
    Options = RidgeOptions
    Parameters = RidgeParameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: RidgeOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, KINDS)
        channels, lags_s = len(training.info.names), LAGS_S[training.target]
        envelopes = [Envelope.standard(t.rate_hz, channels).advance(t.emg, t.ends) for t in training.trials]
        features = training.fitted([Lags(lags_s, channels).advance(envelope) for envelope in envelopes])
        layer, penalty = fit_ridge(features, training.targets, options.penalty)
        predicted = Network([layer], features.shape[1], len(training.dofs))(features)
        parameters = RidgeParameters(output=Output.of(training, predicted, options.dead_zone), lags_s=lags_s, map=layer)
        return cls(parameters, training.info, training.report(predicted, details={"penalty": penalty}))

    def _start(self) -> None:
        super()._start()
        self._envelope = Envelope.standard(self.rate_hz, len(self.emg.names))
        self._lags = Lags(self.parameters.lags_s, len(self.emg.names))
        self._map = Network([self.parameters.map], self._lags.width, len(self.scheme.dofs))

    def _predict(self, samples: Array, ends: Indices) -> Array:
        return self._map(self._lags.advance(self._envelope.advance(samples, ends)))
