"""The work that is sent to workers: record a subject, fit a decoder, run. No job touches the sweep's folder."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import decoders
import scenarios
from decoders import Calibrated
from hal import MyotwinError, Recording
from hal.plain import plain
from myotwin.sweep.plan import Run
from myotwin.sweep.pool import Failure
from myotwin.sweep.row import Outcome, Value
from scenarios import Setup

MAX_ERROR = 1000

T = TypeVar("T")


@dataclass(frozen=True)
class Order:
    """A run in terms that hold on any worker. `run` only tells the driver which it is."""

    run: Run
    scenario: str
    setup: Setup
    conditions: dict[str, Value]
    duration_s: float | None


@dataclass(frozen=True, eq=False)
class Record:
    """Take a subject through a calibration protocol."""

    setup: Setup
    decoder: str
    scenario: str
    size = 1

    def __call__(self) -> Recording | Failure:
        return _attempt(lambda: scenarios.record_calibration(self.setup, self.decoder, self.scenario))


@dataclass(frozen=True, eq=False)
class Fit:
    """Calibrate a built-in decoder, and give the text of its file."""

    decoder: str
    recording: Recording
    size = 1

    def __call__(self) -> bytes | Failure:
        return _attempt(lambda: cast(Calibrated[Any], _calibrated(self.decoder, self.recording)).to_json().encode())


@dataclass(frozen=True, eq=False)
class Play:
    """Runs with one decoder: the text of a decoder file or, with a `recording`, a user's `mine.py:make`.

    A user's decoder cannot be saved, so it is made where it runs, and all of a subject's runs go in one job.
    """

    decoder: bytes | str
    orders: tuple[Order, ...]
    recording: Recording | None = None

    @property
    def size(self) -> int:
        return len(self.orders) + (self.recording is not None)

    def __call__(self) -> list[Outcome] | Failure:
        decoder = _attempt(self._decoder)
        if isinstance(decoder, Failure):
            return decoder
        return [_play(order, decoder) for order in self.orders]

    def singly(self) -> list["Play"]:
        return [replace(self, orders=(order,)) for order in self.orders]

    def _decoder(self) -> decoders.Decoder:
        if self.recording is None:
            return decoders.loads(self.decoder)
        return _calibrated(str(self.decoder), self.recording)


def _calibrated(name: str, recording: Recording) -> decoders.Decoder:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # sums that are split among threads round differently, and workers differ in threads
        return decoders.calibrate(name, [recording])


def _play(order: Order, decoder: decoders.Decoder) -> Outcome:
    def outcome() -> Outcome:
        result = scenarios.run(order.scenario, decoder, order.setup, order.conditions, order.duration_s)
        # Speed is the machine's, and the one figure that would differ between two workers.
        metrics = {name: value for name, value in result.metrics.items() if name != "realtime_factor"}
        error = result.fault and result.fault[:MAX_ERROR]
        return Outcome(
            status="failed" if error else "ok", error=error, duration_s=result.duration_s, metrics=plain(metrics)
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
        return Failure(
            f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: {error}"[:MAX_ERROR]
        )
