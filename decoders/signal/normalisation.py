"""Scaling each channel between its level at rest and its level in maximal contraction."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from decoders.saved import Strict
from decoders.signal.quality import ALL_FLAT
from hal import InputError
from hal.emg import Array

QUIETEST = 0.02  # of the loudest channel's span: a silent channel's noise must not be blown up


class Channel(Strict):
    """A channel's envelope at rest and in maximal contraction. Its input is (envelope - floor) / (peak - floor)."""

    floor: float = Field(ge=0, le=1e13)
    peak: float = Field(le=1e13)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.peak - self.floor < 1e-30:
            raise ValueError("a channel's peak must be above its floor")
        return self


def normalisation(floors: Array, peaks: Array, least_span: float = 1.0) -> tuple[Channel, ...]:
    """A `Channel` for each floor and peak. No span is less than `least_span` times its floor."""
    floors = floors.clip(min=0)
    spans = peaks - floors
    if spans.max() < 1e-20:
        raise InputError(ALL_FLAT)
    peaks = floors + np.maximum(spans, np.maximum(least_span * floors, QUIETEST * spans.max()))
    return tuple(
        Channel(floor=float(f"{low:.6g}"), peak=float(f"{high:.6g}")) for low, high in zip(floors, peaks, strict=True)
    )


def floors_and_peaks(channels: Sequence[Channel]) -> Array:
    """Shape (2, channels)."""
    return np.array([[channel.floor for channel in channels], [channel.peak for channel in channels]])


def with_rests(channels: Sequence[Channel], rests: Sequence[float]) -> tuple[Channel, ...]:
    """The same spans, above floors that are so many times as high."""
    floors, peaks = floors_and_peaks(channels)
    rises = floors * (np.array(rests) - 1)
    return normalisation(floors + rises, peaks + rises, least_span=0.0)
