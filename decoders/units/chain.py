"""EMG to wrist angles, causally: discharges, spike counts, excitations, forward dynamics."""

from typing import NamedTuple

import numpy as np

from decoders.learning.network import Network
from decoders.signal.frames import Indices
from decoders.units.networks import Features, NetworkInputs
from decoders.units.neural_map import NeuralMap
from decoders.units.online import SpikeCounts
from decoders.units.parameters import Parameters
from decoders.units.wrist import MovingWrist
from hal.emg import Array
from hal.motion import FRAME_HZ


class Decoded(NamedTuple):
    """A row a frame. `voted` has the units' estimate of each excitation, NaN where too few were active."""

    angles: Array
    activations: Array
    voted: Array


class Chain:
    """A calibrated decoder in motion, from rest."""

    def __init__(self, saved: Parameters, rate_hz: float, channels: int) -> None:
        rules, muscles = saved.rules, saved.wrist.limb.model.names
        if max(saved.sound + [column for f in saved.filters for column in f.columns]) >= channels:
            raise ValueError(f"it reads more than its {channels} channels")
        self.counts = SpikeCounts(saved.filters, rate_hz, round(rules.window_s * FRAME_HZ))
        self.features = Features(rate_hz, saved.sound, rules.window_s)
        self._map = NeuralMap(saved.votes, muscles, len(saved.filters), rules.window_s, rules.quorum)
        self._inputs = NetworkInputs(np.reshape(saved.resting, self.features.width), saved.history_s)
        self._networks = Network(saved.networks, self._inputs.width, len(muscles))
        self._wrist = MovingWrist(saved.wrist, rules.single_dof)
        self._gains = np.array([saved.gains.get(dof, (1.0, 1.0)) for dof in saved.wrist.joints]).T
        self._step = round(rules.step_s * FRAME_HZ)
        self._unit_share, self._fallback = rules.unit_share, rules.fallback
        self._frames, self._held = 0, np.zeros((1, len(muscles)))

    def advance(self, samples: Array, ends: Indices) -> Decoded:
        return self.interpret(self.counts.advance(samples, ends), self.features.advance(samples, ends))

    def interpret(self, counts: Array, features: Array) -> Decoded:
        """`advance`, from the outputs of `counts` and `features`."""
        voted = self._map(counts)
        if self._fallback:
            fallback = self._networks(self._inputs.advance(features))
            excitations = fallback + self._unit_share * np.nan_to_num(voted - fallback)
        else:
            excitations = np.nan_to_num(voted)
        angles, activations = self._wrist.advance(self._stepped(excitations.clip(0, 1)))
        return Decoded(angles * np.where(angles < 0, *self._gains), activations, voted)

    def _stepped(self, excitations: Array) -> Array:
        """Each frame takes the excitations of the last one on which a window ended."""
        rows = np.arange(len(excitations))
        latest = rows - (self._frames + rows) % self._step
        stepped = np.vstack([self._held, excitations])[np.maximum(latest + 1, 0)]
        self._frames, self._held = self._frames + len(rows), stepped[-1:]
        return stepped
