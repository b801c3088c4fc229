"""One subject's sitting with one decoder, and the figures that studies take from its trials."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

import scenarios
from decoders import Decoder
from hal import DeviceFault
from hal.seeds import stream
from scenarios import Observer, Result, Scenario, Setup, Stage
from scenarios.loop import play
from scenarios.scenario import Trial
from scenarios.setup.stage import set_up
from scenarios.tasks.reach import mean_of

Sitting = Mapping[Any, list[Trial]]
"""One subject's trials, by experimental condition."""
Measure = Callable[[list[Trial]], float | None]


def result_of(
    scenario: str | Scenario,
    decoder: Decoder,
    setup: Setup,
    settings: Mapping[str, Any] | None = None,
    duration_s: float | None = None,
    observe: Callable[[Stage], Observer] | None = None,
) -> Result:
    """One run, as `scenarios.run` gives it, without the measurements that follow a run.

    Raises:
        DeviceFault: The run did not reach its end.
    """
    chosen = scenarios.find(scenario)
    # Each subject gets their own order of targets, and the same one in every condition.
    subject = getattr(setup.subject, "name", setup.subject)
    seed = int(stream(setup.seed, "sitting", subject).integers(2**31))
    stage = set_up(chosen, decoder, setup, settings or {}, duration_s, seed)
    result = play(chosen, stage, [observe(stage)] if observe else [], response=False)
    if result.fault:
        raise DeviceFault(f"The run of {subject} was stopped. {result.fault}")
    return result


def sit(
    scenario: str | Scenario,
    decoder: Decoder,
    setup: Setup,
    settings: Mapping[str, Any] | None = None,
    observe: Callable[[Stage], Observer] | None = None,
) -> list[Trial]:
    """The trials of a whole run."""
    return result_of(scenario, decoder, setup, settings, observe=observe).trials


def completion(trials: list[Trial]) -> float:
    """Per cent of the trials."""
    return 100 * fmean(trial["success"] for trial in trials)


def mean_time(trials: list[Trial]) -> float:
    """Seconds. A failure counts as the time limit."""
    return fmean(trial["time_s"] for trial in trials)


def path_efficiency(trials: list[Trial]) -> float | None:
    """The mean over successes."""
    return mean_of([trial for trial in trials if trial["success"]], "path_efficiency")


def successful_times(trials: Iterable[Trial]) -> list[float]:
    """Seconds, with the dwell."""
    return [trial["time_s"] for trial in trials if trial["success"]]


def differences(sittings: Sequence[Sitting], measure: Measure, of: object, less: object) -> list[float]:
    """For each subject who has both, the measure in one condition less that in another."""
    pairs = [(measure(sitting[of]), measure(sitting[less])) for sitting in sittings]
    return [first - second for first, second in pairs if first is not None and second is not None]
