"""What one run leaves in its `--out` folder."""

import shutil
import sys
import weakref
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from tempfile import mkdtemp

import decoders
from hal import InputError
from myotwin.output.folder import CALIBRATION, DECODER, REPORT, RUN, SWEEP, claim
from scenarios import Observer, Result, Stage
from scenarios.recorder import Recorder


class RunFolder(Observer):
    """Claims the folder at once, but removes an earlier run's files only when the rig is connected.

    Args:
        out: The folder, or None.
        overwrite: Whether an earlier run may be discarded.
        decoder_file: Where the run's decoder comes from. If that is the folder's own, it and its calibration stay.
        inputs: Files that the run reads, which must not be written over.
        temporary: Without `out`, write the run file alone to a folder that lasts as long as this object.

    Attributes:
        run_file: Where the run is recorded, or None.
        temporary: Whether the user gave no folder.
    """

    def __init__(
        self,
        out: str | PathLike[str] | None,
        overwrite: bool,
        decoder_file: Path | None,
        inputs: Iterable[Path | str],
        temporary: bool,
    ) -> None:
        self._out = None if out is None else Path(out)
        self._overwrite = overwrite
        self._outdated: list[Path] = []
        self.run_file: Path | None = None
        self.temporary = out is None
        if self._out is not None:
            self._claim(self._out, decoder_file, inputs)
            self.run_file = self._out.resolve() / RUN
        elif temporary:
            scratch = mkdtemp(prefix="myotwin-")
            weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
            self.run_file = Path(scratch, RUN)

    def _claim(self, out: Path, decoder_file: Path | None, inputs: Iterable[Path | str]) -> None:
        if (out / SWEEP).exists():
            raise InputError(f"{out} holds a sweep. Give another --out.")
        names = [RUN, REPORT]
        if not _is_same_file(out / DECODER, decoder_file):
            names += [CALIBRATION, DECODER]
        protected = [*inputs, decoder_file or ""]
        claim(out, names, self._overwrite, protected)
        if self._overwrite:
            self._outdated = [out / name for name in names]

    def calibration_observers(self) -> list[Observer]:
        if self._out is None:
            return []
        recorder = Recorder(self._out / CALIBRATION, self._overwrite)
        return [self, recorder]

    def run_observers(self) -> list[Observer]:
        """Observers end in reverse order, so the report is written after the run file is closed."""
        if self._out:
            recorder = Recorder(self._out / RUN, self._overwrite)
            return [self, _Reporter(self._out), recorder]
        if self.run_file:
            return [Recorder(self.run_file)]
        return []

    def save(self, decoder: decoders.Decoder) -> None:
        """Keep a decoder that was fitted for this run."""
        if self._out:
            self._discard()
            decoders.save(decoder, self._out / DECODER)

    def begin(self, stage: Stage) -> None:
        if stage.decoder is None and self._out:  # a second calibration replaces the first
            (self._out / CALIBRATION).unlink(missing_ok=True)
        self._discard()

    def _discard(self) -> None:
        while self._outdated:
            self._outdated.pop().unlink(missing_ok=True)


def _is_same_file(path: Path, other: Path | None) -> bool:
    if other is None or not path.is_file():
        return False
    return path.samefile(other)


class _Reporter(Observer):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def end(self, result: Result) -> None:
        from myotwin.report import write_report

        folder = self._folder
        try:
            report = write_report(folder / RUN, folder / REPORT)
            print(f"Report: {report}", file=sys.stderr)
        except (InputError, OSError) as error:  # it must not hide the fault, such as a full disk, that caused it
            print(f"myotwin: No report was written: {error}", file=sys.stderr)
