"""Rate, loss, latency and channel health of a rig that stands still."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hal.emg import Array, EmgBlock, EmgInfo
from hal.errors import DeviceFault
from hal.health import ChannelHealth, assess
from hal.motion import Command, ProsthesisState
from hal.safety import Guard
from hal.safety.lateness import DRIFT, FAST
from hal.signal.envelopes import are_envelopes

HEALTH_VALUES = 5_000_000  # health is judged on the latest so many, to bound memory

Step = Callable[[EmgBlock, ProsthesisState], Command]


@dataclass
class Checkup:
    """What `listen` found. Each latency has a median, a 99th percentile and a maximum, in ms.

    Attributes:
        info: The EMG as described.
        measured_rate_hz: By the computer's clock; None if too little came.
        samples: How many came.
        lost: How many the device's counter says are missing. A device without a counter cannot tell.
        latency_ms: `block`, the time between blocks of EMG; `late`, a block's delay beyond the most punctual one's;
            `answer`, from a block in hand to the command sent, without a decoder; `sensors`, the time between readings;
            and, with a decoder, `step`, the time that it takes.
        channels: Each one's health.
        state: The prosthesis's last readings.
        malformed: How many of the prosthesis's packets were ignored.
        armed: Whether the guard would now let it move.
        fault: What would end a run, or None.
        advice: What else the operator should hear.
        ready: Whether it armed, and nothing was found that would stop the hand or move it by mistake.
    """

    info: EmgInfo
    measured_rate_hz: float | None = None
    samples: int = 0
    lost: int = 0
    latency_ms: dict[str, dict[str, float]] = field(default_factory=dict)
    channels: list[ChannelHealth] = field(default_factory=list)
    state: ProsthesisState | None = None
    malformed: int = 0
    armed: bool = False
    fault: str | None = None
    advice: list[str] = field(default_factory=list)
    ready: bool = False


class _Turn(NamedTuple):
    arrived: float
    samples_so_far: int
    answer_s: float
    sensed_s: float
    step_s: float


def listen(guard: Guard, duration_s: float, step: Step | None = None) -> Checkup:
    """Turn the loop of a rig, while nothing but stops reaches the prosthesis.

    Args:
        guard: The rig's guard, connected. It is left `attended`.
        duration_s: How long to listen.
        step: A decoder's answer to a block and the readings. Give that decoder to `guard.watch` first.

    Returns:
        What was found. A fault is not raised but reported, with what came before it.
    """
    guard.attended = True
    found = Checkup(guard.emg.info)
    blocks: deque[Array] = deque()
    turns: list[_Turn] = []
    kept = 0
    # The first block holds whatever came while the hand connected, and the next what came while a decoder compiled.
    first = 2 if step else 1
    try:
        while len(turns) <= first or turns[-1].arrived - turns[first].arrived < duration_s:
            block = guard.emg.read()
            turns.append(_answer(guard, block, step, found))
            blocks.append(block.samples)
            kept += block.samples.size
            while kept - blocks[0].size > HEALTH_VALUES:
                kept -= blocks.popleft().size
    except DeviceFault as error:
        found.fault = str(error)
    found.armed = guard.armed
    found.malformed = getattr(guard.hand, "malformed", 0)
    if len(turns) >= first + 5:
        _time(found, turns[first:], with_decoder=step is not None)
    found.advice = list(_advice(found, guard))
    if blocks:
        _judge_channels(found, np.concatenate(blocks))
    if not found.armed and not found.fault:
        found.advice.append(f"The prosthesis would not move yet. {guard.status}")
    if found.armed and not found.fault:
        objection = _objection(found, guard)
        found.advice += [objection] if objection else []
        found.ready = objection is None
    return found


def _objection(found: Checkup, guard: Guard) -> str | None:
    """Why a rig is not ready although its guard has armed, or None."""
    if (found.measured_rate_hz or 0) > (1 + FAST) * found.info.rate_hz:
        return "EMG that stays faster than its stated rate ends a run."
    return guard.status if guard.paused else guard.resting_motion()


def _answer(guard: Guard, block: EmgBlock, step: Step | None, found: Checkup) -> _Turn:
    arrived = perf_counter()
    state = found.state = guard.state()
    began = perf_counter()
    command = step(block, state) if step else Command()
    step_s = perf_counter() - began
    guard.rehearse(command)
    answer_s = perf_counter() - arrived - step_s
    found.samples += len(block.samples)
    found.lost += block.lost
    found.fault = guard.reason or guard.trouble
    return _Turn(arrived, block.first + len(block.samples), answer_s, state.time_s, step_s)


def _judge_channels(found: Checkup, samples: Array) -> None:
    info = found.info
    if not info.envelopes and are_envelopes(samples, info.rate_hz):
        info = replace(info, envelopes=True)
        found.advice.append("The EMG looks like envelopes, and is judged so. If it is, set envelopes = true in [emg].")
    found.channels = assess(samples, info)


def _time(found: Checkup, turns: list[_Turn], with_decoder: bool) -> None:
    arrived, count, answer_s, sensed_s, step_s = np.array(turns).T
    # Delay only ever adds, so the most punctual block at each end gives the clock's rate.
    delay = arrived - count / found.info.rate_hz
    third = len(arrived) // 3
    early = np.argmin(delay[:third])
    late = len(delay) - third + np.argmin(delay[-third:])
    found.measured_rate_hz = float((count[late] - count[early]) / (arrived[late] - arrived[early]))
    delay = arrived - count / found.measured_rate_hz
    news = np.concatenate([arrived[:1], arrived[1:][np.diff(sensed_s) != 0]])
    found.latency_ms = {
        "block": _spread(np.diff(arrived)),
        "late": _spread(delay - delay.min()),
        "answer": _spread(answer_s),
        "sensors": _spread(np.diff(news) if len(news) > 1 else arrived[-1] - arrived[0]),
    }
    if with_decoder:
        found.latency_ms["step"] = _spread(step_s)


def _spread(seconds: ArrayLike) -> dict[str, float]:
    values = 1000 * np.quantile(np.asarray(seconds, float), [0.5, 0.99, 1.0])
    return dict(zip(("median", "p99", "max"), values.round(3).tolist(), strict=True))


def _advice(found: Checkup, guard: Guard) -> Iterator[str]:
    stop_ms, nominal_hz = 1000 * guard.limits.stop_after_s, found.info.rate_hz
    if found.measured_rate_hz and abs(found.measured_rate_hz / nominal_hz - 1) > DRIFT:
        yield f"The EMG comes at {found.measured_rate_hz:.0f} Hz, not {nominal_hz:g}. Check rate_hz and the link."
    if found.lost:
        yield f"{found.lost} samples were lost. Use a cable or a nearer antenna, fewer channels, or a lower rate."
    if found.latency_ms and found.latency_ms["block"]["median"] > 20:
        yield "The EMG comes in blocks of more than 20 ms, which slows the loop. Choose the device's smallest blocks."
    if any(found.latency_ms[kind]["max"] > stop_ms for kind in ("block", "sensors") if found.latency_ms):
        yield f"Pauses of over {stop_ms:g} ms would stop the hand. Close other programs, and check the links."
    if found.malformed:
        yield f"{found.malformed} of the prosthesis's packets were malformed. Check its link and its settings."
    if "step" in found.latency_ms and (step_ms := found.latency_ms["step"]["median"]) > 10:
        yield f"The decoder takes {step_ms:.0f} ms a step, which slows the loop. It should take under 10 ms."
    if not all(found.info.units) and not found.info.envelopes:
        yield "The EMG's scale is unknown, so a steady contraction can pass for rest. Give it in the rig file."
    yield from guard.notes
