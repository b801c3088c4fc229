"""How late a stream runs, judged from the host's clock and the sample count alone."""

from math import inf

DRIFT = 0.01  # an amplifier's clock may run this much slower than it says; a Quattrocento's was reported at 0.27 %


class Lateness:
    """The newest sample's delay beyond the least seen so far. A constant delay in the device cannot be seen."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._least_s = inf
        self._then = 0.0

    def measure(self, samples_so_far: int, now: float) -> float:
        """Seconds late, given how many samples, lost ones included, had come by `now`."""
        delay_s = now - samples_so_far / self._rate_hz
        self._least_s = min(self._least_s + DRIFT * (now - self._then), delay_s)
        self._then = now
        return delay_s - self._least_s

    def forgive(self) -> None:
        """Take the next block as punctual: samples lost without a counter to tell of it look like a lasting delay."""
        self._least_s = inf
