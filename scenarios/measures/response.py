"""How soon a decoder answers a step in muscle excitation: up, small, easing off, and release."""

from collections import defaultdict
from itertools import product
from statistics import median

import numpy as np

from decoders import Decoder
from decoders.running.supervision import decode, start
from hal import DOFS, ProsthesisState, Scheme
from hal.directions import Direction
from hal.emg import Array
from hal.motion import FRAME_S
from scenarios.scenario import Metrics
from twin import Twin
from twin.person import Intent

EFFORT, EASED_EFFORT, SMALL_EFFORT = 0.4, 0.2, 0.15
SETTLE_FRAMES = 100
FINAL_FRAMES = 30  # the end of a hold, whose mean is the level that the command settled at
BASELINE_FRAMES = 10
SMALLEST_RISE = 0.05
STAIRCASE = (
    # The effort, for how many frames, and the metric that the step to it counts for.
    (EFFORT, 60, "response_ms"),
    (0.0, 60, "response_release_ms"),
    (SMALL_EFFORT, 60, "response_small_ms"),
    (0.0, 40, None),
    (EFFORT, 60, "response_ms"),
    (EASED_EFFORT, 60, "response_ease_ms"),
    (0.0, 40, None),
)
METRICS = ("response_ms", "response_small_ms", "response_ease_ms", "response_release_ms")
STEP_COUNTS = ("steps_unanswered", "steps_tried")


def response_metrics(twin: Twin, decoder: Decoder, scheme: Scheme) -> Metrics:
    """Play the staircase in each direction of each DOF, under the twin's conditions, with the prosthesis still.

    Returns:
        For each kind of step, the median time to half the change in command, or None if under half were answered;
        and `steps_unanswered` of `steps_tried`. A decoder that controls position has no speeds to time.
    """
    if scheme.kind == "position":
        return dict.fromkeys(METRICS)
    start(decoder, twin.emg.info)
    last = _commands(twin, decoder, Intent(), SETTLE_FRAMES)
    delays: dict[str, list[float | None]] = defaultdict(list)
    for direction in steered_directions(twin, scheme):
        watched = _watched(direction, scheme)
        last_effort = 0.0
        for effort, frames, metric in STAIRCASE:
            commands = _commands(twin, decoder, intent_of(direction, effort), frames)
            baseline = last[-BASELINE_FRAMES:].mean(axis=0)
            change = (commands - baseline) @ watched
            if metric:
                rise = change if effort > last_effort else -change
                delays[metric].append(half_rise_s(rise))
            last, last_effort = commands, effort
    metrics = {name: _median_ms(delays[name]) for name in METRICS}
    steps = [delay for kind in delays.values() for delay in kind]
    metrics |= {"steps_unanswered": steps.count(None), "steps_tried": len(steps)}
    return delayed(metrics, twin.conditions.delay_ms)


def delayed(metrics: Metrics, delay_ms: float) -> Metrics:
    """The same response, when every command arrives so much later."""
    later = dict(metrics)
    for name, time_ms in metrics.items():
        if name in METRICS and time_ms is not None:
            later[name] = time_ms + delay_ms
    return later


def half_rise_s(commands: Array) -> float | None:
    """When a command that starts from zero passes half its final value. Each is sent at the end of its frame."""
    half = commands[-FINAL_FRAMES:].mean() / 2
    if half < SMALLEST_RISE / 2:
        return None
    after = int(np.argmax(commands >= half))
    before = commands[after - 1] if after else 0.0
    return FRAME_S * float(after + (half - before) / (commands[after] - before))


def steered_directions(twin: Twin, scheme: Scheme) -> list[Direction]:
    """Those in which the subject can contract, and the decoder listens."""
    dofs = ("flexion",) if scheme.kind == "switched" else scheme.dofs
    directions = product(dofs, (1, -1))
    return [direction for direction in directions if direction in twin.directions]


def intent_of(direction: Direction, effort: float) -> Intent:
    """To contract in one direction alone."""
    moved, side = direction
    return Intent(tuple(side * effort * (dof == moved) for dof in DOFS))


def _watched(direction: Direction, scheme: Scheme) -> Array:
    """The weight of each DOF's command in the answer. A switched decoder moves whichever DOF is selected."""
    moved, side = direction
    counted = [dof == moved or scheme.kind == "switched" for dof in DOFS]
    return side * np.array(counted, float)


def _median_ms(delays: list[float | None]) -> float | None:
    answered = [delay for delay in delays if delay is not None]
    if not answered or len(answered) < len(delays) / 2:
        return None
    return 1e3 * median(answered)


def _commands(twin: Twin, decoder: Decoder, intent: Intent, frames: int) -> Array:
    socket, state = twin.world.socket, ProsthesisState()
    blocks = (twin.person.advance(intent, socket, sudden=True) for _ in range(frames))
    return np.array([decode(decoder, block, state) for block in blocks]).clip(-1, 1)
