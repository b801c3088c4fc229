"""What an `--out` folder holds, and the rule that none of it is replaced unasked."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryFile

from hal import InputError

RUN = "run.h5"
CALIBRATION = "calibration.h5"
DECODER = "decoder.json"
REPORT = "report.html"
SWEEP = "sweep.json"
JOURNAL = "runs.jsonl"
TABLE = "runs.csv"


def claim(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Make sure, before any long work, that these files can and may be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as --out.")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to go. Give another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists. Give another --out, or --overwrite to replace it.")
    try:
        TemporaryFile(dir=next(path for path in (folder, *folder.absolute().parents) if path.exists())).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Give another --out.") from error
