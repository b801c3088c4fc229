"""Screening a recording as it is decoded: the health of the channels that are used, and their `Resemblance`."""

from collections.abc import Iterable

from decoders.donning.resemblance import Resemblance
from decoders.protocol import Decoder
from hal import EmgInfo, Recording
from hal.emg import Array
from hal.health import assess
from hal.levels import WINDOW_S

JUDGED_SAMPLES, GLANCE_S = 4_000_000, 2.0  # after so many values, health is judged on a glance at each piece
MOST_NAMED = 8


class Screening:
    """Looks at the pieces of one recording as they pass, and then gives its verdict."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._resemblance: Resemblance | None = None
        self._name = ""
        self._faults: dict[str, str] = {}
        self._humming: set[str] = set()
        self._seen = 0

    def see(self, piece: Recording) -> None:
        """Take in the next piece."""
        resemblance = self._resemblance or Resemblance(self._decoder, piece.info)
        resemblance.bind(piece.info)
        resemblance.add(piece.emg)
        self._resemblance = resemblance
        self._name = piece.name

        columns = resemblance.columns
        unjudged = (JUDGED_SAMPLES - self._seen) // max(len(columns), 1)
        glance = round(GLANCE_S * piece.info.rate_hz)
        stretch = piece.emg[: max(unjudged, glance), columns]
        self._seen += len(piece.emg) * len(columns)
        self._judge_health(stretch, resemblance.info)

    def verdict(self) -> list[str]:
        """Notes on what looks wrong. Raises InputError if the decoder's commands would mean nothing."""
        notes = list(self._faults.values())[:MOST_NAMED]
        if unnamed := len(self._faults) - len(notes):
            notes.append(f"{unnamed} more channels have faults; `myotwin info` lists them.")
        if resemblance := self._resemblance:
            humming = len(self._humming) > len(resemblance.columns) / 2
            scale = resemblance.scale_note(self._name, humming)
            patterns = resemblance.pattern_note()
            notes += [note for note in (scale, patterns) if note]
        return notes

    def _judge_health(self, stretch: Array, info: EmgInfo) -> None:
        if len(stretch) < WINDOW_S * info.rate_hz:
            return
        for channel in assess(stretch, info):
            faults = ", ".join(channel.faults)
            if faults:
                self._faults.setdefault(channel.name, f"channel {channel.name}: {faults}. {channel.advice}")
            if "mains" in faults:
                self._humming.add(channel.name)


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
    if isinstance(pieces, Recording):
        pieces = [pieces]
    screening = Screening(decoder)
    for piece in pieces:
        screening.see(piece)
    return screening.verdict()
