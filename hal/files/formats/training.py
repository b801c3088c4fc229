"""Labelled training data, as `myotwin record` writes it: EMG by samples, with its cues and the truth by frames."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hal.documents.plain import to_json
from hal.emg import Array, EmgInfo
from hal.errors import InputError
from hal.files.naming.labels import Column
from hal.files.tracks.source import Source, Track
from hal.files.untrusted import hdf5

FORMAT = "myotwin training data"
VERSION = 1

TABLES = {
    "cue": Column("cue", "", "cue"),
    "intent": Column("intent"),
    "limb_angle": Column("limb_angle", "rad"),
    "limb_moment": Column("limb_moment", "Nm"),
    "excitation": Column("excitation"),
}
"""Each has a row a frame, and a column for each DOF or muscle. Only the cues are targets for a calibration."""

_CHUNK_VALUES = 2**15
_BLOCK_VALUES = 2**20


class TrainingWriter:
    """Appends to a new file. `columns` names those of each of the `TABLES` that it will have."""

    def __init__(
        self, path: Path, info: EmgInfo, columns: Mapping[str, Sequence[str]], settings: Mapping[str, Any]
    ) -> None:
        import h5py

        self._file = h5py.File(path, "w", rdcc_nbytes=0)
        self._file.attrs.update(format=FORMAT, version=VERSION)
        self._file["settings"] = to_json(settings)
        self._file.create_dataset("emg_end", (0,), "i8", maxshape=(None,), chunks=(1024,))
        for name, names in {"emg": info.names, **columns}.items():
            width = len(names)
            chunks = (_CHUNK_VALUES // width, width)
            precision = "f8" if name == "cue" else "f4"  # an effort of 0.2 must read back as 0.2
            table = self._file.create_dataset(name, (0, width), precision, maxshape=(None, width), chunks=chunks)
            table.attrs["columns"] = np.array(names, h5py.string_dtype())
        units = np.array(info.units, h5py.string_dtype())
        self._file["emg"].attrs.update(rate_hz=float(info.rate_hz), units=units, envelopes=info.envelopes)

    def append(self, blocks: Sequence[Array], rows: Mapping[str, Sequence[Any]]) -> None:
        """Add frames: each one's samples, and by table each one's row."""
        ends = len(self._file["emg"]) + np.cumsum([len(block) for block in blocks])
        for name, values in {"emg": np.concatenate(blocks), "emg_end": ends, **rows}.items():
            table = self._file[name]
            start = len(table)
            table.resize(start + len(values), axis=0)
            table[start:] = values

    def close(self) -> None:
        self._file.close()


def is_training(path: Path) -> bool:
    """Whether an HDF5 file says that it is training data."""
    try:
        with hdf5.open_file(path) as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return False  # the reader of run files knows how to explain, or to mend, a damaged one


def read(path: Path) -> Source:
    """The file as a recording: each frame's numbers are held over its samples."""
    with hdf5.layout_checked(path, FORMAT), hdf5.open_file(path) as file:
        if (version := int(file.attrs["version"])) > VERSION:
            raise InputError(f"{path} is training data of version {version}, from a newer myotwin. Update myotwin.")
        emg = hdf5.dataset(file, "emg")
        rate_hz = float(emg.attrs["rate_hz"])
        envelopes = bool(emg.attrs["envelopes"])
        ends = hdf5.dataset(file, "emg_end")[:]
        tables = {name: table for name in TABLES if (table := hdf5.dataset(file, name)) is not None}
        if (
            ends[-1] != len(emg)
            or (np.diff(ends) < 0).any()
            or {len(table) for table in tables.values()} != {len(ends)}
        ):
            raise ValueError("its frames do not match its samples")
        columns = [Column(name, str(unit), "emg") for name, unit in zip(_names(emg), emg.attrs["units"], strict=True)]
        for kind, table in tables.items():
            columns += [TABLES[kind]._replace(name=f"{kind}_{name}") for name in _names(table)]

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        rows = max(_BLOCK_VALUES // len(columns), 1)
        with hdf5.layout_checked(path, FORMAT), hdf5.open_file(path) as file:
            for start in range(0, ends[-1], rows):
                samples = file["emg"][start : start + rows]
                frames = np.searchsorted(ends, start + np.arange(len(samples)), "right")
                held = [file[kind][frames[0] : frames[-1] + 1][frames - frames[0]] for kind in tables]
                yield np.hstack([samples, *held])[:, wanted].astype(np.float64)

    return Source(str(path), FORMAT, [Track(columns, blocks, rate_hz)], envelopes=envelopes)


def _names(table: Any) -> list[str]:
    names = [str(name) for name in table.attrs["columns"]]
    if table.shape[1:] != (len(names),):
        raise ValueError(f"{table.name} has {len(names)} names for the shape {table.shape}")
    return names
