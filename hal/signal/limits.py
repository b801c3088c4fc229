"""Limiting a number, inside a kernel."""

from hal.kernels import subkernel


@subkernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@subkernel
def within(value: float, limit: float) -> float:
    """The value, no further from 0 than the limit. Adding 0 drops the sign of a zero."""
    return clip(value, -limit, limit) + 0.0
