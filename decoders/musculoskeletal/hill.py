"""Excitation to force, a frame at a time. The live loop, batch decoding and calibration all run these kernels."""

from math import expm1, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.musculoskeletal.curves import ACTIVE, DOMAINS, INTERVALS, PASSIVE, TENDON, VELOCITY, tabulate
from decoders.musculoskeletal.model import Model
from hal.emg import Array
from hal.kernels import frame_kernel, subkernel
from hal.motion import FRAME_S

Units = NDArray[np.void]

_PARAMETERS = ("max_force_n", "optimal_length_m", "slack_length_m", "pennation_rad", "strength", "path_scale", "shape")
_LAWS = ("damping", "optimal_shift", "max_velocity")
_DERIVED = ("frame_s", "pole_1", "pole_2", "height", "shape_gain")
_STATE = ("twitch_1", "twitch_2", "activation", "fibre", "along", "along_step", "force", "active_force")
UNIT = np.dtype(
    [(name, "f8") for name in (*_PARAMETERS, "twitch_1_s", "twitch_2_s", *_LAWS, *_DERIVED, *_STATE)]
    + [("elastic", "i8"), ("delay", "i8"), ("head", "i8")]
)
"""One muscle's parameters and state. `along` is the fibre's length along the tendon, 0 before the first frame."""

SHORTEST = 0.01  # of optimal length: keeps the pennation below 90 degrees
TOLERANCE = 1e-6  # of optimal length, on the last Newton step


class Forces(NamedTuple):
    """Each of shape (frames, muscles). `active` is the part of the tendon's force that activation makes, in N."""

    activation: Array
    total: Array
    active: Array


class Muscles:
    """A model in motion.

    Args:
        model: The muscles.
        frame_s: The time between frames.

    Attributes:
        units: A `UNIT` for each muscle. After changing a parameter in it, call `reset`.
        mix: Shape (muscles, inputs + 1); the last column is the offset.
        tables: The curves, from `tabulate`.
        queue: Excitations that wait out the delay, shape (muscles, delay + 1).
    """

    def __init__(self, model: Model, frame_s: float = FRAME_S) -> None:
        self.units: Units = np.zeros(len(model.muscles), UNIT)
        for name in _PARAMETERS:
            self.units[name] = [getattr(muscle, name) for muscle in model.muscles]
        for name in _LAWS:
            self.units[name] = getattr(model, name)
        self.units["twitch_1_s"], self.units["twitch_2_s"] = np.array([m.twitch_s for m in model.muscles]).T
        self.units["elastic"] = model.tendon == "elastic"
        self.units["frame_s"] = frame_s
        self.units["delay"] = delay = int(model.delay_s / frame_s + 1e-6)
        self.mix = np.array([(*muscle.weights, muscle.offset) for muscle in model.muscles])
        self.tables = tabulate(model.curves)
        self.queue = np.zeros((len(model.muscles), delay + 1))
        self.reset()

    def reset(self) -> None:
        """Relax every muscle, and take up any change of its parameters."""
        units = self.units
        self.queue[:] = 0.0
        for name in (*_STATE, "head"):
            units[name] = 0
        for pole in "12":
            units[f"pole_{pole}"] = np.exp(-units["frame_s"] / np.maximum(units[f"twitch_{pole}_s"], 1e-9))
        units["height"] = units["optimal_length_m"] * np.sin(units["pennation_rad"])
        curved = np.abs(units["shape"]) > 1e-9
        units["shape_gain"] = curved / np.expm1(np.where(curved, units["shape"], 1.0))

    def excitations(self, inputs: Array) -> Array:
        """Apply the model's mix.

        Args:
            inputs: Shape (frames, inputs).

        Returns:
            Excitations in 0..1, shape (frames, muscles).
        """
        return (inputs @ self.mix[:, :-1].T + self.mix[:, -1]).clip(0.0, 1.0)

    def advance(self, excitations: Array, lengths: Array) -> Forces:
        """Continue through more frames.

        Args:
            excitations: In 0..1, shape (frames, muscles).
            lengths: Of the muscle-tendon units, in metres, of the same shape.

        Returns:
            Each muscle's `activation`, and its `total` and `active` force in N.

        Raises:
            ValueError: The shapes do not fit the model.
        """
        if excitations.shape != lengths.shape or lengths.shape[1:] != self.units.shape:
            raise ValueError(f"{len(self.units)} muscles got shapes {excitations.shape} and {lengths.shape}")
        out = np.empty((3, *lengths.shape))
        given = (np.ascontiguousarray(values, np.float64) for values in (excitations, lengths))
        _advance(self.units, self.tables, self.queue, *given, out)
        return Forces(*out)


@frame_kernel
def muscle_frame(units: Units, tables: Array, queue: Array, excitations: Array, lengths: Array) -> None:
    """Advance every muscle one frame, leaving `activation`, `force` and `active_force` in its unit."""
    for m in range(len(units)):
        unit = units[m]
        queue[m, unit.head] = excitations[m]
        unit.head = unit.head + 1 if unit.head < unit.delay else 0
        _activate(unit, queue[m, unit.head])
        shortest = SHORTEST * unit.optimal_length_m
        taut = max(lengths[m] * unit.path_scale - unit.slack_length_m, shortest)
        guess = min(max(unit.along + unit.along_step, shortest), taut)
        along = guess if unit.elastic and unit.along else taut
        low, high, solved = shortest, taut, not unit.elastic
        fibre = force = active = 0.0
        for _ in range(60):  # Newton's method on tendon force = fibre force, kept inside a bracket by bisection
            fibre, force, active, stiffness = _fibre(unit, tables, along)
            if solved:
                break
            tendon, slope = look_up(tables, TENDON, (taut - along) / unit.slack_length_m)
            low, high = (along, high) if tendon > force else (low, along)
            step = (tendon - force) / (max(stiffness, 0.0) + slope / unit.slack_length_m + 1e-9)
            solved = min(abs(step), high - low) < TOLERANCE * unit.optimal_length_m
            along = along + step if low <= along + step <= high else 0.5 * (low + high)
        unit.along_step = along - unit.along if unit.along else 0.0
        unit.along, unit.fibre = along, fibre
        unit.force = force * unit.max_force_n * unit.strength
        unit.active_force = active * unit.max_force_n * unit.strength


@subkernel
def _activate(unit: Any, excitation: float) -> None:
    """The second-order twitch, as two first-order lags, then the non-linearity."""
    unit.twitch_1 = excitation + unit.pole_1 * (unit.twitch_1 - excitation)
    unit.twitch_2 = unit.twitch_1 + unit.pole_2 * (unit.twitch_2 - unit.twitch_1)
    if unit.twitch_1 + unit.twitch_2 < 1e-30:  # subnormal numbers are slow
        unit.twitch_1 = unit.twitch_2 = 0.0
    unit.activation = expm1(unit.shape * unit.twitch_2) * unit.shape_gain if unit.shape_gain else unit.twitch_2


@subkernel
def _fibre(unit: Any, tables: Array, along: float) -> tuple[float, float, float, float]:
    """Fibre length; total and active force along the tendon, over F0; and the total's slope against `along`."""
    fibre = sqrt(along * along + unit.height * unit.height)
    cosine = along / fibre
    per_optimal = 1.0 / unit.optimal_length_m
    per_shifted = per_optimal / (1.0 + unit.optimal_shift * (1.0 - unit.activation))
    per_step = per_optimal / (unit.max_velocity * unit.frame_s) if unit.along else 0.0
    velocity = (fibre - unit.fibre) * per_step
    if abs(velocity) > 1.0:
        velocity, per_step = np.sign(velocity), 0.0
    by_length, length_slope = look_up(tables, ACTIVE, fibre * per_shifted)
    by_velocity, velocity_slope = look_up(tables, VELOCITY, velocity)
    passive, passive_slope = look_up(tables, PASSIVE, fibre * per_optimal)
    active = unit.activation * by_length * by_velocity
    total = active + passive + unit.damping * velocity
    slope = unit.activation * (length_slope * per_shifted * by_velocity + by_length * velocity_slope * per_step)
    slope += passive_slope * per_optimal + unit.damping * per_step
    stiffness = slope * cosine * cosine + total * (1.0 - cosine * cosine) / fibre if total > 0.0 else 0.0
    return fibre, max(total, 0.0) * cosine, active * cosine, stiffness


@subkernel
def look_up(tables: Array, curve: int, x: float) -> tuple[float, float]:
    """A curve's value and slope, continued straight beyond its table."""
    low, high = DOMAINS[curve]
    per_x = INTERVALS / (high - low)
    position = (x - low) * per_x
    index = int(min(position, INTERVALS - 1.0)) if position > 0.0 else 0
    rise = tables[curve, index + 1] - tables[curve, index]
    return max(tables[curve, index] + rise * (position - index), 0.0), rise * per_x


@frame_kernel
def _advance(units: Units, tables: Array, queue: Array, excitations: Array, lengths: Array, out: Array) -> None:
    for frame in range(len(lengths)):
        muscle_frame(units, tables, queue, excitations[frame], lengths[frame])
        for m in range(len(units)):
            out[0, frame, m] = units[m].activation
            out[1, frame, m] = units[m].force
            out[2, frame, m] = units[m].active_force
