"""What an `--out` folder holds, and the rule that none of it is replaced unasked."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hal import InputError
from hal.documents.plain import to_json
from hal.files import check_free, replacing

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


def claim_summary(folder: Path, name: str, kind: str, overwrite: bool, others: Iterable[str] = ()) -> None:
    """The same for a summary in the format `kind`, and its `others`. An earlier one is replaced: its runs are kept."""
    if (folder / RUN).exists() or (folder / SWEEP).exists():
        raise InputError(f"{folder} holds a run or a sweep. Give another --out.")
    earlier = (folder / name).is_file() and kind.encode() in (folder / name).read_bytes()[:100]
    claim(folder, (name, *others), overwrite or earlier)


def write_summary(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as partial:
        partial.write_text(to_json(content) + "\n", encoding="utf-8")
