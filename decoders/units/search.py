"""The search for motor units in one group of channels: iterate from many starts, peel off what is found, repeat."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decoders.units.separation import Mixture, Single, Train, convolve, triggered_average
from decoders.units.spikes import Spikes, classify, peaks, prominence, same_unit

MIN_DISCHARGES = 12
REFRACTORY_S = 0.010
THRESHOLD = 0.65  # of a known unit's usual height in its source
_LEAD_S, _WAVEFORM_S = 0.016, 0.042  # a waveform starts before its filter's window, and ends after it
_TAPERED = 0.2  # of a waveform, at each end
_STARTS = 40
_GROWTH = (4, 8, 12, 16, 24, 24, 32)  # peaks averaged in each early iteration
_HIGH, _SPARSELY = 2.5, 50  # the highest peaks are sought above so many SDs first, which is five times as quick
_REFINEMENTS = 6
_SWEEPS = 3
_RATES_HZ = (4, 45)  # a heart is slower, and mains is faster
_CHANCE = 6.5  # of prominence: in pure noise a search reaches 5.5, by picking the few instants most alike
_TOO_SOON = 0.1  # the share of intervals under half the median past which a train is a blend of units


def taps_for(channels: int, rate_hz: float) -> int:
    """About a thousand weights a filter (Negro 2016), spanning 16 ms at most."""
    return min(round(1024 / channels), round(0.016 * rate_hz))


class Found(NamedTuple):
    """A unit's discharges, and its action potential of shape (samples, channels), from `Search.lead` before each."""

    train: Train
    sil: float
    waveform: Single


@dataclass(frozen=True)
class Search:
    """The settings of a search, at one sample rate."""

    rate_hz: float
    channels: int
    min_sil: float
    rounds: int

    @property
    def taps(self) -> int:
        return taps_for(self.channels, self.rate_hz)

    @property
    def lead(self) -> int:
        return round(_LEAD_S * self.rate_hz)

    @property
    def spacing(self) -> int:
        return round(REFRACTORY_S * self.rate_hz)

    def run(self, emg: Single, rng: np.random.Generator, tick: Callable[[], None]) -> list[Found]:
        """Distinct units in band-passed EMG of shape (n, channels). `tick` is called after each round."""
        residual = emg.copy()
        units: list[Found] = []
        mixture = Mixture(residual, self.taps)
        for _ in range(self.rounds):
            known = [unit.train for unit in units]
            found, doubtful = self._refine(mixture, self._grow(mixture, rng), known)
            halves = [half for spikes in doubtful for half in mixture.split(spikes.train) if len(half) > 1]
            found += self._refine(mixture, halves, known + [spikes.train for spikes in found])[0]
            if found:
                units += [self._peel(mixture, spikes) for spikes in found]
                mixture = Mixture(residual, self.taps)
                units = self._polish(mixture, units)
            tick()
        return units

    def follow(self, emg: Single, units: list[Found]) -> list[Train]:
        """The discharges of known units in other EMG. Each sweep sees a unit with more of the others taken out."""
        residual = emg.copy()
        trains = [np.empty(0, np.int64) for _ in units]
        for _ in range(_SWEEPS if units and emg.any() else 0):
            shapes = np.array([unit.waveform[self.lead : self.lead + self.taps] for unit in units])
            mixture = Mixture(residual, self.taps)
            for k, weights in enumerate(mixture.solve(shapes)):
                mixture.subtract(trains[k] - self.lead, -units[k].waveform)
                height = float((weights * shapes[k]).sum())
                trains[k] = peaks(convolve(residual, weights), self.spacing, THRESHOLD * height)
                mixture.subtract(trains[k] - self.lead, units[k].waveform)
        return trains

    def plausible(self, train: Train, sil: float) -> bool:
        """Whether a train stands clear of the noise, and fires as one motor neuron can."""
        if sil <= self.min_sil or len(train) < MIN_DISCHARGES:
            return False
        intervals = np.diff(train) / self.rate_hz
        typical = np.median(intervals)
        too_soon = np.mean(intervals < typical / 2)
        return bool(_RATES_HZ[0] < 1 / typical < _RATES_HZ[1] and too_soon < _TOO_SOON)

    def _grow(self, mixture: Mixture, rng: np.random.Generator) -> list[Train]:
        """From single instants of high activity to the few dozen instants most like each."""
        instants = peaks(mixture.activity, self.spacing, float(np.median(mixture.activity)))
        trains = list(rng.permutation(instants)[:_STARTS, None])
        for count in _GROWTH:
            if trains:
                trains = [self._highest(source, count) for source in mixture.sources(trains)]
                trains = [train for train in trains if len(train) > 1]
        return trains

    def _highest(self, source: Single, count: int) -> Train:
        at = peaks(source, self.spacing, _HIGH * float(source[::_SPARSELY].std()))
        if len(at) < count:
            at = peaks(source, self.spacing, 0.0)
        return np.sort(at[np.argsort(-source[at])[:count]])

    def _refine(self, mixture: Mixture, trains: list[Train], known: list[Train]) -> tuple[list[Spikes], list[Spikes]]:
        """The fixed points of train -> filter -> source -> train, plausible and not. Starts that meet go on as one."""
        kept: list[Spikes] = []
        for iteration in range(_REFINEMENTS):
            if iteration % 3 == 0:
                trains = mixture.aligned(trains)
            if not trains:
                break
            found = self._step(mixture, trains)
            kept, trains = [], []
            for spikes in sorted(found, key=lambda spikes: (not self.plausible(*spikes), -spikes.sil)):
                if len(spikes.train) and not any(
                    same_unit(spikes.train, other, self.rate_hz) for other in trains + known
                ):
                    kept.append(spikes)
                    trains.append(spikes.train)
        good = sum(self.plausible(*spikes) for spikes in kept)
        return kept[:good], kept[good:]

    def _step(self, mixture: Mixture, trains: list[Train]) -> list[Spikes]:
        """The spikes in each train's source. Those that noise could have given get a silhouette of zero."""
        found = []
        for source in mixture.sources(trains):
            train, sil = classify(source, self.spacing, MIN_DISCHARGES)
            real = len(train) and prominence(source, train, self.spacing) > _CHANCE
            found.append(Spikes(train, sil if real else 0.0))
        return found

    def _polish(self, mixture: Mixture, units: list[Found]) -> list[Found]:
        """Estimate each unit again with all the others taken out, which resolves their superpositions."""
        _ = mixture.activity  # measured now, while every unit is out
        polished: list[Found] = []
        for unit in units:
            mixture.subtract(unit.train - self.lead, -unit.waveform)
            spikes = Spikes(unit.train, unit.sil)
            for _ in range(2):
                (spikes,) = self._step(mixture, [spikes.train])
            repeated = any(same_unit(spikes.train, other.train, self.rate_hz) for other in polished)
            if self.plausible(*spikes) and not repeated:
                polished.append(self._peel(mixture, spikes))
        return polished

    def _peel(self, mixture: Mixture, spikes: Spikes) -> Found:
        """Subtract a unit's mean action potential at each of its discharges."""
        length = round(_WAVEFORM_S * self.rate_hz)
        taper = _taper(length)  # whitening would turn a cut edge into a new source
        waveform = triggered_average(mixture.emg, spikes.train, -self.lead, length) * taper[:, None]
        mixture.subtract(spikes.train - self.lead, waveform)
        return Found(*spikes, waveform)


def _taper(length: int) -> Single:
    """A Tukey window, without the second that SciPy's takes to import."""
    place = np.linspace(0, 1, length)
    rise = np.minimum(place, 1 - place) / _TAPERED
    return np.square(np.sin(np.pi / 2 * rise.clip(max=1))).astype(np.float32)
