"""The four dimensionless curves of a Hill muscle."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from decoders.musculoskeletal.pchip import pchip
from decoders.saved import Strict
from hal.emg import Array

ACTIVE, PASSIVE, VELOCITY, TENDON = range(4)
DOMAINS = ((0.0, 2.56), (0.0, 2.56), (-1.0, 1.0), (0.0, 0.1))
INTERVALS = 1024


class Curve(Strict):
    """Force over maximal isometric force: a shape-preserving cubic through points, level beyond them.

    Attributes:
        x: Rising.
        y: One for each `x`.

    Raises:
        ValueError: `x` does not rise, or the lengths differ.
    """

    x: tuple[float, ...] = Field(min_length=2, max_length=4096)
    y: tuple[float, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.x) != len(self.y) or any(left >= right for left, right in pairwise(self.x)):
            raise ValueError("a curve needs rising x, and a y for each")
        if max(map(abs, self.x + self.y)) > 1e6:
            raise ValueError("a curve is dimensionless, and its points cannot pass 1e6")
        return self

    @classmethod
    def sampled(cls, function: Callable[[Array], ArrayLike], x: ArrayLike) -> Self:
        """Make a curve of a formula.

        Args:
            function: Takes an array.
            x: Where to sample it.

        Returns:
            The curve through those points, rounded to six decimals.
        """
        points: Array = np.unique(np.asarray(x, np.float64).round(6))
        return cls(x=points.tolist(), y=np.asarray(function(points)).round(6).tolist())

    def __call__(self, x: ArrayLike) -> Array:
        """The curve's values at `x`, never negative."""
        return pchip(np.array(self.x), np.array(self.y), np.clip(x, self.x[0], self.x[-1])).clip(min=0.0)


class Curves(Strict):
    """The four curves of a Hill muscle.

    Attributes:
        active, passive: Force against fibre length over optimal.
        velocity: Force against fibre velocity over maximal, with lengthening positive.
        tendon: Force against strain, continued straight past 10 %.
    """

    active: Curve
    passive: Curve
    velocity: Curve
    tendon: Curve


def _velocity(v: Array) -> Array:
    """Hill's hyperbola with a/F0 = 0.25, joined without a kink to a lengthening branch that levels at 1.4."""
    return np.where(
        v <= 0,
        (1 + v) / (1 + 4 * np.abs(v)),  # shortening
        1 + 0.4 * v / (np.abs(v) + 0.08),
    )


def _tendon(strain: Array) -> Array:
    """A quadratic toe up to 1.3 % strain, then a line that reaches maximal force at 3.3 %."""
    toe, stiffness = 0.013, 1 / (0.033 - 0.013 / 2)
    return stiffness * np.where(strain < toe, strain**2 / (2 * toe), strain - toe / 2)


STANDARD = Curves(
    active=Curve.sampled(
        lambda length: np.exp(-((length - 1) ** 2) / 0.45),
        np.linspace(0, 2.4, 25),
    ),
    passive=Curve.sampled(
        lambda length: np.expm1(4 * (length - 1) / 0.6) / np.expm1(4),
        np.linspace(1, 1.7, 15),
    ),
    velocity=Curve.sampled(_velocity, np.linspace(-1, 1, 21) * np.abs(np.linspace(-1, 1, 21))),
    tendon=Curve.sampled(_tendon, [*np.linspace(0, 0.013, 6), 0.016, 0.033, 0.1]),
)


@lru_cache(maxsize=16)
def tabulate(curves: Curves) -> Array:
    """The curves at even steps over `DOMAINS`, for the kernels: shape (4, INTERVALS + 1)."""
    ordered = (curves.active, curves.passive, curves.velocity, curves.tendon)
    return np.array([curve(np.linspace(*span, INTERVALS + 1)) for curve, span in zip(ordered, DOMAINS, strict=True)])
