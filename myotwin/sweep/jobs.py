"""The work that is sent to workers: record a subject, fit a decoder, run. No job touches the sweep's folder."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import scenarios
from decoders import Calibrated, Decoder
from hal import MyotwinError, Recording
from hal.documents.plain import plain
from myotwin.sweep.loaded import watching
from myotwin.sweep.plan import Run
from myotwin.sweep.pool import Failure
from myotwin.sweep.row import Outcome, Value
from myotwin.sweep.sources import Source
from scenarios import Setup
from scenarios.calibration.fitting import fit_to_files, fit_to_subject
from scenarios.calibration.recording import Calibration

MAX_ERROR = 1000
MAX_NOTES = 10

T = TypeVar("T")


@dataclass(frozen=True)
class Order:
    """A run in terms that hold on any worker. `sweep` and `run` only tell the driver which it is.

    With `trained`, its decoder is fitted to a user's files and not to the subject's calibration.
    """

    sweep: int
    run: Run
    scenario: str
    setup: Setup
    conditions: dict[str, Value]
    duration_s: float | None
    response: bool
    trained: bool


@dataclass(frozen=True, eq=False)
class Record:
    """Take a subject through a calibration protocol."""

    source: Source
    order: Order
    size = 1

    def __call__(self) -> list[Recording] | Failure:
        def record() -> list[Recording]:
            setup = replace(self.order.setup, seed=0)
            scenario = scenarios.find(self.order.scenario)
            return Calibration(self.source.resolve(), setup, scenario).record()

        with watching():  # a module that it imports now is not imported again for the runs
            return _attempt(record)


@dataclass(frozen=True, eq=False)
class Fit:
    """Calibrate a built-in decoder, and give the text of its file."""

    source: Source
    order: Order
    recordings: Sequence[Recording]
    size = 1

    def __call__(self) -> bytes | Failure:
        def text() -> bytes:
            decoder = _prepared(self.source, self.order, self.recordings, [])
            return cast(Calibrated[Any], decoder).to_json().encode()

        return _attempt(text)


@dataclass(frozen=True, eq=False)
class Play:
    """Runs with one decoder, which is first fitted to the `recordings` if there are any.

    A user's decoder cannot be saved, so it is made where it runs, and all of a subject's runs go in one job.
    """

    source: Source
    orders: tuple[Order, ...]
    recordings: Sequence[Recording] = ()

    @property
    def size(self) -> int:
        return len(self.orders) + bool(self.recordings)

    def __call__(self) -> list[Outcome] | Failure:
        notes: list[str] = []
        with watching() as loaded:
            decoder = _attempt(lambda: _prepared(self.source, self.orders[0], self.recordings, notes))
            if isinstance(decoder, Failure):
                return decoder
            outcomes = [_play(order, decoder, notes) for order in self.orders]
        return [outcome.model_copy(update={"loaded": loaded}) for outcome in outcomes]

    def singly(self) -> list["Play"]:
        return [replace(self, orders=(order,)) for order in self.orders]


def _prepared(source: Source, order: Order, recordings: Sequence[Recording], notes: list[str]) -> Decoder:
    from threadpoolctl import threadpool_limits

    recipe = source.resolve()
    if recipe.fitted:
        return recipe.make()
    with threadpool_limits(1):  # sums that are split among threads round differently, and workers differ in threads
        if order.trained:
            return fit_to_files(recipe, recordings, note=notes.append)
        setup = replace(order.setup, seed=0)
        scenario = scenarios.find(order.scenario)
        return fit_to_subject(recipe, recordings, setup, scenario, note=notes.append)


def _play(order: Order, decoder: Decoder, notes: Sequence[str]) -> Outcome:
    def outcome() -> Outcome:
        result = scenarios.run(
            order.scenario,
            decoder,
            order.setup,
            order.conditions,
            order.duration_s,
            notes=notes,
            response=order.response,
        )
        # Speed is the machine's, and the only figure that would differ between two workers.
        metrics = dict(result.metrics)
        metrics.pop("realtime_factor", None)
        step_ms = metrics.pop("step_ms", None)
        error = result.fault and result.fault[:MAX_ERROR]
        return Outcome(
            status="failed" if error else "ok",
            error=error,
            duration_s=result.duration_s,
            metrics=plain(metrics),
            step_ms=step_ms,
            notes=[note[:MAX_ERROR] for note in result.notes if "step_ms" not in note][:MAX_NOTES],
        )

    ended = _attempt(outcome)
    return Outcome(status="failed", error=ended.reason) if isinstance(ended, Failure) else ended


def _attempt(work: Callable[[], T]) -> T | Failure:
    try:
        return work()
    except MyotwinError as error:
        return Failure(str(error)[:MAX_ERROR])
    except (Exception, SystemExit) as error:  # users' code runs here, and may raise anything
        place = traceback.extract_tb(error.__traceback__)[-1]
        reason = f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: {error}"
        return Failure(reason[:MAX_ERROR])
