"""Sliding windows of a fixed shape, from a stream of any rate that arrives in blocks of any size."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from hal import InputError
from hal.emg import MAX_RATE_HZ, MIN_RATE_HZ, Array, frame_end
from hal.motion import FRAME_HZ, FRAME_S
from hal.signal.resampling import lanczos

LONGEST_S = 10.0
LOBES = 6  # of the Lanczos kernel, on each side: within 1 % up to 0.7 of the lower Nyquist frequency


def check_timing(window_s: float, step_s: float, rate_hz: float | None) -> None:
    """Refuse a window, a step or a rate that is out of range."""
    for name, seconds in (("window_s", window_s), ("step_s", step_s)):
        if not FRAME_S <= seconds <= LONGEST_S:
            raise InputError(f"{name} is {seconds:g}; give {FRAME_S:g} to {LONGEST_S:g}, in seconds and not samples.")
    if rate_hz is not None and not MIN_RATE_HZ - 0.5 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"rate_hz is {rate_hz:g}; give {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}.")


class Windows:
    """The latest `window_s` of a stream, every `step_s`, from the first time that there is so much.

    Args:
        stream_hz: The rate of the stream.
        rate_hz: The rate of the windows. If it differs they are resampled, which delays them by `LOBES` + 1 samples.
        window_s: Rounded to whole samples.
        step_s: Rounded to whole 10 ms frames.
    """

    def __init__(self, stream_hz: float, rate_hz: float, window_s: float, step_s: float) -> None:
        self.size = round(window_s * rate_hz)
        self._stream_hz = stream_hz
        self._rate_hz = rate_hz
        self._step_frames = round(step_s * FRAME_HZ)
        self._ratio = stream_hz / rate_hz
        self._stretch = max(self._ratio, 1.0)  # a wider kernel is a lower cut-off, against aliasing
        self._reach = ceil(LOBES * self._stretch)
        self._needed = ceil((self.size + 1) * self._ratio) + 2 * self._reach + 3
        self._recent = np.empty((0, 0))
        self._seen = 0
        self._frame = self._step_frames - 1

    def advance(self, samples: Array) -> Iterator[tuple[int, Array]]:
        """Continue the stream, and yield each window that is due, after the number of the frame that it ends with.

        A window is a new array of `size` samples by channels.
        """
        self._recent = np.concatenate([self._recent[-self._needed :], samples]) if self._seen else samples.copy()
        self._seen += len(samples)
        while frame_end(self._frame, self._stream_hz) <= self._seen:
            frame = self._frame
            self._frame += self._step_frames
            end = frame_end(frame, self._rate_hz)
            if end >= self.size:
                indices = np.arange(end - self.size, end)
                yield frame, self._recent[indices - self._seen] if self._ratio == 1 else self._resampled(indices)

    def _resampled(self, indices: np.ndarray) -> Array:
        positions = indices * self._ratio - self._reach - 1
        forgotten = self._seen - len(self._recent)
        return lanczos(self._recent, positions - forgotten, LOBES, self._stretch)
