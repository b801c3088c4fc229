"""Carrying out a plan: record each subject once, fit each decoder once, then run.

Work that is ready goes before the next subject's recording, so that few recordings are in memory at a time.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import decoders
import scenarios
from decoders.own import is_own
from hal import InputError, Recording
from hal.files import replacing
from myotwin.sweep.files import file_of, located
from myotwin.sweep.jobs import Fit, Order, Play, Record
from myotwin.sweep.local import LocalPool, cores
from myotwin.sweep.plan import Plan
from myotwin.sweep.pool import Failure, Job, Pool
from myotwin.sweep.row import Outcome, Row
from myotwin.sweep.store import Store
from scenarios import Setup
from scenarios.calibration import calibration_key

Progress = Callable[[float], None]


def carry_out(
    plan: Plan,
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    overwrite: bool = False,
    progress: Progress = lambda share: None,
) -> list[Row]:
    """Do the runs that `folder` lacks, write its table, and return every row, in the order of the plan.

    Workers are spawned, so a script must call this under `if __name__ == "__main__":`.
    """
    with closing(_pool(plan, workers, scheduler, timeout_s)) as pool:
        store = Store(folder, plan, overwrite)
        _Driver(plan, store, progress).drive(pool)
    rows = store.rows()
    store.write_table(rows)
    return rows


def _pool(plan: Plan, workers: int | None, scheduler: str | None, timeout_s: float | None) -> Pool:
    if scheduler is None:
        if (workers is not None and workers < 1) or (timeout_s is not None and not timeout_s > 0):
            raise InputError("--workers and --timeout must be more than 0.")
        return LocalPool(workers or cores(), timeout_s)
    if workers is not None or timeout_s is not None:
        raise InputError("--workers and --timeout are for local processes. Leave them out with --scheduler.")
    from myotwin.sweep.cluster import ClusterPool

    files = {str(file_of(name)): content for name, content in plan.files.items()}
    return ClusterPool(scheduler, plan.myotwin, files)


@dataclass
class _Batch:
    """The runs that wait for one subject's calibration of one decoder. `saved` is where a built-in one is kept."""

    decoder: str
    saved: Path | None
    orders: list[Order] = field(default_factory=list)


class _Step(NamedTuple):
    """A job, what follows its success, and the runs that fail with it."""

    job: Job
    then: Callable[[Any], None]
    orders: Sequence[Order]
    retried: bool = False


class _Driver:
    def __init__(self, plan: Plan, store: Store, progress: Progress) -> None:
        self._plan, self._store, self._progress = plan, store, progress
        self._ready: deque[_Step] = deque()
        self._recordings: deque[_Step] = deque()
        self._total = self._ended = 0
        for batches in self._grouped():
            self._begin(batches)

    def drive(self, pool: Pool) -> None:
        running: dict[Job, _Step] = {}
        while running or self._ready or self._recordings:
            while pool.has_room and (queue := self._ready or self._recordings):
                step = queue.popleft()
                running[step.job] = step
                pool.submit(step.job)
            job, result = pool.wait()
            step = running.pop(job)
            if isinstance(result, Failure):
                self._recover(step, result)
            else:
                step.then(result)

    def _grouped(self) -> Iterable[list[_Batch]]:
        """The runs still to do, by calibration recording and then by decoder."""
        plan, locate = self._plan, cache(located)
        found = {name: scenarios.find(name) for name in plan.scenarios}
        groups: dict[str, dict[str, _Batch]] = {}

        @cache
        def batch(scenario: str, decoder: str, subject: str) -> _Batch:
            setup = Setup(subject=subject, electrodes=plan.electrodes, rate_hz=plan.rate_hz)
            # Two scripts may give their protocols the same name.
            script = scenario if scenario in plan.files and found[scenario].calibration else ""
            key = calibration_key(setup, decoder, found[scenario]) + plan.files.get(script, "")
            saved = self._store.decoder_path(subject, decoder, key) if decoder in decoders.NAMES else None
            return groups.setdefault(key, {}).setdefault(decoder, _Batch(locate(decoder), saved))

        for run in plan.runs():
            self._total += 1
            if self._store.is_done(run):
                self._ended += 1
                continue
            setup = Setup("twin", locate(run.subject), run.seed, plan.electrodes, plan.rate_hz).suited_to(run.decoder)
            order = Order(run, locate(run.scenario), setup, plan.changes(run.scenario, run.conditions), plan.duration_s)
            batch(*run[:3]).orders.append(order)
        return (list(group.values()) for group in groups.values())

    def _begin(self, batches: list[_Batch]) -> None:
        uncalibrated = []
        for batch in batches:
            if is_own(batch.decoder) or (batch.saved and not batch.saved.is_file()):
                uncalibrated.append(batch)
            else:
                self._run(batch, (batch.saved or Path(batch.decoder)).read_bytes())
        if uncalibrated:
            orders = [order for batch in uncalibrated for order in batch.orders]
            job = Record(replace(orders[0].setup, seed=0), uncalibrated[0].decoder, orders[0].scenario)
            self._recordings.append(_Step(job, partial(self._fit, uncalibrated), orders))

    def _fit(self, batches: list[_Batch], recording: Recording) -> None:
        for batch in batches:
            if batch.saved is None:
                self._ready.appendleft(self._playing(Play(batch.decoder, tuple(batch.orders), recording)))
            else:
                self._ready.appendleft(
                    _Step(Fit(batch.decoder, recording), partial(self._save, batch, batch.saved), batch.orders)
                )

    def _save(self, batch: _Batch, path: Path, text: bytes) -> None:
        with replacing(path) as partial_file:
            partial_file.write_bytes(text)
        self._run(batch, text)

    def _run(self, batch: _Batch, text: bytes) -> None:
        self._ready.extend(self._playing(Play(text, (order,))) for order in batch.orders)

    def _playing(self, job: Play) -> _Step:
        return _Step(job, partial(self._end, job.orders), job.orders)

    def _end(self, orders: Sequence[Order], outcomes: Sequence[Outcome]) -> None:
        for order, outcome in zip(orders, outcomes, strict=True):
            self._store.add(order.run, outcome)
        self._ended += len(orders)
        self._progress(self._ended / self._total)

    def _recover(self, step: _Step, failure: Failure) -> None:
        if failure.lost and isinstance(step.job, Play) and len(step.orders) > 1:
            self._ready.extendleft(map(self._playing, step.job.singly()))  # only one of its runs may be to blame
        elif failure.retry and not step.retried:
            self._ready.appendleft(step._replace(retried=True))
        else:
            error = failure.reason if isinstance(step.job, Play) else f"The calibration failed. {failure.reason}"
            self._end(step.orders, [Outcome(status="failed", error=error)] * len(step.orders))
