"""What a user's own Python files share, whether they hold a decoder or a scenario."""

import sys
from pathlib import Path
from traceback import extract_tb

from hal.errors import InputError


def allow_imports_beside(path: Path) -> None:
    """Let it import the files in its folder, as any script can."""
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)


def script_failure(path: Path, error: BaseException) -> InputError:
    """An error in the file, with the last of its lines that ran."""
    frames = [frame for frame in extract_tb(error.__traceback__) if Path(frame.filename).resolve() == path.resolve()]
    where = f" at line {frames[-1].lineno}" if frames else ""
    return InputError(f"{path} failed{where} with {type(error).__name__}: {error}")
