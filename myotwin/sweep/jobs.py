"""The work that is sent to workers: record, fit, examine, and run. No job touches the sweep's folder."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import scenarios
from decoders import Calibrated, Decoder, Recipe, resolve
from hal import MyotwinError, Recording
from hal.documents.plain import plain
from myotwin.sweep.examination import NOT_TIMED, Examination, Response, examine
from myotwin.sweep.loaded import watching
from myotwin.sweep.plan import Run
from myotwin.sweep.pool import Failure
from myotwin.sweep.row import Outcome, Value
from myotwin.sweep.sources import Source
from scenarios import Setup, Stage
from scenarios.calibration.fitting import fit_to_files, fit_to_subject
from scenarios.calibration.recording import Calibration
from scenarios.running import CheckedRun
from scenarios.scenario import Metrics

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
    response: Response
    trained: bool

    @property
    def subject_setup(self) -> Setup:
        """The setup of whatever all of the subject's runs share."""
        return replace(self.setup, seed=0, practice_s=0.0, trials=None)


@dataclass(frozen=True, eq=False)
class Record:
    """Take a subject through a calibration protocol."""

    source: Source
    order: Order
    size = 1

    def __call__(self) -> list[Recording] | Failure:
        def record() -> list[Recording]:
            recipe = self.source.resolve()
            scenario = scenarios.find(self.order.scenario)
            return Calibration(recipe, self.order.subject_setup, scenario).record()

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
class Examine:
    """Try a fitted decoder on a subject, for all of their runs."""

    source: Source
    orders: tuple[Order, ...]
    size = 1

    def __call__(self) -> Examination | Failure:
        def examined() -> Examination:
            decoder = self.source.resolve().make()
            return _examine(decoder, self.orders)

        with watching():
            return _attempt(examined)


@dataclass(frozen=True, eq=False)
class Play:
    """Runs of one subject with one decoder, which is first fitted and examined unless that has been done.

    A user's decoder cannot be saved, so it is made where it runs, and all of a subject's runs go in one job.
    """

    source: Source
    orders: tuple[Order, ...]
    recordings: Sequence[Recording] = ()
    examination: Examination | None = None

    @property
    def size(self) -> int:
        return len(self.orders) + bool(self.recordings)

    def __call__(self) -> list[Outcome] | Failure:
        with watching() as loaded:
            outcomes = _attempt(self._outcomes)
        if isinstance(outcomes, Failure):
            return outcomes
        return [outcome.model_copy(update={"loaded": loaded}) for outcome in outcomes]

    def _outcomes(self) -> list[Outcome]:
        notes: list[str] = []
        decoder = _prepared(self.source, self.orders[0], self.recordings, notes)
        examinations = {}
        for setup, orders in by_subject(self.orders).items():
            examinations[setup] = self.examination or _examine(decoder, orders)
        fitted = resolve(decoder)
        outcomes = []
        for order in self.orders:
            examination = examinations[order.subject_setup]
            outcome = _attempt(partial(_play, order, fitted, examination, notes))
            if isinstance(outcome, Failure):
                outcome = Outcome(status="failed", error=outcome.reason)
            outcomes.append(outcome)
        return outcomes

    def singly(self) -> list["Play"]:
        return [replace(self, orders=(order,)) for order in self.orders]


def by_subject(orders: Sequence[Order]) -> dict[Setup, list[Order]]:
    """The runs that share an examination: those of one subject with one hand."""
    groups: dict[Setup, list[Order]] = {}
    for order in orders:
        groups.setdefault(order.subject_setup, []).append(order)
    return groups


def _prepared(source: Source, order: Order, recordings: Sequence[Recording], notes: list[str]) -> Decoder:
    from threadpoolctl import threadpool_limits

    recipe = source.resolve()
    if recipe.fitted:
        return recipe.make()
    with threadpool_limits(1):  # sums that are split among threads round differently, and workers differ in threads
        scenario = scenarios.find(order.scenario)
        if order.trained:
            return fit_to_files(recipe, recordings, note=notes.append, scenario=scenario)
        return fit_to_subject(recipe, recordings, order.subject_setup, scenario, note=notes.append)


def _examine(decoder: Decoder, orders: Sequence[Order]) -> Examination:
    timed = any(order.response == "shared" for order in orders)
    return examine(decoder, orders[0].subject_setup, timed)


def _play(order: Order, fitted: Recipe, examination: Examination, notes: Sequence[str]) -> Outcome:
    scenario = scenarios.find(order.scenario)
    checked = CheckedRun(scenario, fitted, order.setup, order.conditions, order.duration_s)
    checked.notes += notes
    result = checked.play(response=order.response == "own", check_arm=False)

    # Speed is the machine's, and the only figure that would differ between two workers.
    metrics = dict(result.metrics)
    metrics.pop("realtime_factor", None)
    step_ms = metrics.pop("step_ms", None)
    said = [note for note in result.notes if "step_ms" not in note]

    fault = result.fault
    if not fault and order.response == "shared":
        fault = examination.fault
    if not fault:
        said += examination.notes
        metrics |= _response(order, examination, checked.stage)
    return Outcome(
        status="failed" if fault else "ok",
        error=fault and fault[:MAX_ERROR],
        duration_s=result.duration_s,
        metrics=plain(metrics),
        step_ms=step_ms,
        notes=[note[:MAX_ERROR] for note in said[:MAX_NOTES]],
    )


def _response(order: Order, examination: Examination, stage: Stage) -> Metrics:
    """What a run that did not time its own response says of it."""
    if order.response == "shared" and stage.twin:
        return examination.response_under(stage.twin.conditions)  # a script may have changed them
    if order.response == "empty":
        return NOT_TIMED
    return {}


def _attempt(work: Callable[[], T]) -> T | Failure:
    try:
        return work()
    except MyotwinError as error:
        return Failure(str(error)[:MAX_ERROR])
    except (Exception, SystemExit) as error:  # users' code runs here, and may raise anything
        place = traceback.extract_tb(error.__traceback__)[-1]
        reason = f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: {error}"
        return Failure(reason[:MAX_ERROR])
