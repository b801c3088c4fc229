"""Appending to a run file."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hal.documents.plain import to_json
from hal.emg import Array, EmgInfo
from hal.files.run import layout
from hal.files.run.journal import Journal
from hal.files.run.layout import Event

_CHUNK_BYTES = 2**16
_TEXT = h5py.string_dtype()
_EVENT = np.dtype([("frame", "i8"), ("time_s", "f8"), ("kind", _TEXT), ("text", _TEXT)])


class RunWriter:
    """Call `start`, `append` any number of times, `finish` and `close`. After each, the file on disk is valid."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self._journal = Journal(path, overwrite)
        # The oldest layout carries no "being written" flag, which would keep readers out after a crash.
        self._file = h5py.File(self._journal, "w", libver="earliest", rdcc_nbytes=0)
        self._tables: dict[str, _Table] = {}

    def start(self, info: EmgInfo, signals: Sequence[str], texts: Mapping[str, str]) -> None:
        """Create every dataset, so that later calls only lengthen them. `texts` are stored under their keys."""
        file = self._file
        file.attrs.update(
            format=layout.FORMAT, version=layout.VERSION, created=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        )
        for name, text in texts.items():
            file[name] = _storable(text)
        self._emg = _Table(file, "emg", info.names)
        units = np.array(info.units, _TEXT)
        self._emg.dataset.attrs.update(rate_hz=float(info.rate_hz), units=units, envelopes=int(info.envelopes))
        columns = {**layout.TABLES, "signals": tuple(f"signal_{name}" for name in signals)}
        self._tables = {name: _Table(file, name, names) for name, names in columns.items() if names}
        self._events = file.create_dataset("events", (0,), _EVENT, maxshape=(None,), chunks=(64,))
        file.create_dataset("result", (0,), _TEXT, maxshape=(1,), chunks=(1,))
        file.create_dataset("picture", (0, 0, 3), "u1", maxshape=(None, None, 3), chunks=(256, 256, 3), compression=4)
        self._commit()

    def append(self, emg: Array, rows: Array, events: Sequence[Event]) -> None:
        """Add samples, and their frames: each row is `layout.row` followed by the signals."""
        self._emg.append(emg)
        start = 0
        for table in self._tables.values():
            table.append(rows[:, start : start + table.width])
            start += table.width
        self._add_events(events)
        self._commit()

    def finish(self, result: Mapping[str, Any], events: Sequence[Event]) -> None:
        self._add_events(events)
        self._file["result"].resize((1,))
        self._file["result"][0] = to_json(result)
        self._commit()

    def illustrate(self, picture: NDArray[np.uint8]) -> None:
        self._file["picture"].resize(picture.shape)
        self._file["picture"][...] = picture
        self._commit()

    def sync(self) -> None:
        """Wait until the disk itself holds what was written."""
        self._journal.sync()

    def close(self) -> None:
        """Whatever an error left half done stays in memory, and is dropped."""
        try:
            self._file.close()
        finally:
            self._journal.close()

    def _add_events(self, events: Sequence[Event]) -> None:
        if events:
            self._events.resize((len(self._events) + len(events),))
            self._events[-len(events) :] = np.array([(*event[:3], _storable(event.text)) for event in events], _EVENT)

    def _commit(self) -> None:
        self._file.flush()
        self._journal.commit()


class _Table:
    """A growing table of doubles, written through h5py's low-level calls, which cost a tenth of its slices."""

    def __init__(self, file: Any, name: str, columns: Sequence[str]) -> None:
        self.width = len(columns)
        chunks = (max(16, _CHUNK_BYTES // (8 * self.width)), self.width)
        self.dataset = file.create_dataset(name, (0, self.width), "f8", maxshape=(None, self.width), chunks=chunks)
        self.dataset.attrs["columns"] = np.array([_storable(column) for column in columns], _TEXT)
        self._length = 0

    def append(self, rows: Array) -> None:
        if len(rows):
            handle = self.dataset.id
            handle.set_extent((self._length + len(rows), self.width))
            space = handle.get_space()
            space.select_hyperslab((self._length, 0), rows.shape)
            handle.write(h5py.h5s.create_simple(rows.shape), space, np.ascontiguousarray(rows, dtype=float))
            self._length += len(rows)


def _storable(text: str) -> str:
    return text.replace("\0", " ").encode("utf-8", "replace").decode("utf-8")
