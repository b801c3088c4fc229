"""The subjects of a study, and their calibrations."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from hashlib import sha256
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import decoders
import scenarios
import twin
from decoders import Decoder
from hal import EmgInfo, Recording
from hal.files import replacing
from scenarios import Scenario, Setup, Stage, Task
from scenarios.calibration.recording import Calibration
from scenarios.tasks.guided import Guided
from twin.assets import asset
from twin.subject import find_subject

T = TypeVar("T")
Protocol = Callable[[Stage], Task]
TUNING_SUBJECTS = 200
"""Of each kind. The twin is fitted on the first so many, and measured on those after them."""


@dataclass(frozen=True)
class Cohort:
    """Who takes part.

    Attributes:
        size: The number of intact subjects, and of amputees.
        first: The subjects before this one are passed over, which gives other people.
        seed: Of every run.
        only: Rows whose names start with one of these are wanted; all, if it is empty.
        cache: The folder that keeps calibration recordings; None keeps none.
        jobs: How many subjects are simulated at a time.
        data: The folder of real recordings, for a study that has them.
        repeats: How often each run of a recorded person is done.
        constants: Values that stand in for the twin's own while it is fitted, by their dotted names.
    """

    size: int = 14
    first: int = 0
    seed: int = 0
    only: tuple[str, ...] = ()
    cache: Path | None = Path("out/studies")
    jobs: int = 1
    data: Path | None = None
    repeats: int = 5
    constants: tuple[tuple[str, float], ...] = ()

    @property
    def intact(self) -> list[str]:
        """The names of the subjects with both hands."""
        return [f"random-{2 * number}" for number in range(self.first, self.first + self.size)]

    @property
    def amputees(self) -> list[str]:
        """The names of the transradial amputees."""
        return [f"random-{2 * number + 1}" for number in range(self.first, self.first + self.size)]

    @property
    def mixed(self) -> list[str]:
        """Three intact subjects to each amputee, as in Sartori 2018."""
        pairs = enumerate(zip(self.intact, self.amputees, strict=True))
        return [amputee if index % 4 == 3 else intact for index, (intact, amputee) in pairs]

    def wants(self, name: str) -> bool:
        """Whether this row, or any row whose name starts like this, is wanted."""
        return not self.only or any(name.startswith(start) or start.startswith(name) for start in self.only)

    def each(self, work: Callable[["Cohort", str], T], subjects: Iterable[str]) -> list[T]:
        """The result of `work(cohort, subject)` for every subject. With several jobs, `work` must be picklable."""
        task = partial(_on_one_thread, work, self)
        if self.jobs == 1:
            return [task(subject) for subject in subjects]
        with ProcessPoolExecutor(self.jobs, mp_context=get_context("spawn")) as pool:
            return list(pool.map(task, subjects))

    def recording(
        self, setup: Setup, protocol: Protocol = Guided, conditions: Mapping[str, Any] | None = None
    ) -> Recording:
        """A subject's calibration. It is recorded once for each state of the twin's code."""
        setup = replace(setup, practice_s=0.0)
        name = getattr(protocol, "__qualname__", protocol)
        key = repr((setup, name, conditions or {}, self.constants, _twin_digest()))
        path = self.cache and self.cache / f"{sha256(key.encode()).hexdigest()[:20]}.npz"
        if path and path.is_file():
            return _read(path)
        scenario = Scenario("study", protocol, calibration=protocol)
        (recording,) = Calibration(decoders.resolve("ridge"), setup, scenario, conditions).record()
        if path:
            _write(path, recording)
        return recording

    def decoder(self, name: str, setup: Setup, **options: object) -> Decoder:
        """A decoder, fitted to the subject's guided calibration."""
        return decoders.calibrate(name, [self.recording(setup)], options)


def experienced(subject: str, hours: float) -> Any:
    """The subject after so many hours of aiming, in the form that a `Setup` takes."""
    return find_subject(subject).model_copy(update={"experience_h": hours})


def _on_one_thread(work: Callable[[Cohort, str], T], cohort: Cohort, subject: str) -> T:
    with threadpool_limits(1), ExitStack() as patches:
        for name, value in cohort.constants:
            patches.enter_context(patch(name, value))
        return work(cohort, subject)


@cache
def _twin_digest() -> str:
    """Of the code and data that a calibration recording rests on."""
    tasks = Path(scenarios.__path__[0]) / "tasks"
    files = [*Path(twin.__path__[0]).rglob("*.py"), *asset(".").glob("*.*"), *asset("parts").glob("*.xml")]
    files += [tasks / "guided.py", tasks / "dynamic.py", tasks / "script.py"]
    return sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()


def _write(path: Path, recording: Recording) -> None:
    arrays: dict[str, Any] = {"emg": recording.emg, "rate_hz": recording.info.rate_hz, "names": recording.info.names}
    arrays |= {f"cue/{dof}": values for dof, values in recording.cues.items()}
    arrays |= {f"angle/{dof}": values for dof, values in recording.angles.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def _read(path: Path) -> Recording:
    with np.load(path) as arrays:
        info = EmgInfo(float(arrays["rate_hz"]), tuple(arrays["names"].tolist()))
        emg = arrays["emg"]
        cues = {key.removeprefix("cue/"): arrays[key] for key in arrays if key.startswith("cue/")}
        angles = {key.removeprefix("angle/"): arrays[key] for key in arrays if key.startswith("angle/")}
    return Recording(info, np.arange(len(emg)) / info.rate_hz, emg, cues=cues, angles=angles, name="calibration")
