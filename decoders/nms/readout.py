"""`without=muscles`: a plain read-out in the muscle model's place, to show what the muscles are worth."""

import numpy as np

from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.curves import STANDARD, Curve, Curves
from decoders.musculoskeletal.model import Model, Muscle
from decoders.musculoskeletal.splines import Axis, Spline

HEADROOM = 2.5  # a unit's greatest output, over the greatest target
LEVER_M = 0.01


def plain_readout(training: TrainingSet) -> Limb:
    """One linear unit for each direction of each DOF: output = gain (positive unit - negative unit).

    It is written as a limb with nothing of a muscle left, so that the rest of `nms` stays exactly as it is: no
    anatomy, no twitch, no non-linearity, and no effect of pose or speed.
    """
    greatest = np.abs(training.targets).max(axis=0)
    units = []
    paths = {}
    for dof, target in zip(training.dofs, greatest, strict=True):
        full = 1.0 if training.target == "cue" else max(target, 1e-6)
        for symbol, sign in (("+", 1), ("-", -1)):
            name = dof + symbol
            units.append(_unit(name, HEADROOM * full))
            paths[name] = _lever(dof, sign)

    model = Model(muscles=tuple(units), tendon="rigid", damping=0, curves=_flat_curves())
    names = training.info.names
    unwired = np.zeros((len(units), len(names)))
    return Limb(model=model.wired(names, unwired), paths=paths)


def _unit(name: str, gain: float) -> Muscle:
    unit = Muscle(name=name, max_force_n=gain / LEVER_M, optimal_length_m=1, slack_length_m=1)
    instant_and_linear = {"twitch_s": (0, 0), "shape": 0}
    return unit.model_copy(update=instant_and_linear)


def _lever(dof: str, sign: int) -> Spline:
    """A path that shortens by `LEVER_M` for each radian in this direction."""
    axis = Axis(dof=dof, low_rad=-4, high_rad=4, intervals=1)
    knots = np.arange(-1.5, 2)  # in intervals of 8 radians
    lengths_m = 2 - sign * LEVER_M * 8 * knots
    return Spline.of([axis], lengths_m)


def _flat_curves() -> Curves:
    one = Curve(x=(-2, 2), y=(1, 1))
    zero = Curve(x=(-2, 2), y=(0, 0))
    flat = {"active": one, "velocity": one, "passive": zero}
    return STANDARD.model_copy(update=flat)
