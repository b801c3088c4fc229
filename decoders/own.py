"""A user's own decoder: a Python file with `make(recordings) -> Decoder`, named as `mine.py:make`."""

import sys
from collections.abc import Callable, Sequence
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from zlib import crc32

from decoders.protocol import Decoder
from hal import InputError, Recording
from hal.scripts import allow_imports_beside, script_failure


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
    allow_imports_beside(path)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise script_failure(path, error) from error
    make = getattr(module, function, None)
    if not callable(make):
        raise InputError(f"{path} has no function {function!r}. Define {function}(recordings), returning a decoder.")
    return make


def make_own(name: str, recordings: Sequence[Recording]) -> Decoder:
    make = find_own(name)
    try:
        decoder = make(list(recordings))
    except (Exception, SystemExit) as error:
        raise script_failure(_split(name)[0], error) from error
    if isinstance(decoder, type) or not isinstance(decoder, Decoder):
        raise InputError(
            f"{name} returned {type(decoder).__name__}. It must return an object with reset() and step(samples, state)."
        )
    return decoder


def _split(name: str) -> tuple[Path, str]:
    path, _, function = (name, "", "make") if name.endswith(".py") else name.rpartition(":")
    return Path(path), function
