"""Endless EMG from a few repetitions, without clicks and without a loop."""

from collections.abc import Iterator, Sequence

import numpy as np

from hal.emg import Array

PIECE_S = (0.3, 1.2)
"""The shortest and the longest stretch that is played as it was recorded."""
FADE_S = 0.02
MOST_SKIPPED = 0.1
CHANCE = 0.3
"""A repetition that is favoured by so much comes up e times as often."""
GAIN_JITTER = 0.02
"""Samples that recur exactly are the mark of a stuck amplifier, for which the guard stops the prosthesis."""


class Track:
    """The repetitions of one cue, one after another in random order.

    Each time that a repetition comes up it is cut in new places and its pieces are shuffled. So its samples are played
    about equally often, and no sequence recurs. Pieces are joined by a fade that keeps the amplitude.

    Args:
        repetitions: Samples by channels, without their offset.
        rate_hz: Their sample rate.
        exponent: 2 for raw EMG, in which powers add; 1 for envelopes, in which amplitudes do.
        rng: Draws the order and the cuts.

    Attributes:
        preferences: Numbers that the user changes in place. Repetition k is favoured by the k-th, counted round.
    """

    def __init__(self, repetitions: Sequence[Array], rate_hz: float, exponent: int, rng: np.random.Generator) -> None:
        self._repetitions = repetitions
        self._rate_hz = rate_hz
        self._rng = rng
        fade = max(round(FADE_S * rate_hz), 2)
        share = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade) ** 2
        self._fade_in = share[:, None] ** (1 / exponent)
        self._order: list[int] = []
        self.preferences: Array | None = None
        self.restart()

    def restart(self) -> None:
        """Go on to another repetition, as for a new contraction. Call it only while the track is silent."""
        self._pieces = self._joined_pieces()
        self._ready = self._repetitions[0][:0]

    def read(self, count: int) -> Array:
        """The next samples. They must not be changed."""
        while len(self._ready) < count:
            self._ready = np.concatenate([self._ready, next(self._pieces)])
        block, self._ready = self._ready[:count], self._ready[count:]
        return block

    def _joined_pieces(self) -> Iterator[Array]:
        """Each piece starts by fading in over the end of the one before."""
        fade = len(self._fade_in)
        tail = None
        while True:
            for piece in self._shuffled(self._next_repetition()):
                piece = piece * (1 + self._rng.uniform(-GAIN_JITTER, GAIN_JITTER))
                body = piece[:-fade]
                if tail is not None:
                    body[:fade] = self._fade_in * body[:fade] + self._fade_in[::-1] * tail
                tail = piece[-fade:]
                yield body

    def _next_repetition(self) -> Array:
        if self.preferences is not None and self.preferences.any():
            favour = np.resize(self.preferences, len(self._repetitions))
            chance = self._rng.gumbel(scale=CHANCE, size=len(favour))
            return self._repetitions[int(np.argmax(favour + chance))]
        if not self._order:
            self._order = self._rng.permutation(len(self._repetitions)).tolist()
        return self._repetitions[self._order.pop()]

    def _shuffled(self, repetition: Array) -> list[Array]:
        """Pieces that do not overlap, because a fade between a stretch and itself would swell."""
        # A little is left out at the start, so that no two passes take the same time.
        repetition = repetition[self._rng.integers(max(round(MOST_SKIPPED * len(repetition)), 1)) :]
        shortest = 2 * len(self._fade_in)
        scale = min(self._rate_hz, len(repetition) / (1.5 * PIECE_S[1]))  # a short repetition gets shorter pieces
        cuts = [0]
        while True:
            cut = cuts[-1] + max(round(scale * self._rng.uniform(*PIECE_S)), shortest)
            if cut > len(repetition) - shortest:
                break
            cuts.append(cut)
        pieces = np.split(repetition, cuts[1:])
        return [pieces[index] for index in self._rng.permutation(len(pieces))]
