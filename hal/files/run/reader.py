"""Reading a run file, whether or not its run came to an end."""

import json
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array, EmgInfo
from hal.errors import InputError, unknown
from hal.files.run import layout
from hal.files.run.layout import Event
from hal.files.untrusted import hdf5, limits
from hal.goal import Scheme, Shape
from hal.grasps import GRASPS
from hal.motion import FRAME_HZ, ProsthesisState
from hal.prosthesis import read_info
from hal.recording import Names

_EVERY = slice(None)


class Run:
    """An open run file; close it, or use it in a `with` statement. Long arrays are read only as they are sliced.

    Args:
        path: The file. `open_run` also checks that it is one.

    Raises:
        InputError: The file is damaged, or of a newer version. So may any method, for the part that it reads.

    Attributes:
        info: The EMG's rate, names and units.
        emg: Samples by channels, as an h5py dataset.
        frames: The number of complete frames.
        columns: The names that `column` knows.
        settings: Scenario, decoder, rig, subject, seed and conditions.
        scheme: How the decoder was operated.
        dofs: Those of the prosthesis.
        prosthesis: Its description. A file from before these were kept has the usual values.
        calibration: Whether the run was a guided calibration.
        decoder: The decoder's JSON, for `decoders.loads`; None for a calibration or a user's own decoder.
        finished: False if the recording broke off. There are then no `metrics`, `trials` or `fault`.
        notes: What the run had to tell the user.
    """

    def __init__(self, path: Path) -> None:
        self._grasps: dict[str, Names] = {}
        self.path = path
        with hdf5.layout_checked(path, "run file"):
            self._file = hdf5.open_file(path)
            try:
                self._check_version()
                self._find_tables()
                self._read_texts()
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file. Nothing can be read after that."""
        self._file.close()

    @property
    def duration_s(self) -> float:
        """The time at the end of the last complete frame."""
        return float(self.column("time", slice(-1, None))[0]) if self.frames else 0.0

    @property
    def events(self) -> list[Event]:
        """Prompts, trials, changes of conditions, lost samples and stops, in order."""
        with hdf5.layout_checked(self.path, "run file"):
            rows = hdf5.dataset(self._file, "events")[()]
            return [Event(int(frame), float(time), kind.decode(), text.decode()) for frame, time, kind, text in rows]

    @property
    def picture(self) -> NDArray[np.uint8] | None:
        """The twin at the end of the run: rows by columns by RGB."""
        with hdf5.layout_checked(self.path, "run file"):
            stored = hdf5.dataset(self._file, "picture")
            return np.asarray(stored[()], np.uint8) if stored.size else None

    def shape_at(self, frame: int) -> Shape:
        """The shape of a target.

        Args:
            frame: The frame in which it was shown.

        Returns:
            "square" or "round".
        """
        changes = bisect_right(self._shapes, frame, key=lambda event: event.frame)
        return "round" if changes and self._shapes[changes - 1].text == "round" else "square"

    def grasps(self, kind: str = "grasp") -> Names:
        """Follow a grasp through the run.

        Args:
            kind: "grasp" for the hand's, "asked grasp" for the goal's, or "decoded grasp" for the decoder's.

        Returns:
            Its name in each frame, or "" where there is none.
        """
        if kind not in self._grasps:
            names = self._grasps[kind] = np.full(self.frames, "", object)
            changes = [event for event in self.events if event.kind == kind]
            for event, stop in zip(changes, [*(each.frame for each in changes[1:]), self.frames], strict=False):
                names[event.frame : stop] = event.text if event.text in GRASPS else ""
        return self._grasps[kind]

    def column(self, name: str, rows: slice = _EVERY) -> Array:
        """Read one column.

        Args:
            name: One of `columns`.
            rows: Which frames.

        Returns:
            One value for each frame; NaN where the goal left it unset.

        Raises:
            InputError: There is no such column.
        """
        if name not in self._places:
            raise unknown("column", name, self.columns)
        table, number = self._places[name]
        with hdf5.layout_checked(self.path, "run file"):
            return self._tables[table][slice(*rows.indices(self.frames)), number]

    def table(self, name: str, rows: slice = _EVERY) -> Array:
        """Read all the columns of a table.

        Args:
            name: "frames", "states", "commands", "goals" or "signals".
            rows: Which frames.

        Returns:
            Frames by columns, in the order that docs/formats.md lists.

        Raises:
            InputError: The file has no such table.
        """
        with hdf5.layout_checked(self.path, "run file"):
            return self._tables[name][slice(*rows.indices(self.frames))]

    def pieces(self) -> Iterator[tuple[slice, NDArray[np.int64], Array]]:
        """Read the EMG in pieces of bounded size.

        Yields:
            Which frames the piece has, how many samples each of them has, and those samples.
        """
        step = max(1, int(limits.block_rows(len(self.info.names)) * FRAME_HZ / self.info.rate_hz))
        start = 0
        for first in range(0, self.frames, step):
            rows = slice(first, first + step)
            ends = self.column("emg_end", rows)
            counts = np.diff(ends, prepend=start)
            if not ((counts >= 0).all() and ends[-1] <= len(self.emg)):
                raise InputError(f"{self.path} is a damaged run file: its frames do not match its EMG. Copy it again.")
            with hdf5.layout_checked(self.path, "run file"):
                samples = np.asarray(self.emg[start : int(ends[-1])], dtype=float)
            yield rows, counts.astype(np.int64), samples
            start = int(ends[-1])

    def steps(self) -> Iterator[tuple[Array, ProsthesisState]]:
        """Replay what the decoder was given.

        Yields:
            The EMG and the prosthesis's state of each call to its `step`, exactly as they were.
        """
        for rows, counts, samples in self.pieces():
            blocks = np.split(samples, np.cumsum(counts)[:-1])
            for block, row, grasp in zip(blocks, self.table("states", rows).tolist(), self.grasps()[rows], strict=True):
                yield block, ProsthesisState._make(row).with_grasp(grasp or None)

    @cached_property
    def _shapes(self) -> list[Event]:
        return [event for event in self.events if event.kind == "shape"]

    def _check_version(self) -> None:
        if str(self._file.attrs.get("format")) != layout.FORMAT:
            raise InputError(f"{self.path} is an HDF5 file, but not a run file. Export it as CSV, .mat or .npz.")
        version = int(self._file.attrs["version"])
        if version > layout.VERSION:
            raise InputError(
                f"{self.path} is a run file of version {version}, and this myotwin reads up to {layout.VERSION}. "
                "Update myotwin."
            )

    def _find_tables(self) -> None:
        self.emg = hdf5.dataset(self._file, "emg")
        names = tuple(map(str, self.emg.attrs["columns"]))
        units = tuple(map(str, self.emg.attrs["units"]))
        envelopes = bool(self.emg.attrs.get("envelopes", False))
        self.info = EmgInfo(float(self.emg.attrs["rate_hz"]), names, units, envelopes)
        columns = dict(layout.TABLES)
        if (signals := hdf5.dataset(self._file, "signals")) is not None:
            columns["signals"] = tuple(map(str, signals.attrs["columns"]))
        self._tables = {name: hdf5.dataset(self._file, name) for name in columns}
        for table, listed in ((self.emg, names), *zip(self._tables.values(), columns.values(), strict=True)):
            if table.shape[1:] != (len(listed),) or table.dtype.kind != "f":
                raise ValueError(f"{table.name} is not a table of {len(listed)} columns")
        self._places = {name: (table, n) for table, listed in columns.items() for n, name in enumerate(listed)}
        self.columns = tuple(self._places)
        # A kill may have come between two tables.
        rows = min(map(len, self._tables.values()))
        ends = self._tables["frames"]
        self.frames = bisect_right(range(rows), len(self.emg), key=lambda frame: ends[frame, 1])

    def _read_texts(self) -> None:
        self.settings: dict[str, Any] = dict(json.loads(hdf5.dataset(self._file, "settings")[()]))
        rig = json.loads(hdf5.dataset(self._file, "rig")[()])
        scheme = rig["scheme"]
        grasps, choosing = tuple(scheme.get("grasps", ())), scheme.get("choosing", "making")
        self.scheme = Scheme(scheme["kind"], tuple(scheme["dofs"]), grasps, choosing)
        self.dofs: tuple[str, ...] = tuple(rig["dofs"])
        self.prosthesis = read_info({**rig.get("prosthesis", {}), "dofs": self.dofs})
        self.calibration = bool(rig.get("calibration"))
        self.decoder: str | None = hdf5.dataset(self._file, "decoder")[()].decode() or None
        stored = hdf5.dataset(self._file, "result")
        self.finished = bool(len(stored))
        result = json.loads(stored[0]) if self.finished else {}
        self.metrics: dict[str, float | None] = dict(result.get("metrics", {}))
        self.trials: list[dict[str, Any]] = list(result.get("trials", []))
        self.fault: str | None = result.get("fault")
        self.notes: list[str] = [str(note) for note in result.get("notes", [])]


def open_run(path: Path | str) -> Run:
    """Open a run file.

    Args:
        path: The run.h5 or calibration.h5 that `--out` wrote.

    Returns:
        The open file; close it, or use it in a `with` statement.

    Raises:
        InputError: The file is missing, damaged, of a newer version, or no run file.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file; give a run file." if path.exists() else f"{path} does not exist.")
    if not is_run(path):
        raise InputError(f"{path} is not a run file. Give the run.h5 that `myotwin run --out DIR` wrote.")
    return Run(path)


def is_run(path: Path | str) -> bool:
    """Tell a run file from a decoder file or a table, without opening it.

    Args:
        path: Any path.

    Returns:
        Whether it is a file that begins as a run file does, which all HDF5 files do.
    """
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(hdf5.MAGIC)) == hdf5.MAGIC
