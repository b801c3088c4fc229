"""Channel health: what is wrong with each channel of a stretch of EMG, and what to do about it.

Every test compares a channel with itself or with its neighbours, so the unit does not matter. `assess` gives the
verdicts that a user reads, and `unusable` the channels of a grid that a fit must do without.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hal.emg import Array, EmgInfo
from hal.errors import InputError

WINDOW_S = 0.5
FLAT_S = 0.25
FLAT_SHARE = 0.005  # of the median channel's RMS
CLIPPED_SHARE = 0.005  # of the samples
MAINS_DB = 15.0  # above the line's neighbours
MAINS_SHARE = 0.2  # of the power above 20 Hz
ARTEFACT_RATIO = 4.0  # power below 15 Hz over that above 20 Hz
NOISY_RATIO = 6.0  # quietest RMS over that of the median channel
REPEAT_SAMPLES = 48

# On a grid, in the band of the EMG:
DEAD_SHARE = 0.01  # of the median channel's RMS
MISSING_SHARE = 0.05  # of a channel's samples
LOUD_RATIO = 8.0  # times the RMS that a quarter of the channels exceed
LONE_RATIO = 5.0  # times the median channel's RMS that no other channel explains
GRID_SAMPLES = 100_000  # spread evenly

_AGAINST_MAINS = "Refit the reference electrode, and move power cables and chargers away."
_CURES = {
    "non-finite": "Check the export, or the link to the amplifier.",
    "dead": "Check the lead, and that this input is switched on.",
    "flat": "Check for a loose lead, a dropped link, or gel that bridges the electrodes.",
    "repeated": "The device or its driver is stuck: restart it.",
    "saturated": "Lower the gain, and check that the electrode touches the skin.",
    "mains 50 Hz": _AGAINST_MAINS,
    "mains 60 Hz": _AGAINST_MAINS,
    "movement artefact": "Tape the cable down, and fix the electrode more firmly.",
    "noisy": "Clean the skin and refit the electrode.",
}


class ChannelHealth(NamedTuple):
    """One channel's verdict. It is healthy if `faults` is empty.

    Attributes:
        name: The channel's.
        rms: About its mean, in its own unit.
        faults: Any of non-finite, dead, flat, repeated, saturated, mains 50 Hz, mains 60 Hz, movement artefact, noisy.
        advice: The evidence for each fault and its cure.
    """

    name: str
    rms: float
    faults: tuple[str, ...]
    advice: str


def assess(samples: Array, info: EmgInfo) -> list[ChannelHealth]:
    """Judge each channel of a stretch of EMG, in any unit.

    The tests of the spectrum need half a second, and are skipped on less. Envelopes are slow, and may stand still at
    rest, so they are only tested for missing samples, for never changing, for repeats and for clipping at the top.

    Args:
        samples: Shape (n, channels).
        info: Their description.

    Returns:
        A verdict for each channel, in order.

    Raises:
        InputError: There are no samples, or they have not the channels of `info`.
    """
    if samples.ndim != 2 or samples.shape[1] != len(info.names) or not len(samples):
        raise InputError(f"Samples of shape {samples.shape} are not a stretch of {len(info.names)} EMG channels.")
    channels = [_Channel(column, info) for column in samples.T]
    by_unit = defaultdict(list)
    for channel, unit in zip(channels, info.units, strict=True):
        by_unit[unit].append(channel)
    typical = {unit: _typical(peers) for unit, peers in by_unit.items()}
    verdicts = []
    for name, unit, channel in zip(info.names, info.units, channels, strict=True):
        found = channel.found
        if not info.envelopes:
            found.update(channel.beside(*typical[unit]))
        advice = " ".join(f"{evidence}. {_CURES[fault]}" for fault, evidence in found.items())
        verdicts.append(ChannelHealth(name, channel.rms, tuple(found), advice))
    return verdicts


def unusable(emg: NDArray[np.floating[Any]], missing: Array) -> dict[int, str]:
    """The channels of one grid that must be left out.

    Args:
        emg: Band-passed, shape (n, channels).
        missing: Each channel's share of missing samples.

    Returns:
        By column, "dead", "samples missing" or "noisy".
    """
    sample = emg[:: len(emg) // GRID_SAMPLES + 1].astype(np.float64)
    rms = sample.std(axis=0)
    typical = np.median(rms[rms > 0]) if rms.any() else 0.0
    dead = rms <= DEAD_SHARE * typical
    gappy = missing > MISSING_SHARE
    live = np.flatnonzero(~dead & ~gappy)

    found = dict.fromkeys(np.flatnonzero(dead).tolist(), "dead")
    found |= dict.fromkeys(np.flatnonzero(gappy).tolist(), "samples missing")
    if len(live) > 3:
        noisy = _noisy_among_neighbours(sample[:, live], rms[live])
        found |= dict.fromkeys(live[noisy].tolist(), "noisy")
    return found


def _noisy_among_neighbours(emg: Array, rms: Array) -> NDArray[np.bool_]:
    """Neighbours on a grid see nearly the same muscle, so what none of them explains is the electrode's own noise.

    That share of the variance is 1 / diag(C^-1). Loudness alone would also condemn the channels over a strong muscle.
    """
    correlation = np.corrcoef(emg.T) + 1e-9 * np.eye(len(rms))
    own_share = np.linalg.inv(correlation).diagonal() ** -0.5
    own_rms = own_share * rms
    unexplained = (own_rms > LONE_RATIO * np.median(own_rms)) & (own_share > 0.5)
    loud = rms > LOUD_RATIO * np.quantile(rms, 0.75)
    return unexplained | loud


class _Channel:
    """The faults that a channel shows by itself, and the figures by which it is compared with the others."""

    def __init__(self, values: Array, info: EmgInfo) -> None:
        self.found: dict[str, str] = {}
        self.rms = self.floor = 0.0
        self.could_be_effort = True
        finite = np.isfinite(values)
        if not finite.all():
            self.found["non-finite"] = f"{np.count_nonzero(~finite)} of {len(values)} samples are missing or infinite"
        values = values[finite].astype(float, copy=False)
        if len(values) < 2:
            return
        if values.min() == values.max():
            self.found["dead"] = f"Every sample is {values[0]:g}"
            return
        centred = values - values.mean()
        self.rms = float(np.sqrt(np.mean(centred**2)))
        self.found.update(_waveform_faults(values, info))
        if len(values) >= round(WINDOW_S * info.rate_hz) and not info.envelopes:
            self._judge_spectrum(centred, info.rate_hz)

    def beside(self, rms: float, floor: float) -> Iterator[tuple[str, str]]:
        """The faults that show beside a typical channel of this RMS and noise floor."""
        if 0 < self.rms < FLAT_SHARE * rms:
            yield "flat", f"Its RMS is {self.rms / rms:.2%} of a typical channel's"
        elif 0 < NOISY_RATIO * floor < self.floor and not self.could_be_effort and not self.found:
            yield "noisy", f"At its quietest it is {self.floor / floor:.0f} times a typical channel"

    def _judge_spectrum(self, values: Array, rate_hz: float) -> None:
        size = round(WINDOW_S * rate_hz)
        hop = size // 4
        windows = sliding_window_view(values, size)[::hop]
        tapered = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(size)
        power = np.abs(np.fft.rfft(tapered)) ** 2
        hz = np.linspace(0, size // 2 * rate_hz / size, size // 2 + 1)
        slow = power[:, (hz > 1) & (hz < 15)].sum(axis=1)
        fast = power[:, hz >= 20].sum(axis=1)
        spectrum = power.mean(axis=0)
        self.found.update(_mains(spectrum, hz))
        shaken = slow > ARTEFACT_RATIO * np.maximum(fast, np.median(fast))
        if shaken.any() and "flat" not in self.found:
            when_s = (np.argmax(slow * shaken) * hop + size / 2) / rate_hz
            self.found["movement artefact"] = f"A slow swing, below 15 Hz, swamps the EMG near {when_s:.1f} s"
        self.floor = float(np.sqrt(np.quantile(fast, 0.1)))
        # A held contraction also lifts the floor, but it ends, and its spectrum falls off above 150 Hz.
        high = spectrum[(hz > 300) & (hz < 450)]
        middle = spectrum[(hz > 50) & (hz < 150)]
        white = len(high) > 0 and np.median(high) > 0.4 * np.median(middle)
        self.could_be_effort = not white and len(values) < 10 * rate_hz


def _typical(channels: list[_Channel]) -> tuple[float, float]:
    """Median RMS and noise floor of the live channels; zeros if they are too few to tell which is the odd one."""
    live = [(channel.rms, channel.floor) for channel in channels if channel.rms > 0]
    rms, floor = np.median(live, axis=0) if len(live) >= 3 else (0.0, 0.0)
    return float(rms), float(floor)


def _waveform_faults(values: Array, info: EmgInfo) -> Iterator[tuple[str, str]]:
    steps = np.abs(np.diff(values))
    low, high = values.min(), values.max()
    edges = np.concatenate([[-1], np.flatnonzero(steps), [len(steps)]])
    longest = int(np.argmax(np.diff(edges)))
    held_s = (edges[longest + 1] - edges[longest]) / info.rate_hz
    clipped = np.count_nonzero(values == high)
    if not info.envelopes:  # which rest at their lowest
        clipped = max(clipped, np.count_nonzero(values == low))
    # A quiet channel of a coarse converter has few levels, and so is often at its extremes.
    coarse = high - low < 30 * steps[steps > 0].min()
    period = _period(values)
    if period and not (info.envelopes and coarse):
        yield "repeated", f"The same {period} samples come again and again"
    elif clipped >= max(5, CLIPPED_SHARE * len(values)) and not coarse:
        yield "saturated", f"{clipped / len(values):.1%} of the samples are clipped"
    elif held_s >= FLAT_S and not info.envelopes:
        yield "flat", f"It stands still for {held_s:.2f} s from {(edges[longest] + 1) / info.rate_hz:.1f} s"


def _period(values: Array) -> int:
    """The length of the block that the stream ends by repeating exactly, or 0."""
    tail = values[-REPEAT_SAMPLES:]
    if len(values) < 2 * REPEAT_SAMPLES or len(np.unique(tail)) < 4:
        return 0
    ends = np.flatnonzero(values[REPEAT_SAMPLES - 1 : -1] == tail[-1]) + REPEAT_SAMPLES - 1
    for back in range(1, REPEAT_SAMPLES):
        ends = ends[values[ends - back] == tail[-1 - back]]
        if not len(ends):
            return 0
    period = int(len(values) - 1 - ends[-1])
    return period if np.array_equal(values[-period:], values[-2 * period : -period]) else 0


def _mains(spectrum: Array, hz: Array) -> Iterator[tuple[str, str]]:
    for line_hz in (50, 60):
        away = np.abs(hz - line_hz)
        line = spectrum[away < 3]
        neighbours = spectrum[(away > 5) & (away < 17)]
        if not len(line) or line.sum() <= MAINS_SHARE * spectrum[hz >= 20].sum():
            continue
        height_db = 10 * np.log10(line.max() / max(np.median(neighbours), 1e-12 * line.max()))
        if height_db > MAINS_DB:
            yield f"mains {line_hz} Hz", f"A line at {line_hz} Hz stands {height_db:.0f} dB above its neighbours"
