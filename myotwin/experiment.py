"""One run as the command line makes it: checked, calibrated, watched, recorded and reported."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import decoders
import scenarios
from decoders.own import is_own
from hal import DeviceFault, InputError, MyotwinError
from hal.rigfile import RigFile
from hal.scripts import script_failure
from myotwin import progress
from myotwin.folder import CALIBRATION, DECODER, REPORT, RUN, SWEEP, claim
from myotwin.options import tell_notes
from myotwin.streams import stdout_to_stderr
from scenarios import Observer, Result, Scenario, Setup, Stage
from scenarios.recorder import Recorder


class _Keeper(Observer):
    """Keeps the result even of a run that ends in an exception, as on Ctrl-C."""

    result: Result | None = None

    def end(self, result: Result) -> None:
        self.result = result


class _Discarder(Observer):
    """Removes an earlier run's files, but only once the rig is connected: a run that cannot start costs nothing."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = list(paths)

    def begin(self, stage: Stage) -> None:
        while self._paths:
            self._paths.pop().unlink(missing_ok=True)


@dataclass(frozen=True)
class Experiment:
    """Without `out`, nothing is written. With a `view_port`, the run is shown live; 0 takes any free port."""

    scenario: str = "reach"
    decoder: str = "nms"
    setup: Setup = field(default_factory=Setup)
    conditions: Mapping[str, str] = field(default_factory=dict)
    duration_s: float | None = None
    out: Path | None = None
    overwrite: bool = False
    view_port: int | None = None

    def conduct(self, show: Callable[[Result], None]) -> None:
        """Once the run has begun, its result is shown and reported however it ends. Then a fault is raised."""
        keeper = _Keeper()
        try:
            with stdout_to_stderr():
                self._run(keeper)
        except Exception as error:
            if self.scenario in scenarios.NAMES or isinstance(error, MyotwinError | OSError):
                raise
            raise script_failure(Path(self.scenario), error) from error
        finally:
            if keeper.result:
                show(keeper.result)
                self._report()
        if keeper.result and keeper.result.fault:
            raise DeviceFault(keeper.result.fault)

    @property
    def _calibrates(self) -> bool:
        return self.decoder in decoders.NAMES or is_own(self.decoder)

    def _run(self, keeper: Observer) -> None:
        claimed = self._claim_folder()
        discarder = _Discarder(claimed if self.overwrite else ())
        scenario = scenarios.find(self.scenario)
        scenarios.check(scenario, self.setup, self.conditions, self.decoder, self.duration_s)
        self._tell_unused()
        with ExitStack() as stack:
            views = []
            if self.view_port is not None:
                from myotwin.view import LiveView

                views.append(stack.enter_context(LiveView(self.view_port)))
            # The virtual user needs no prompts, and being watched would only slow its calibration to real time.
            prompts = [] if self.setup.rig == "twin" else views
            if self._calibrates:
                decoder = self._calibrate(scenario, [discarder, *self._recorders(CALIBRATION), *prompts])
            else:
                decoder = decoders.load(self.decoder)
            bar = progress.RunProgress(f"Running {scenario.name}", self.duration_s)
            observers = [keeper, discarder, *self._recorders(RUN), *views, bar]
            scenarios.run(scenario, decoder, self.setup, self.conditions, self.duration_s, observers)

    def _claim_folder(self) -> list[Path]:
        """All that a run may leave in the folder, whether this one writes it or not, but for the decoder it uses."""
        if self.out is None:
            return []
        if (self.out / SWEEP).exists():
            raise InputError(f"{self.out} holds a sweep. Give another --out.")
        saved = self.out / DECODER
        reused = (
            not self._calibrates and saved.is_file() and Path(self.decoder).is_file() and saved.samefile(self.decoder)
        )
        names = (RUN, REPORT) if reused else (RUN, REPORT, CALIBRATION, DECODER)
        claim(self.out, names, self.overwrite, RigFile.read(self.setup.rig).files)
        return [self.out / name for name in names]

    def _tell_unused(self) -> None:
        """Not an error, so that --rig is all that changes between the twin and a lab."""
        usual = Setup()
        changed = (self.setup.electrodes, self.setup.rate_hz) != (usual.electrodes, usual.rate_hz)
        if changed and RigFile.read(self.setup.rig).emg:
            tell_notes(self.setup.rig, ["its own channels and rate are used; --electrodes and --rate are the twin's"])

    def _calibrate(self, scenario: Scenario, observers: Sequence[Observer]) -> decoders.Decoder:
        observers = [*observers, progress.RunProgress("Recording the calibration")]
        recording = scenarios.record_calibration(self.setup, self.decoder, scenario, observers)
        with progress.bar(f"Fitting {self.decoder}") as advance:
            decoder = decoders.calibrate(self.decoder, [recording], progress=advance)
        if self.out and self.decoder in decoders.NAMES:
            decoders.save(decoder, self.out / DECODER)
        return decoder

    def _recorders(self, name: str) -> list[Recorder]:
        return [Recorder(self.out / name, self.overwrite)] if self.out else []

    def _report(self) -> None:
        from myotwin.report import write_report

        if self.out is None:
            return
        try:
            print(f"Report: {write_report(self.out / RUN, self.out / REPORT, self.overwrite)}", file=sys.stderr)
        except (InputError, OSError) as error:  # it must not hide the fault, such as a full disk, that caused it
            print(f"myotwin: No report was written: {error}", file=sys.stderr)
