"""Several sweeps on the same workers, in as many rounds as their results call for."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from hal.errors import say
from myotwin.inputs.loading import FilePath
from myotwin.output.progress import bar
from myotwin.sweep.driver import Reuse, drive, open_pool
from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.store import Store


class Campaign:
    """A context that holds the workers and the folder. At its end, what was reused is said on standard error.

    Args:
        plans: They name every file that any round will need.
        out: The folder; by default a temporary one.
        overwrite: Discard what each sweep's folder holds.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        timeout_s: Fail a local run or calibration that takes longer.
        progress: Show a bar on standard error.

    Attributes:
        reused: Over the rounds so far.
    """

    def __init__(
        self,
        plans: Sequence[Plan],
        out: FilePath | None,
        overwrite: bool,
        workers: int | None,
        scheduler: str | None,
        timeout_s: float | None,
        progress: bool,
    ) -> None:
        self.reused = Reuse()
        self._version = plans[0].myotwin
        self._overwrite = overwrite
        self._progress = progress
        self._keeper: Store | None = None
        self._open = ExitStack()
        self._folder = Path(self._open.enter_context(TemporaryDirectory()) if out is None else out)
        self._pool = self._open.enter_context(closing(open_pool(plans, workers, scheduler, timeout_s)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._open.close()
        if error is KeyboardInterrupt:
            print("myotwin: Finished runs are kept. To resume, repeat it without --overwrite.", file=sys.stderr)
        if error:
            return
        if self._progress or self.reused.runs or self.reused.calibrations:
            print(f"myotwin: {self.reused}", file=sys.stderr)
        if fingerprint() != self._version:
            say("myotwin changed during this sweep. Its runs may mix two versions.")

    def carry_out(self, plans: Mapping[str, Plan], label: str = "Sweeping") -> dict[str, list[Row]]:
        """One round. Plans and their rows go by their subfolders' names."""
        stores = [Store(self._folder / name, plan, self._overwrite) for name, plan in plans.items()]
        self._keeper = self._keeper or stores[0]
        count = sum(1 for plan in plans.values() for _ in plan.runs())
        with bar(f"{label} {count} runs") if self._progress else nullcontext(lambda share: None) as advance:
            reused = drive(stores, self._pool, advance, self._keeper)
        self.reused = Reuse(*map(sum, zip(self.reused, reused, strict=True)))
        return {name: store.rows() for name, store in zip(plans, stores, strict=True)}
