"""Progress on standard error: a bar on a terminal, a few plain lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from hal import Frame
from hal.motion import FRAME_HZ
from scenarios.observer import Observer, Result
from scenarios.scenario import Stage

LOG_EVERY_S = 15.0


class _Line:
    """One line of progress. Its total is unknown until the first share is given."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[note]}", markup=False, style="dim"),
            TimeElapsedColumn(),
            console=self._console,
            refresh_per_second=4,  # drawing holds the interpreter, which a control loop may be waiting for
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._task: TaskID = self._progress.add_task(label, total=None, note="")
        self._logged = monotonic()

    def __enter__(self) -> "_Line":
        if self._progress.disable:
            self._console.print(f"{self._label} ...")
        else:
            self._progress.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if not self._progress.disable:
            if error is None:
                self._progress.update(self._task, total=1.0, completed=1.0)
            self._progress.stop()

    def show(self, share: float | None, note: str = "") -> None:
        self._progress.update(self._task, total=None if share is None else 1.0, completed=share, note=note)

    def log(self, share: float) -> None:
        self.show(share)
        if self._progress.disable and monotonic() - self._logged > LOG_EVERY_S:
            self._logged = monotonic()
            self._console.print(f"{self._label}: {share:.0%}")


@contextmanager
def bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar while the block runs. Call what it yields with the share done, from 0 to 1."""
    with _Line(label) as line:
        yield line.log


@contextmanager
def bar_when_called(label: str) -> Iterator[Callable[[float], None]]:
    """The same, but shown only from a call until the share 1, for work that may come late or not at all."""
    with ExitStack() as stack:
        opened = cache(lambda: stack.enter_context(bar(label)))

        def advance(share: float) -> None:
            if share < 1:
                opened()(share)
            else:
                stack.close()
                opened.cache_clear()

        yield advance


class RunProgress(Observer):
    """Shows the time and trial that a run has reached. It never writes from inside the loop."""

    def __init__(self, label: str, duration_s: float | None = None) -> None:
        self._label = label
        self._duration_s = duration_s
        self._open = ExitStack()

    def begin(self, stage: Stage) -> None:
        self._frames = self._trials = 0
        self._line = self._open.enter_context(_Line(self._label))

    def see(self, frame: Frame) -> None:
        self._frames += 1
        if self._frames % FRAME_HZ == 0:
            seconds = self._frames // FRAME_HZ
            self._trials = max(self._trials, frame.goal.trial + 1)
            trial = f"trial {self._trials}, " if self._trials else ""
            self._line.show(seconds / self._duration_s if self._duration_s else None, f"{trial}{seconds} s")

    def end(self, result: Result) -> None:
        self._open.close()
