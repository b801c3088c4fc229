"""A folder stands for the recordings in it."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from hal.errors import InputError
from hal.files.untrusted import hdf5, limits

_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]e|copying|notice|citation|changes|changelog|authors|records$|(md5|sha\d+)sums?)(?![a-z])"
    r"|thumbs\.db|desktop\.ini|__macosx|__pycache__|~\$",
    re.IGNORECASE,
)
_OTHER_ENDINGS = (
    *(".md", ".rst", ".pdf", ".html", ".doc", ".docx", ".png", ".jpg", ".jpeg", ".gif", ".svg", ".mp4", ".avi"),
    *(".json", ".xml", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".py", ".ipynb", ".m", ".r", ".sh", ".osim"),
    *("_channels.tsv", "_events.tsv", "_electrodes.tsv", "_scans.tsv", "_sessions.tsv", "participants.tsv"),
)


def list_recordings(paths: Iterable[Path | str]) -> list[Path]:
    """The same paths, with each folder replaced by the recordings in it and in the folders below it.

    They are in natural order, so `trial2` comes before `trial10`. Hidden files, documents such as a README or a
    licence, pictures, scripts, recorded subjects, and the sidecars of other recordings are passed over.

    Args:
        paths: Files and folders.

    Returns:
        The files. Whether they can be read is not checked.

    Raises:
        InputError: A folder holds no recording, or more than 10,000 files.
    """
    files = []
    for path in map(Path, paths):
        if not path.is_dir():
            files.append(path)
        elif found := sorted(_walk(path), key=_natural_order):
            files += found
        else:
            raise InputError(f"The folder {path} holds no recordings. Give the files, or the folder that holds them.")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.")

    count = 0
    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        count += len(names) + len(subfolders)
        if count > limits.MAX_FOLDER_FILES:
            raise InputError(f"{folder} holds more than {limits.MAX_FOLDER_FILES} files. Give one person's folder.")
        subfolders[:] = [name for name in subfolders if not _is_passed_over(name)]
        wfdb_records = {Path(name).stem for name in names if name.lower().endswith(".hea")}
        for path in (Path(parent, name) for name in names if not _is_passed_over(name)):
            part_of_record = path.stem in wfdb_records and path.suffix.lower() != ".hea"
            if path.is_file() and not part_of_record and not _is_other_kind(path):
                yield path


def _is_other_kind(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5"):
        return hdf5.stated_format(path) == hdf5.SUBJECT_FORMAT
    return path.name.lower().endswith(_OTHER_ENDINGS)


def _is_passed_over(name: str) -> bool:
    return name.startswith(".") or _DOCUMENT.match(name) is not None


def _natural_order(path: Path) -> tuple[list[str], Path]:
    padded = [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), part.casefold()) for part in path.parts]
    return padded, path
