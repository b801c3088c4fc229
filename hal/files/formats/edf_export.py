"""Writing EDF (16 bits) and BDF (24 bits), in two passes: one for the ranges, one for the samples."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from math import ceil
from pathlib import Path
from urllib.parse import quote

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.formats.edf import SIGNAL_FIELDS
from hal.files.naming import labels
from hal.files.tracks.clock import Pace, Steps, find_pace
from hal.files.tracks.source import EXPORT_VERSION, Export
from hal.files.untrusted import limits

_LONGEST_GAP_S = 60.0
_PRINTABLE = "".join(map(chr, range(32, 127))).replace("%", "")


def write(export: Export, path: Path) -> None:
    """What EDF has no field for (long names, the exact rate, start and length) goes into its free text."""
    sample_bytes = 3 if path.suffix.lower() == ".bdf" else 2
    top = 2 ** (8 * sample_bytes - 1) - 1
    peaks, count = np.zeros(len(export.columns)), 0
    for values in _evenly(export):
        peaks = np.fmax(peaks, np.fmax.reduce(np.abs(values), axis=0))
        count += len(values)
    bounds = [_bound(peak) for peak in peaks]
    header = _header(export, bounds, top, count)
    size, _ = _record(export.rate_hz)
    scales = top / np.array(bounds, dtype=float)
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" if sample_bytes == 3 else b"0       ")
        file.write(header)
        for records in _in_records(_evenly(export), size):
            digital = np.nan_to_num(np.round(records * scales), nan=-top - 1).astype("<i4")
            by_signal = np.ascontiguousarray(digital.transpose(0, 2, 1))
            file.write(by_signal[..., None].view(np.uint8)[..., :sample_bytes].tobytes())


def _header(export: Export, bounds: list[str], top: int, count: int) -> bytes:
    """All but the first field, for `count` samples whose digital maximum `top` stands for their `bounds`."""
    names = [quote(column.name, _PRINTABLE) for column in export.columns]
    if len(longest := max(names, key=len)) > SIGNAL_FIELDS[1]:
        raise InputError(f"The name {longest[:30]!r}... is too long for EDF. Rename it with --channels NEW=OLD.")
    size, duration = _record(export.rate_hz)
    start_s = float(next(export.rows())[0, 0])
    fields: list[tuple[object, int]] = [
        ("X", 80),  # the patient
        (f"myotwin {EXPORT_VERSION} n={count} t={start_s:.15g} hz={export.rate_hz!r}", 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (256 * (len(names) + 1), 8),  # the header's length
        ("24BIT" if top > 2**15 else "", 44),
        (ceil(count / size), 8),
        (duration, 8),
        (len(names), 4),
    ]
    signals = [
        (name[:16], name, _unit(column), f"-{bound}", bound, -top, top, "", size, "")
        for name, column, bound in zip(names, export.columns, bounds, strict=True)
    ]
    fields += [(signal[field], width) for field, width in enumerate(SIGNAL_FIELDS) for signal in signals]
    return "".join(f"{text!s:{width}.{width}}" for text, width in fields).encode("ascii", "replace")


def _unit(column: labels.Column) -> str:
    unit = labels.marked_unit(column)
    return unit if len(unit) <= 8 and unit.isascii() else labels.AUXILIARY


def _evenly(export: Export) -> Iterator[Array]:
    """The values, with each gap in time filled by missing ones, since EDF has no times."""
    find_steps = None
    for rows in export.rows():
        find_steps = find_steps or Steps(find_pace(rows[:, 0]) or Pace.steady(export.rate_hz))
        steps, gaps = find_steps(rows[:, 0])
        start = 0
        for gap in np.flatnonzero(gaps):
            if steps[gap] > _LONGEST_GAP_S:
                raise InputError(f"EDF cannot hold the gap of {steps[gap]:g} s before {rows[gap, 0]:g} s. Export CSV.")
            if gap > start:
                yield rows[start:gap, 1:]
            missing = round(steps[gap] * export.rate_hz) - 1
            step = limits.block_rows(rows.shape[1])
            for done in range(0, missing, step):
                yield np.full((min(step, missing - done), rows.shape[1] - 1), np.nan)
            start = int(gap)
        yield rows[start:, 1:]


def _in_records(blocks: Iterator[Array], size: int) -> Iterator[Array]:
    """Arrays of records by samples by signals; the last record is padded with zeros."""
    rest = None
    for block in blocks:
        rest = block if rest is None else np.concatenate([rest, block])
        whole = len(rest) // size * size
        yield rest[:whole].reshape(-1, size, rest.shape[1])
        rest = rest[whole:]
    if rest is not None and len(rest):
        yield np.pad(rest, ((0, size - len(rest)), (0, 0)))[None]


def _record(rate_hz: float) -> tuple[int, str]:
    """Samples in a record, and its duration in 8 characters: the shortest that gives the rate best."""
    sizes = np.arange(max(1, int(rate_hz / 20)), int(rate_hz) + 2)
    durations_s = np.round(sizes / rate_hz, 6)
    errors = np.abs(durations_s * rate_hz / sizes - 1)
    size = int(sizes[np.argmin(errors.round(12))])
    return size, f"{size / rate_hz:.6f}"[:8]


def _bound(peak: float) -> str:
    """At most 7 characters, and no less than `peak`."""
    least = repr(max(float(peak), 1e-30)) if peak else "1"
    bound = Context(prec=2, rounding=ROUND_CEILING).create_decimal(least)
    return f"{bound:f}" if len(f"{bound:f}") <= 7 else f"{float(bound):.2g}"
