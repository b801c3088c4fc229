"""Running a scenario from start to end: build the rig, turn the loop, collect the result."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from math import isfinite
from time import perf_counter
from typing import Any, get_args

from decoders import Decoder
from hal import DOFS, Command, DecoderFault, DeviceFault, InputError, ProsthesisState, Scheme
from hal.emg import Array
from hal.errors import unknown
from hal.seeds import stream
from scenarios import supervision
from scenarios.conductor import Conductor, Timeline
from scenarios.loop import control
from scenarios.observer import Observer, Result
from scenarios.response import response_ms
from scenarios.rigs import has_virtual_user, open_rig
from scenarios.scenario import Scenario, Stage
from scenarios.setup import Setup
from twin import Twin

MAX_DURATION_S = 86_400
SCHEME_KINDS = get_args(Scheme.__annotations__["kind"])


class _Still:
    """Stands in for the decoder while there is none."""

    def reset(self) -> None:
        """It has no memory."""

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        return Command()


def stage_for(
    scenario: Scenario, decoder: Decoder | None, setup: Setup, conditions: Mapping[str, Any], duration_s: float | None
) -> tuple[Stage, Timeline]:
    """An unconnected stage and its changes of conditions. Everything that can be refused early is refused here."""
    if duration_s is not None and not (isfinite(duration_s) and 0 < duration_s <= MAX_DURATION_S):
        raise InputError(f"The duration is {duration_s:g} s; give more than 0 and at most {MAX_DURATION_S}.")
    rng = stream(setup.seed, "task")
    rig, twin = open_rig(
        setup.rig, partial(Twin, setup.subject, setup.seed, setup.electrodes, setup.rate_hz, scenario.props)
    )
    simulated = {
        "emg": twin is not None and has_virtual_user(rig, twin),
        "prosthesis": twin is not None and getattr(rig.prosthesis, "hand", None) is twin.prosthesis,
    }
    if scenario.props and not simulated["prosthesis"]:
        raise InputError(f'The objects of {scenario.name} are simulated: it needs [prosthesis] device = "twin".')
    start = {**scenario.conditions, **conditions}
    timeline = [(0.0, start), *scenario.timeline]
    if twin is not None and simulated["emg"]:
        checked = [twin.conditions.changed(changes, rig.emg.info.names) for _, changes in timeline]
        start = checked[0].model_dump(include=set(start))
    elif conditions:
        raise InputError("Conditions disturb the twin's EMG, and this rig has other EMG. Leave out --set.")
    else:
        start, timeline = {}, []  # on a person, the operator supplies the disturbance
    if scenario.props and start.get("posture", "e90s0") != "e90s0":
        raise InputError("A task with objects moves the arm itself, from posture e90s0. Leave `posture` unset.")
    settings = {
        "scenario": scenario.name,
        "decoder": None if decoder is None else str(getattr(decoder, "name", type(decoder).__name__)),
        **asdict(setup),
        "rate_hz": rig.emg.info.rate_hz,
        "conditions": start,
        "duration_s": duration_s,
        "simulated": simulated,
    }
    scheme = checked_scheme(getattr(decoder, "scheme", Scheme(dofs=rig.prosthesis.dofs)))
    return Stage(rig, twin, decoder, scheme, rng, settings), timeline


def play(scenario: Scenario, stage: Stage, timeline: Timeline, observers: Sequence[Observer]) -> Result:
    """Run the stage's decoder through the scenario. A fault ends the run and is named in the result."""
    rig, decoder = stage.rig, _Still() if stage.decoder is None else stage.decoder
    supervision.start(decoder, rig.emg.info)
    result = Result(stage.settings, {}, [], 0.0)

    def end(observer: Observer) -> None:
        observer.end(result)

    # Observers end last, when the prosthesis has stopped and the result is known.
    with ExitStack() as endings:
        try:
            with rig.connected():
                if rig.emg.info.rate_hz != stage.settings["rate_hz"]:  # some devices tell their rate only now
                    stage = replace(stage, settings={**stage.settings, "rate_hz": rig.emg.info.rate_hz})
                    supervision.start(decoder, rig.emg.info)
                rig.participant.instruct(stage.scheme)
                conductor = Conductor(stage, scenario.task(stage), timeline, stage.settings["duration_s"])
                for observer in observers:
                    observer.begin(stage)
                    endings.callback(end, observer)
                result = _turn(stage, decoder, conductor, [observer.see for observer in observers])
        except _Interrupted as interruption:
            result = interruption.result
            raise interruption.cause from None
        simulated = all(stage.settings["simulated"].values())
        if result.fault is None and stage.twin and stage.decoder is not None and simulated:
            try:
                result.metrics["response_ms"] = response_ms(stage.twin, stage.decoder, stage.scheme)
            except DecoderFault as fault:
                result = replace(result, fault=str(fault))
    return result


class _Interrupted(Exception):
    """Carries the result so far past the closing of the rig."""

    def __init__(self, cause: BaseException, result: Result) -> None:
        self.cause, self.result = cause, result


def _turn(stage: Stage, decoder: Decoder, conductor: Conductor, watchers: Sequence[Callable[..., None]]) -> Result:
    started = perf_counter()

    def result(fault: str | None) -> Result:
        metrics = conductor.metrics() | {"realtime_factor": conductor.clock_s / (perf_counter() - started)}
        return Result(stage.settings, metrics, conductor.trials, round(conductor.elapsed_s, 3), fault)

    try:
        control(stage.rig, decoder, conductor, watchers)
    except DeviceFault as fault:
        return result(str(fault))
    except BaseException as cause:
        raise _Interrupted(cause, result(f"The run was interrupted by {type(cause).__name__}.")) from None
    return result(getattr(stage.rig.prosthesis, "reason", None))


def checked_scheme(scheme: object, dofs: Sequence[str] = DOFS) -> Scheme:
    """`scheme`, if a participant can be told it."""
    if not (isinstance(scheme, Scheme) and scheme.dofs and all(dof in dofs for dof in scheme.dofs)):
        raise InputError(f"The scheme is {scheme!r}. Make it a hal.Scheme with some of {dofs}, or leave it out.")
    if scheme.kind not in SCHEME_KINDS:
        raise unknown("kind of scheme", scheme.kind, SCHEME_KINDS)
    return scheme
