"""A user's own decoder: a Python file with `make(recordings) -> Decoder`, named as `mine.py:make`."""

import sys
import traceback
from collections.abc import Callable, Sequence
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from zlib import crc32

from decoders.protocol import Decoder
from hal import InputError, Recording

NOT_SAVED = (
    "Only built-in decoders are saved, because a decoder file never runs code. "
    "Give yours as --decoder mine.py:make to `run`, `sweep` or `decode --train FILE`, which make it afresh."
)


def is_own(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


def find_own(name: str) -> Callable[[list[Recording]], object]:
    """Run the file and return its function; `make` if none is named."""
    path, function = _split(name)
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name your own decoder as path/to/mine.py:make.")
    spec = spec_from_file_location(f"myotwin_own_{crc32(bytes(path.resolve())):08x}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path} cannot be imported. Give a Python file.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the files beside it, as a script can
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise _failure(path, error) from error
    make = getattr(module, function, None)
    if not callable(make):
        raise InputError(f"{path} has no function {function!r}. Define {function}(recordings), returning a decoder.")
    return make


def make_own(name: str, recordings: Sequence[Recording]) -> Decoder:
    make = find_own(name)
    try:
        decoder = make(list(recordings))
    except (Exception, SystemExit) as error:
        raise _failure(_split(name)[0], error) from error
    if isinstance(decoder, type) or not isinstance(decoder, Decoder):
        raise InputError(
            f"{name} returned {type(decoder).__name__}. It must return an object with reset() and step(samples, state)."
        )
    return decoder


def _split(name: str) -> tuple[Path, str]:
    path, _, function = (name, "", "make") if name.endswith(".py") else name.rpartition(":")
    return Path(path), function


def _failure(path: Path, error: BaseException) -> InputError:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).resolve() == path.resolve()]
    where = f" at line {frames[-1].lineno}" if frames else ""
    return InputError(f"{path} failed{where} with {type(error).__name__}: {error}")
