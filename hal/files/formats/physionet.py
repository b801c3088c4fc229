"""PhysioNet's WFDB records, through the `wfdb` library: a header, with the samples in files beside it."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import sensors
from hal.files.tracks.source import Annotation, Source, Track
from hal.files.untrusted import limits
from hal.files.untrusted.damage import damage_reported

_KIND = "WFDB record, or cut short"
_MAX_HEADER_BYTES = 2**20
_MOST_SAMPLES_A_FRAME = 1000


def header_of(path: Path) -> Path | None:
    """The header of the record that this file is, or holds the samples of."""
    header = path.with_suffix(".hea")
    return header if path.suffix in (".hea", ".dat") and header.is_file() else None


def read(header: Path) -> Source:
    """A track for each rate, streamed. Annotations come from an .atr file of the same name."""
    with warnings.catch_warnings(action="ignore"):
        import wfdb

    record = str(header.absolute().with_suffix(""))
    if "::" in record:  # the library would take it for a chain of addresses
        raise InputError(f"{header} has '::' in its path, which the WFDB library cannot open. Rename it.")
    if header.stat().st_size > _MAX_HEADER_BYTES:
        raise InputError(f"{header} is larger than {_MAX_HEADER_BYTES >> 20} MiB, the limit for a WFDB header.")
    with damage_reported(header, _KIND):
        described = wfdb.rdheader(record)
        limits.check_columns(header, described.n_sig)
        if max(getattr(described, "samps_per_frame", None) or [1]) > _MOST_SAMPLES_A_FRAME:
            raise ValueError("its frames are too long")
        # Without a length, or with samples stored as differences, the library reads only from the start.
        length = None if "8" in (getattr(described, "fmt", None) or ()) else described.sig_len or None
        if length is None:
            stored = sum((header.parent / name).stat().st_size for name in set(described.file_name))
            limits.check_memory(header, 8 * max(stored, (described.sig_len or 0) * described.n_sig))
        start = wfdb.rdrecord(record, sampto=1 if length else None, smooth_frames=False)
        columns = sensors.analog_columns([name or "" for name in start.sig_name], [unit or "" for unit in start.units])
        frame_hz = float(start.fs)

    def blocks(channels: list[int], wanted: Sequence[int]) -> Iterator[Array]:
        step = limits.block_rows(sum(start.samps_per_frame)) * 4
        for first in range(0, length or 1, step):
            with damage_reported(header, _KIND):
                last = min(first + step, length) if length else None
                signals = wfdb.rdrecord(record, first, last, smooth_frames=False).e_p_signal
                block = np.column_stack([signals[channels[number]] for number in wanted])
            yield block

    tracks = []
    for per_frame in dict.fromkeys(start.samps_per_frame):
        channels = [number for number, own in enumerate(start.samps_per_frame) if own == per_frame]
        own_columns = [columns[number] for number in channels]
        tracks.append(Track(own_columns, partial(blocks, channels), frame_hz * per_frame, guessed=True))
    order = {column.name: number for number, column in enumerate(columns)}
    annotations = partial(_annotations, wfdb, header, record, frame_hz)
    return Source(str(header), "WFDB record", tracks, [], order, annotations)


def _annotations(wfdb: Any, header: Path, record: str, frame_hz: float) -> list[Annotation]:
    path = header.with_suffix(".atr")
    if not path.is_file():
        return []
    if path.stat().st_size > 20 * limits.MAX_CLASS_CHANGES:
        raise InputError(f"{path} holds too many annotations to be classes. Move it away from its record.")
    with damage_reported(path, _KIND):
        found = wfdb.rdann(record, "atr")
        texts = [
            (note or "").strip("(\0 ") or symbol for note, symbol in zip(found.aux_note, found.symbol, strict=True)
        ]
        times_s = found.sample / (found.fs or frame_hz)
    return [Annotation(float(time_s), 0.0, str(text)) for time_s, text in zip(times_s, texts, strict=True)]
