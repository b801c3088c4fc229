"""What an `--out` folder holds, and the rule that none of it is replaced unasked."""

from collections.abc import Iterable
from pathlib import Path

from hal import InputError
from hal.files import check_free

RUN = "run.h5"
CALIBRATION = "calibration.h5"
DECODER = "decoder.json"
REPORT = "report.html"
SWEEP = "sweep.json"
JOURNAL = "runs.jsonl"
TABLE = "runs.csv"


def claim(folder: Path, names: Iterable[str], overwrite: bool, inputs: Iterable[Path | str] = ()) -> None:
    """Make sure, before any long work, that these files can and may be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as --out.")
    paths, inputs = [folder / name for name in names], list(inputs)
    for path in paths:
        check_free(path, overwrite=True, inputs=inputs)
    if not overwrite and (taken := [path.name for path in paths if path.exists()]):
        raise InputError(
            f"{folder} already holds {', '.join(taken)}. Give another --out, or --overwrite to discard what is named."
        )
