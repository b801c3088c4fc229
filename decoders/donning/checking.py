"""Whether a recording is fit for a decoder: its level and patterns against the calibration's, and its health."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from decoders.donning.resemblance import Resemblance
from decoders.learning.advice import swings_about_zero
from decoders.protocol import Decoder
from decoders.signal.channels import match_channels
from hal import InputError, Recording
from hal.emg import Array
from hal.health import assess
from hal.levels import LOUDER_RATIO, QUIETER_RATIO, WINDOW_S, Levels, window_levels

OTHER_SCALE = 100.0  # between resting levels, where units are 1000 apart
SURELY_RESTS_S = 10.0  # a shorter recording may be one contraction, from end to end
JUDGED_SAMPLES, GLANCE_S = 4_000_000, 2.0  # after so many values, health is judged on a glance at each piece
MOST_NAMED = 8


class EmgCheck:
    """Looks at the pieces of one recording as they pass, and then gives its verdict."""

    def __init__(self, decoder: Decoder) -> None:
        known = getattr(decoder, "calibration_levels", None)
        self._calibration = known if isinstance(known, Levels) else None
        self._decoder = decoder
        self._resemblance: Resemblance | None = None
        self._windows: list[Array] = []
        self._faults: dict[tuple[str, str], str] = {}
        self._seen = 0
        self._raw = False

    def see(self, piece: Recording) -> None:
        """Take in the next piece."""
        info, emg = piece.info, piece.emg
        if not self._windows:
            self._resemblance = Resemblance.of(self._decoder, info)
        if self._resemblance:
            self._resemblance.add(emg)
        if self._calibration:
            try:
                columns = match_channels(self._calibration.info, info)
            except InputError:  # ours refuse this themselves, and a user's decoder need not go by names
                self._calibration = None
            else:
                units, envelopes = [info.units[c] for c in columns], info.envelopes or self._calibration.info.envelopes
                info = replace(self._calibration.info, rate_hz=info.rate_hz, units=tuple(units), envelopes=envelopes)
                emg = emg[:, columns]
        self._name, self._info = piece.name, info
        self._windows.append(window_levels(emg, info))
        stretch = emg[: max((JUDGED_SAMPLES - self._seen) // max(emg.shape[1], 1), round(GLANCE_S * info.rate_hz))]
        self._seen += emg.size
        self._raw |= info.envelopes and not piece.info.envelopes and swings_about_zero(stretch)
        for channel in assess(stretch, info) if len(stretch) >= WINDOW_S * info.rate_hz else ():
            if channel.faults:
                self._faults.setdefault((channel.name, ", ".join(channel.faults)), channel.advice)

    def verdict(self) -> list[str]:
        """Notes on what looks wrong. Raises InputError if the decoder's commands would mean nothing."""
        by_channel: dict[str, str] = {}
        for (name, faults), cure in self._faults.items():
            by_channel.setdefault(name, f"channel {name}: {faults}. {cure}")
        notes = list(by_channel.values())[:MOST_NAMED]
        if len(by_channel) > MOST_NAMED:
            notes.append(f"{len(by_channel) - MOST_NAMED} more channels have faults; `myotwin info` lists them.")
        if self._calibration and self._windows:
            notes += self._level_notes(self._calibration, np.vstack(self._windows))
        if self._resemblance and (complaint := self._resemblance.complaint()):
            notes.append(complaint)
        return notes

    def _level_notes(self, calibration: Levels, windows: Array) -> list[str]:
        if self._raw:
            raise InputError(
                f"{self._name} holds raw EMG, but the decoder was calibrated on envelopes. Calibrate on this EMG."
            )
        found = Levels.of_windows(windows, self._info)
        ratio = calibration.rest_ratio(found)
        # A file may lack rest or hum loudly, so a higher level alone is refused only far beyond any contraction.
        humming = len({name for name, faults in self._faults if "mains" in faults}) > len(self._info.names) / 2
        beyond = bool(found.rest) and np.median(found.rest) > np.median(calibration.peak or 0) and not humming
        other_scale = ratio is not None and (0 < ratio < 1 / OTHER_SCALE or (ratio > OTHER_SCALE and beyond))
        if why := calibration.mismatch(found, LOUDER_RATIO if other_scale else np.inf):
            raise InputError(f"{self._name}: {why} If the file does not state its unit, give --unit V, mV or uV.")
        if len(windows) * WINDOW_S >= SURELY_RESTS_S or beyond or (ratio or 1) < 1 / QUIETER_RATIO:
            return [why] if (why := calibration.mismatch(found)) else []
        return []


def check_emg(decoder: Decoder, pieces: Recording | Iterable[Recording]) -> list[str]:
    """Check a recording's level against a decoder's calibration, and the health of the channels that it uses.

    Args:
        decoder: Any. The level is checked if it has `calibration_levels`, as all that were calibrated here do.
        pieces: A recording, or its pieces in order.

    Returns:
        A note on each thing that looks wrong, with its cure.

    Raises:
        InputError: If the EMG is in another unit than the calibration's, or is raw where that was envelopes or the
            other way round.
    """
    check = EmgCheck(decoder)
    for piece in [pieces] if isinstance(pieces, Recording) else pieces:
        check.see(piece)
    return check.verdict()
