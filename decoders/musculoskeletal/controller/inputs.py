"""Amplitudes to excitations: normalise, do without failed channels, compensate a load, detect patterns, and mix."""

from typing import NamedTuple

import numpy as np

from decoders.learning.directions import DirectionState, direction_frame, direction_state
from decoders.musculoskeletal.controller.parameters import Parameters
from decoders.signal.load_compensation import LoadState, compensate_frame, load_state
from decoders.signal.repair import RepairState, rectified, repair_frame, repair_state
from hal.emg import Array
from hal.kernels import subkernel


class InputState(NamedTuple):
    """`patterns` and `weights` each hold the usual mix and then its spares. `values` are the model's inputs."""

    repair: RepairState
    load: LoadState
    directions: DirectionState
    patterns: Array
    weights: Array
    values: Array


def input_state(saved: Parameters, usual_weights: Array) -> InputState:
    """The state at rest, given the weights of the model's own mix."""
    count = len(saved.channels)
    patterns = [saved.patterns, *(spare.patterns for spare in saved.spares)]
    return InputState(
        repair_state(saved.channels, saved.stand_ins),
        load_state(saved.carrying, count),
        direction_state(saved.directions),
        np.array(patterns, np.float64).reshape(len(patterns), len(saved.patterns), count + 1),
        np.array([usual_weights, *(spare.weights for spare in saved.spares)]),
        np.zeros(len(saved.limb.model.inputs)),
    )


@subkernel
def excitation_frame(state: InputState, excitations: Array) -> None:
    """Fill `excitations` from the levels in `state.repair`. The first failed channel chooses the spare mix."""
    repair, load, values = state.repair, state.load.load, state.values
    count, failed = len(repair.normal), repair_frame(repair)
    mix = 1 + failed if len(state.patterns) > 1 else 0
    if len(load):
        if repair.channels[load[0].channel].failed:
            load[0].frames = 0
        compensate_frame(state.load, repair.normal, values)
    else:
        for c in range(count):
            values[c] = repair.normal[c]
    patterns, weights = state.patterns[mix], state.weights[mix]
    for p in range(len(patterns)):
        values[count + p] = rectified(patterns, p, values)
    if len(state.directions.knees):
        direction_frame(state.directions, failed, values, values[count + len(patterns) :])
    for m in range(len(weights)):
        excitations[m] = min(rectified(weights, m, values), 1.0)
