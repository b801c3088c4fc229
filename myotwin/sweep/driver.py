"""Carrying out plans: record each subject once, fit and examine each decoder once, then run.

Work that is ready goes before the next subject's recording, so that few recordings are in memory at a time.
"""

import sys
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import scenarios
from hal import InputError, Recording
from hal.files import replacing
from myotwin.sweep.examination import Examination, Response, disturbs_emg
from myotwin.sweep.files import file_of, located
from myotwin.sweep.jobs import Examine, Fit, Order, Play, Record, by_subject
from myotwin.sweep.loaded import digest
from myotwin.sweep.local import LocalPool, cores
from myotwin.sweep.plan import Plan
from myotwin.sweep.pool import Failure, Job, Pool
from myotwin.sweep.row import Outcome, Row
from myotwin.sweep.sources import Source
from myotwin.sweep.store import Store
from scenarios import Scenario
from scenarios.calibration.protocols import calibration_key
from scenarios.setup.choices import worn_for
from scenarios.setup.hand import with_hand

Progress = Callable[[float], None]


class Reuse(NamedTuple):
    """How much of a sweep was taken from its folder, and how many runs were done now."""

    runs: int = 0
    calibrations: int = 0
    new_runs: int = 0

    def __str__(self) -> str:
        if not (self.runs or self.calibrations):
            return f"Nothing was reused: all {self.new_runs} runs are new."
        return (
            f"Reused from the folder, and not run again: {self.runs} runs and {self.calibrations} calibrations. "
            f"New runs: {self.new_runs}. --overwrite starts afresh."
        )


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
    """Do the runs that a folder lacks, and write its table. What was reused is said on standard error.

    Args:
        plan: From `design`.
        folder: Where the results are kept.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        timeout_s: Fail a local run or calibration that takes longer.
        overwrite: Discard what the folder holds.
        progress: Told what share of the runs has ended.

    Returns:
        Every row, in the order of the plan. A run that failed has a row too.

    Raises:
        InputError: The folder holds runs that do not belong to this plan, or the cluster cannot be used.
    """
    with closing(open_pool([plan], workers, scheduler, timeout_s)) as pool:
        store = Store(folder, plan, overwrite)
        print(f"myotwin: {drive([store], pool, progress)}", file=sys.stderr)
    return store.rows()


def open_pool(plans: Sequence[Plan], workers: int | None, scheduler: str | None, timeout_s: float | None) -> Pool:
    if scheduler is None:
        if (workers is not None and workers < 1) or (timeout_s is not None and not timeout_s > 0):
            raise InputError("--workers and --timeout must be more than 0.")
        return LocalPool(workers or cores(), timeout_s)
    if workers is not None or timeout_s is not None:
        raise InputError("--workers and --timeout are for local processes. Leave them out with --scheduler.")
    from myotwin.sweep.cluster import ClusterPool

    return ClusterPool(scheduler, plans[0].myotwin, _needed_files(plans))


def drive(stores: Sequence[Store], pool: Pool, progress: Progress, keeper: Store | None = None) -> Reuse:
    """Do what the stores lack. They share their calibrations, which `keeper` holds, or else the first of them."""
    driver = _Driver(stores, progress, keeper or stores[0])
    driver.drive(pool)
    for store in stores:
        store.write_table(store.rows())
    return driver.reuse


def _needed_files(plans: Sequence[Plan]) -> Mapping[str, str]:
    names = {name for plan in plans for name in (*plan.scenarios, *plan.subjects)}
    for plan in plans:
        sources = map(plan.source, plan.decoders)
        names |= {source.name for source in sources if source.pickled is None}
    return {str(path): digest(path) for name in names if (path := file_of(name))}


def _response(plan: Plan, scenario: Scenario, changes: Mapping[str, object]) -> Response:
    if not plan.response:
        return "none"
    if not plan.shared_response:
        return "own"
    return "empty" if disturbs_emg({**scenario.conditions, **changes}) else "shared"


@dataclass
class _Batch:
    """The runs that share one fitted decoder. `saved` is where a built-in one is kept."""

    source: Source
    fitted: bool
    train: Sequence[Recording]
    saved: Path | None
    orders: list[Order] = field(default_factory=list)


class _Step(NamedTuple):
    """A job, what follows its success, and the runs that fail with it."""

    job: Job
    then: Callable[[Any], None]
    orders: Sequence[Order]
    retried: bool = False


class _Driver:
    def __init__(self, stores: Sequence[Store], progress: Progress, keeper: Store) -> None:
        self._stores = stores
        self._progress = progress
        self._keeper = keeper
        self._ready: deque[_Step] = deque()
        self._recordings: deque[_Step] = deque()
        self._groups: dict[str, dict[str, _Batch]] = {}
        self._total = self._ended = self._saved = 0
        for number in range(len(stores)):
            self._gather(number)
        for batches in self._groups.values():
            self._begin(list(batches.values()))
        self.reuse = Reuse(self._ended, self._saved, self._total - self._ended)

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

    def _gather(self, number: int) -> None:
        """Sort a store's runs that are still to do by calibration recording, and then by decoder."""
        store = self._stores[number]
        plan, locate = store.plan, cache(located)
        found = {name: scenarios.find(name) for name in plan.scenarios}
        batch_of = cache(partial(self._batch, plan, found))
        for run in plan.runs():
            self._total += 1
            if store.is_done(run):
                self._ended += 1
                continue
            recipe = plan.recipe(run.decoder)
            changes = plan.changes(run.scenario, run.conditions)
            worn = worn_for(plan.setup(locate(run.subject)), recipe, plan.recordings)
            worn = with_hand(worn, found[run.scenario], changes, recipe)
            setup = replace(worn, seed=run.seed)
            response = _response(plan, found[run.scenario], changes)
            order = Order(
                number, run, locate(run.scenario), setup, changes, plan.duration_s, response, bool(plan.train)
            )
            batch_of(run.scenario, run.decoder, run.subject, worn.dofs).orders.append(order)

    def _batch(
        self,
        plan: Plan,
        found: Mapping[str, Scenario],
        scenario: str,
        decoder: str,
        subject: str,
        dofs: tuple[str, ...],
    ) -> _Batch:
        """The batch of a run whose cursor, if it has one, has these DOFs."""
        recipe = plan.recipe(decoder)
        if recipe.built_in and plan.recordings:
            subject = key = "train"
        elif recipe.fitted or plan.recordings:
            key = subject
        else:
            key = calibration_key(recipe, replace(plan.setup(subject), dofs=dofs), found[scenario])
            if found[scenario].calibration:  # two scripts may give their protocols the same name
                key += plan.files.get(scenario, "")
        if found[scenario].grasps and not recipe.fitted:  # the same recordings then give another decoder
            key += " with grasps"
        saved = None
        if recipe.built_in and not recipe.fitted:
            saved = self._keeper.decoder_path(subject, decoder, key, plan)
        batch = _Batch(plan.source(decoder), recipe.fitted, plan.recordings, saved)
        return self._groups.setdefault(key, {}).setdefault(decoder, batch)

    def _begin(self, batches: list[_Batch]) -> None:
        uncalibrated = []
        for batch in batches:
            if batch.fitted:
                self._run(batch, batch.source)
            elif batch.saved and batch.saved.is_file():
                self._saved += 1
                self._run(batch, Source(batch.source.name, text=batch.saved.read_bytes()))
            elif batch.train:
                self._fit([batch], batch.train)
            else:
                uncalibrated.append(batch)
        if uncalibrated:
            orders = [order for batch in uncalibrated for order in batch.orders]
            job = Record(uncalibrated[0].source, orders[0])
            self._recordings.append(_Step(job, partial(self._fit, uncalibrated), orders))

    def _fit(self, batches: list[_Batch], recordings: Sequence[Recording]) -> None:
        for batch in batches:
            if batch.saved is None:
                step = self._playing(Play(batch.source, tuple(batch.orders), recordings))
            else:
                job = Fit(batch.source, batch.orders[0], recordings)
                step = _Step(job, partial(self._save, batch, batch.saved), batch.orders)
            self._ready.appendleft(step)

    def _save(self, batch: _Batch, path: Path, text: bytes) -> None:
        with replacing(path) as partial_file:
            partial_file.write_bytes(text)
        self._run(batch, Source(batch.source.name, text=text))

    def _run(self, batch: _Batch, fitted: Source) -> None:
        """Examine the decoder on each of its subjects, and then do that subject's runs."""
        for orders in by_subject(batch.orders).values():
            job = Examine(fitted, tuple(orders))
            self._ready.append(_Step(job, partial(self._play, job), orders))

    def _play(self, examined: Examine, examination: Examination) -> None:
        for order in examined.orders:
            job = Play(examined.source, (order,), examination=examination)
            self._ready.append(self._playing(job))

    def _playing(self, job: Play) -> _Step:
        return _Step(job, partial(self._end, job.orders), job.orders)

    def _end(self, orders: Sequence[Order], outcomes: Sequence[Outcome]) -> None:
        for order, outcome in zip(orders, outcomes, strict=True):
            self._stores[order.sweep].add(order.run, outcome)
        self._ended += len(orders)
        self._progress(self._ended / self._total)

    def _recover(self, step: _Step, failure: Failure) -> None:
        if failure.lost and isinstance(step.job, Play) and len(step.orders) > 1:
            self._ready.extendleft(map(self._playing, step.job.singly()))  # only one of its runs may be to blame
        elif failure.retry and not step.retried:
            self._ready.appendleft(step._replace(retried=True))
        else:
            error = failure.reason
            if isinstance(step.job, Record | Fit):
                error = f"The calibration failed. {error}"
            self._end(step.orders, [Outcome(status="failed", error=error)] * len(step.orders))
