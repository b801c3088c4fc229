"""Labelled training data from a population of twins: a file for each subject, seed and set of conditions."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hal import DOFS, GRASPS, DeviceFault, Frame, InputError, MyotwinError
from hal.emg import Array
from hal.errors import explain
from hal.files import check_free, replacing
from hal.files.formats.training import TrainingWriter
from myotwin.sweep.design import subject_list
from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.local import LocalPool, cores
from myotwin.sweep.pool import Failure
from scenarios import Observer, Scenario, Setup, Stage
from scenarios.loop import play
from scenarios.setup.hand import note_dropped_dofs
from scenarios.setup.stage import set_up
from scenarios.tasks.contractions import Contractions, Session
from twin import Twin
from twin.person import Person
from twin.recorded import is_recorded
from twin.subject import find_subject

MAX_FILES = 100_000
BUFFERED_FRAMES = 500


def record(
    out: str | PathLike[str],
    subjects: int | str | Sequence[str] = 10,
    seeds: int = 1,
    levels: Mapping[str, Sequence[object]] | None = None,
    *,
    one_at_a_time: bool = False,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float = 2048,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    note: Callable[[str], None] = lambda text: None,
    **session: Any,
) -> list[Path]:
    """Record single and combined motions on the twin, with the truth beside the EMG.

    Workers are spawned, so a script must call this under `if __name__ == "__main__":`, or give `workers=1`.

    Args:
        out: The folder for the files.
        subjects: So many random subjects, or their names or files, as for a sweep.
        seeds: Sessions of each subject under each set of conditions.
        levels: By condition, the values to record, as in `{"posture": ["e0s0", "e90s0"]}`.
        one_at_a_time: Record each level alone, beside the undisturbed twin, and not every combination.
        electrodes: The twin's layout; by default the subject's own.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The EMG's sample rate.
        workers: Processes; by default one for each core.
        overwrite: Replace files of the same names.
        progress: Told what share of the files is done.
        note: Told what limits a subject's data, such as a direction that a person never recorded.
        **session: `motions`, `dofs`, `grasps`, `efforts`, `repetitions`, `hold_s` and `rest_s`, as on the command line.

    Returns:
        The files, which `read`, `calibrate` and `score` take as they are.

    Raises:
        InputError: A name or a value is wrong, a file exists, or a subject cannot be put under a condition.
        DeviceFault: A simulation failed. The files that were finished are kept.
    """
    try:
        asked = Session.model_validate(session)
    except ValidationError as error:
        raise explain(error, Session, "recording's settings") from None
    if seeds < 1 or (workers is not None and workers < 1):
        raise InputError("--seeds and --workers must be 1 or more.")
    names = subject_list(subjects)
    names = list(dict.fromkeys(names))
    cells = _conditions(levels or {}, one_at_a_time, len(names) * seeds)
    setup = Setup(electrodes=electrodes, rate_hz=rate_hz, hand=hand, dofs=asked.dofs)
    jobs = [
        _Job(replace(setup, subject=name, seed=seed), conditions, asked, Path(out))
        for name, conditions, seed in product(names, cells, range(seeds))
    ]
    _check(jobs, overwrite, note)
    _carry_out(jobs, min(workers or cores(), len(jobs)), overwrite, progress)
    return [job.path for job in jobs]


@dataclass(frozen=True)
class _Job:
    """One file. It is written to `partial_path`, which whoever started the job then renames or removes."""

    setup: Setup
    conditions: Mapping[str, object]
    session: Session
    folder: Path
    partial_path: Path = Path()
    size: int = 1

    @property
    def path(self) -> Path:
        parts = [Path(self.setup.subject).stem, f"seed-{self.setup.seed}"]
        parts += [f"{key}-{value}" for key, value in self.conditions.items()]
        return self.folder / (re.sub(r"[^\w.+-]", "-", "_".join(parts)) + ".h5")

    @property
    def scenario(self) -> Scenario:
        return Scenario("record", partial(Contractions, session=self.session))

    def stage(self) -> Stage:
        return set_up(self.scenario, None, self.setup, self.conditions, None)

    def __call__(self) -> Exception | None:
        """An error is returned and not raised, so that it can leave a worker."""
        try:
            stage = self.stage()
            with closing(_Truth(self, stage)) as truth:
                fault = play(self.scenario, stage, [truth]).fault
                truth.flush()
        except (MyotwinError, OSError) as error:
            return error
        return DeviceFault(f"{self.path.name} was not recorded: {fault}") if fault else None


class _Truth(Observer):
    """Writes each frame's EMG and cue, and what only a simulation knows."""

    def __init__(self, job: _Job, stage: Stage) -> None:
        assert stage.twin
        self._twin: Twin = stage.twin
        self._cued = [dof for dof in (*DOFS, *GRASPS) if any(dof in cue for cue in job.session.cues(stage))]
        self._started = False
        self._blocks: list[Array] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        columns = {"cue": self._cued, "intent": DOFS}
        if isinstance(self._twin.person, Person):  # and not a recording of one
            columns |= {"limb_angle": DOFS, "limb_moment": DOFS, "excitation": self._twin.person.anatomy.names}
        settings = {**stage.settings, "session": job.session.model_dump(), "myotwin": fingerprint()}
        self._writer = TrainingWriter(job.partial_path, stage.rig.emg.info, columns, settings)

    def see(self, frame: Frame) -> None:
        if not self._started:  # until the prosthesis is armed, there is no task and no condition
            self._started = frame.goal.drive is not None
            return
        self._blocks.append(frame.emg.samples.copy())
        goal = frame.goal
        cue = {**goal.effort, goal.grasp or "": goal.effort.get("grip", 0.0)}
        self._rows["cue"].append([cue.get(name, 0.0) for name in self._cued])
        self._rows["intent"].append(self._twin.intent.effort)
        if isinstance(self._twin.person, Person):
            drive = self._twin.person.drive
            self._rows["limb_angle"].append(drive.pose.copy())
            self._rows["limb_moment"].append(drive.moments.copy())
            self._rows["excitation"].append(drive.excitation.copy())
        if len(self._blocks) == BUFFERED_FRAMES:
            self.flush()

    def flush(self) -> None:
        if self._blocks:
            self._writer.append(self._blocks, self._rows)
        self._blocks.clear()
        self._rows.clear()

    def close(self) -> None:
        self._writer.close()


def _conditions(levels: Mapping[str, Sequence[object]], one_at_a_time: bool, sessions: int) -> list[dict[str, object]]:
    """Each set of conditions, of which there will be so many `sessions`."""
    axes = []
    for key, values in levels.items():
        listed = values if isinstance(values, Sequence) and not isinstance(values, str) else [values]
        axes.append([(key, value) for value in dict.fromkeys(listed)])
    counts = list(map(len, axes))
    files = sessions * (1 + sum(counts) if one_at_a_time else prod(counts))
    if not 1 <= files <= MAX_FILES:
        raise InputError(f"That is {files} files; give subjects and levels for 1 to {MAX_FILES}.")
    if one_at_a_time:
        return [{}, *(dict([level]) for axis in axes for level in axis)]
    return [dict(cell) for cell in product(*axes)]


def _check(jobs: Sequence[_Job], overwrite: bool, note: Callable[[str], None]) -> None:
    """Refuse what can be refused before the work starts. One twin stands for all the simulated subjects of its limb."""
    path, count = Counter(job.path for job in jobs).most_common(1)[0]
    if count > 1:
        raise InputError(f"Two recordings would both be {path}. Give the subjects' files different names.")
    twins: dict[object, Twin | None] = {}
    for job in jobs:
        name = job.setup.subject
        kind = name if is_recorded(name) else find_subject(name).amputation == "transhumeral"
        if kind not in twins:
            stage = job.stage()
            job.session.cues(stage)
            if not job.session.dofs:
                note_dropped_dofs(stage)
            twins[kind] = stage.twin
            for text in stage.notes:
                note(f"{name}: {text}")
        if twin := twins[kind]:
            twin.checked(job.conditions)
        check_free(job.path, overwrite, [name])


def _carry_out(jobs: Sequence[_Job], workers: int, overwrite: bool, progress: Callable[[float], None]) -> None:
    """The files under way belong to this process, so that none is left half written if a worker is stopped."""
    waiting = deque(jobs)
    under_way: dict[Path, ExitStack] = {}
    with ExitStack() as unfinished, closing(LocalPool(workers)) as pool:

        def begin() -> _Job:
            job = waiting.popleft()
            file = under_way[job.path] = unfinished.enter_context(ExitStack())
            return replace(job, partial_path=file.enter_context(replacing(job.path, overwrite)))

        for done in range(len(jobs)):
            job: Any
            if workers == 1:
                job = begin()
                error = job()
            else:
                while waiting and pool.has_room:
                    pool.submit(begin())
                job, error = pool.wait()
            if isinstance(error, Failure):
                raise DeviceFault(f"{job.path.name} was not recorded. {error.reason}")
            if error:
                raise error
            under_way.pop(job.path).close()
            progress((done + 1) / len(jobs))
