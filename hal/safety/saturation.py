"""Stopping while EMG is saturated, and telling that from a strong contraction whose peaks are clipped."""

from collections.abc import Callable, Collection
from math import inf

import numpy as np

from hal.emg import Array, EmgInfo
from hal.motion import Command
from hal.safety.clipping import EnvelopeClipping, RawClipping

LINGER_S = 0.1  # a swinging lead is between the rails for part of the time
SETTLE_S = 0.2
LONGEST_SETTLE_S = 1.0  # by then the artefact has left any decoder's filters
FAULT_S = 1.0
FORGET = 0.1  # seconds of saturation forgotten in each second without it


class Saturation:
    """Holds the prosthesis still from the moment that a channel saturates until the decoder has recovered from it.

    Args:
        info: The stream.
        rest: Its quiet second, shape (n, channels).
        loudest: The level of the calibration's strongest contraction, if it is known.

    Attributes:
        holding: Whether the prosthesis must stand still.
        unexplained: Whether all channels are at rest but those that were saturated in the last second. Whatever the
            decoder then commands has leaked through its repair.
        idle: Whether no saturation is remembered, so that there is nothing to `judge`.
        channels: The saturated channels that last made it so.
    """

    def __init__(self, info: EmgInfo, rest: Array, loudest: float = inf) -> None:
        self.holding = self.unexplained = False
        self.idle = True
        self.channels: list[str] = []
        self._info = info
        self._clipping = (EnvelopeClipping if info.envelopes else RawClipping)(info, rest, loudest)
        self._now_s = self._judged_s = self._clear_s = self._saturated_s = 0.0
        self._until_s: dict[str, float] = {}

    @property
    def lasts(self) -> bool:
        """Whether there has been so much saturation of late that it is a fault."""
        return self._saturated_s > FAULT_S

    def add(self, samples: Array) -> None:
        """Take in the next block."""
        if self.idle:
            self._judged_s = self._now_s
        self._now_s += len(samples) / self._info.rate_hz
        for channel in self._clipping.saturated(samples):
            self.idle = False
            self._until_s[self._info.names[channel]] = self._now_s + LINGER_S

    def judge(self, command: Command, ignored: Callable[[], Collection[str]]) -> None:
        """Update `holding`, given the decoder's answer to the latest block and the channels that it took out."""
        passed_s = min(self._now_s - self._judged_s, LINGER_S)
        self._judged_s = self._now_s
        if saturated := self._saturated(ignored):
            self.holding, self.channels = True, saturated
            self._saturated_s += passed_s
            self._clear_s = 0.0
            return
        self.unexplained = bool(self._until_s) and not self._any_sound_channel_active()
        self._saturated_s = max(self._saturated_s - FORGET * passed_s, 0.0)
        self._clear_s += passed_s
        if self.holding and self._clear_s >= SETTLE_S:
            self.holding = bool(np.abs(command).max() > 0.01) and self._clear_s < LONGEST_SETTLE_S
        self.idle = not (self.holding or self._until_s or self._saturated_s)

    def _any_sound_channel_active(self) -> bool:
        channels = zip(self._info.names, self._clipping.active(), strict=True)
        return any(active and name not in self._until_s for name, active in channels)

    def _saturated(self, ignored: Callable[[], Collection[str]]) -> list[str]:
        if not self._until_s:
            return []
        now_s = self._now_s
        self._until_s = {name: until for name, until in self._until_s.items() if until + LONGEST_SETTLE_S > now_s}
        names = [name for name, until in self._until_s.items() if until > now_s]
        # A decoder that has taken out half its channels can only be guessing, or holding its last command.
        if not names or 2 * len(names) >= len(self._info.names):
            return names
        taken_out = ignored()
        return [name for name in names if name not in taken_out]
