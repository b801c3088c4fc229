"""Lines of numbers, parted by commas, semicolons or white space."""

from dataclasses import dataclass
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array

_TO_SPACES = bytes.maketrans(b",;", b"  ")


def parse(line: bytes | bytearray) -> list[float]:
    """Its numbers; none if any part of it is not a finite number."""
    try:
        numbers = [float(word) for word in line.translate(_TO_SPACES).split()]
    except ValueError:
        return []
    return numbers if isfinite(sum(numbers)) else []


@dataclass(frozen=True)
class LineLayout:
    """mV = (count - zero) * mv_per_count."""

    columns: int
    mv_per_count: float
    zero: float
    counter: int | None
    counter_wrap: int

    def pack(self, samples: Array, places: list[int], counter: NDArray) -> bytes:
        counts = np.zeros((len(samples), self.columns), int)
        counts[:, places] = np.rint(np.nan_to_num(samples) / self.mv_per_count + self.zero)
        if self.counter is not None:
            counts[:, self.counter] = counter % self.counter_wrap
        return "".join(",".join(map(str, row)) + "\r\n" for row in counts.tolist()).encode("ascii")
