"""Recognising a file by its content, and opening it with the right reader."""

import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hal.errors import InputError
from hal.files.columns.screening import screen
from hal.files.formats import (
    bids,
    biopac,
    c3d,
    delsys,
    edf,
    labchart,
    matlab,
    npz,
    openbci,
    opensignals,
    opensim,
    otb,
    physionet,
    runs,
    table,
    training,
    vicon,
    xdf,
)
from hal.files.options import ReadOptions
from hal.files.text.grid import Grid
from hal.files.text.lines import Text
from hal.files.tracks.source import Source
from hal.files.untrusted import hdf5
from hal.files.untrusted.archive import Archive, is_archive

_DAMAGE = (OSError, EOFError, UnicodeError, NotImplementedError, struct.error, zlib.error)
_TEXT_FORMATS = (
    (opensim.is_storage, opensim.read_storage),
    (opensim.is_trc, opensim.read_trc),
    (delsys.is_discover, delsys.read_discover),
    (delsys.is_emgworks, delsys.read_emgworks),
    (labchart.is_labchart, labchart.read),
    (openbci.is_openbci, openbci.read),
    (opensignals.is_opensignals, opensignals.read),
    (biopac.is_biopac, biopac.read),
    (vicon.is_vicon, vicon.read),
)
"""How to recognise each, and how to read it. Any other text is a plain table."""


def open_source(path: Path | str, options: ReadOptions) -> Source:
    """Read a file's header, and decide what each column is."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file; give a recording." if path.exists() else f"{path} does not exist.")
    with damage_reported(path):
        with path.open("rb") as file:
            start = file.read(1024)
        if not start:
            raise InputError(f"{path} is empty.")
        source = _open_binary(path, start, options) or _open_text(Grid(Text(path, options.encoding)), options)
        return screen(bids.with_sidecars(source, path), options)


@contextmanager
def damage_reported(name: object) -> Iterator[None]:
    """Turn the errors that unpacking a damaged file raises into one that names it."""
    try:
        yield
    except PermissionError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    except (*_DAMAGE, tarfile.TarError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is damaged or cut short ({error!s:.200}). Copy or export it again.") from error


def _open_binary(path: Path, start: bytes, options: ReadOptions) -> Source | None:
    if header := physionet.header_of(path):
        return physionet.read(header)
    if start.startswith(xdf.MAGIC):
        return xdf.read(path)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return matlab.read(path, options)
    if start.startswith(hdf5.MAGIC):
        return _open_hdf5(path)
    if start.startswith(npz.MAGIC):
        return npz.read_single(path, options)
    if edf.is_edf(start):
        return edf.read(path)
    if is_archive(start):
        return _open_archive(Archive(path), options)
    return c3d.read(path) if c3d.is_c3d(path, start) else None


def _open_hdf5(path: Path) -> Source:
    if hdf5.stated_format(path) == hdf5.SUBJECT_FORMAT:
        raise InputError(f"{path} is a recorded subject, not a recording. Give it as --subject.")
    return training.read(path) if training.is_training(path) else runs.read(path)


def _open_archive(archive: Archive, options: ReadOptions) -> Source:
    if "[Content_Types].xml" in archive.sizes or "content.xml" in archive.sizes:
        raise InputError(f"{archive.path} is an office document. Save the sheet as CSV.")
    if any(name.endswith(".npy") for name in archive.sizes):
        return npz.read(archive, options)
    return otb.read(archive)


def _open_text(grid: Grid, options: ReadOptions) -> Source:
    for recognises, read in _TEXT_FORMATS:
        if recognises(grid):
            return read(grid)
    return table.read(grid, options)
