"""Opening HDF5 files from elsewhere: nothing outside the file is followed, and nothing expands without bound."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

from hal.errors import InputError
from hal.files.untrusted import limits

MAGIC = b"\x89HDF\r\n\x1a\n"
SUBJECT_FORMAT = "myotwin-subject"
_BUILT_IN_FILTERS = {1, 2, 3}  # deflate, shuffle, checksum; any other would load a plug-in


def open_file(path: Path) -> Any:
    """An `h5py.File`, to read even while another process writes it."""
    import h5py

    return h5py.File(path, "r", locking=False)


def stated_format(path: Path) -> str:
    """The root's attribute `format`, by which our own files name their kind; empty for any other file."""
    try:
        with open_file(path) as file:
            return str(file.attrs.get("format", ""))
    except (OSError, KeyError, TypeError, ValueError, RuntimeError):
        return ""


def dataset(file: Any, name: str) -> Any:
    """The dataset of this name, or None if the file holds none under it."""
    import h5py

    node = file
    for part in name.split("/"):
        link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if not isinstance(link, h5py.HardLink):
            raise InputError(f"{file.filename}: {name} is a link, which is not followed. Save the data in the file.")
        node = node[part]
    return checked(node) if isinstance(node, h5py.Dataset) else None


def checked(data: Any) -> Any:
    """The same dataset, if it is safe to read."""
    name, layout = data.file.filename, data.id.get_create_plist()
    if data.is_virtual or data.external:
        raise InputError(f"{name}: {data.name} lies in another file, which is not followed. Save the data in the file.")
    if any(layout.get_filter(number)[0] not in _BUILT_IN_FILTERS for number in range(layout.get_nfilters())):
        raise InputError(f"{name}: {data.name} has an unusual compression. Save it with gzip or none.")
    values = max(prod(data.shape or ()), prod(data.chunks or ()))
    limits.check_expansion(name, values * data.dtype.itemsize, Path(name).stat().st_size)
    return data


@contextmanager
def layout_checked(path: Path, kind: str) -> Iterator[None]:
    """Report a missing or misshapen part as damage."""
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path} is a damaged {kind} ({error}). Copy it again.") from error
