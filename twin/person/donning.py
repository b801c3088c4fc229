"""What changes from one day to another."""

import numpy as np

from hal.emg import Array
from hal.seeds import stream

SETTLING_DAYS = 4.0


def day_change(subject_seed: int, seed: int, what: str, day: int, count: int) -> Array:
    """Standardised changes since day 0: one part new at each donning, one that builds up over the first weeks."""
    if day == 0:
        return np.zeros(count)
    lasting = stream(seed, "day", what, str(subject_seed)).standard_normal(count)
    fresh = stream(seed, "day", what, str(subject_seed), str(day)).standard_normal(count)
    return 0.5 * fresh + 0.87 * (1 - np.exp(-day / SETTLING_DAYS)) * lasting
