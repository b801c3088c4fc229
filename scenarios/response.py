"""`response_ms`: the time from a step in muscle excitation to half the final command."""

import numpy as np

from decoders import Decoder
from hal import DOFS, ProsthesisState, Scheme
from hal.motion import FRAME_S
from scenarios.supervision import decode, start
from twin import Twin
from twin.person import Intent

EFFORT = 0.4
REPEATS = 2
REST_FRAMES, STEP_FRAMES, FINAL_FRAMES = 50, 60, 30
SMALLEST_RISE = 0.05


def response_ms(twin: Twin, decoder: Decoder, scheme: Scheme) -> float | None:
    """The median over steps in each direction of each DOF, under the twin's conditions, with the prosthesis still.

    None if the decoder answers under half of the steps, or controls position.
    """
    if scheme.kind == "position":
        return None
    dofs = ("flexion",) if scheme.kind == "switched" else scheme.dofs
    start(decoder, twin.emg.info)
    _commands(twin, decoder, Intent(), REST_FRAMES)
    delays = []
    for dof in dofs * REPEATS:
        for side in (1, -1):
            _commands(twin, decoder, Intent(), REST_FRAMES)
            intent = Intent(tuple(side * EFFORT * (other == dof) for other in DOFS))
            commands = side * _commands(twin, decoder, intent, STEP_FRAMES)
            # A switched decoder moves whichever DOF is selected.
            delays.append(
                half_rise_s(commands.sum(axis=1) if scheme.kind == "switched" else commands[:, DOFS.index(dof)])
            )
    answered = [delay for delay in delays if delay is not None]
    return 1e3 * float(np.median(answered)) if 2 * len(answered) >= len(delays) > 0 else None


def half_rise_s(commands: np.ndarray) -> float | None:
    """When a command that starts from zero passes half its final value. Each is sent at the end of its frame."""
    half = commands[-FINAL_FRAMES:].mean() / 2
    if half < SMALLEST_RISE / 2:
        return None
    after = int(np.argmax(commands >= half))
    before = commands[after - 1] if after else 0.0
    return FRAME_S * float(after + (half - before) / (commands[after] - before))


def _commands(twin: Twin, decoder: Decoder, intent: Intent, frames: int) -> np.ndarray:
    socket, state = twin.world.socket, ProsthesisState()
    return np.array([decode(decoder, twin.person.advance(intent, socket, sudden=True), state) for _ in range(frames)])
