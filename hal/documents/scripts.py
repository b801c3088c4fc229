"""What a user's own Python files share, whether they hold a decoder or a scenario."""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from hal.errors import InputError

PACKAGES = ("hal", "decoders", "twin", "scenarios")  # as in `myotwin.shadowing`, which runs before `hal` is found


def allow_imports_beside(path: Path) -> None:
    """Let a user's file import those in its folder, as any script can.

    If the user has a module or a folder with the name of one of our packages, an import from that name gives ours
    first, and the user's for whatever ours does not have.
    """
    folder = path.resolve().parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    for name in PACKAGES:
        theirs = folder if folder.name == name else folder / name
        if theirs.is_dir() or theirs.with_suffix(".py").is_file():
            _fall_back_on(theirs, import_module(name))


@cache
def _fall_back_on(theirs: Path, ours: ModuleType) -> None:
    if theirs == Path(ours.__path__[0]).resolve():
        return  # the user's file lies in our own checkout
    if theirs.is_dir():
        ours.__path__.append(str(theirs))
    sources = [source for source in (theirs / "__init__.py", theirs.with_suffix(".py")) if source.is_file()]
    names: dict[str, Any] = {}
    lazily = getattr(ours, "__getattr__", None)

    def missing(name: str) -> Any:
        if lazily:
            with suppress(AttributeError):
                return lazily(name)
        # Python looks for an attribute before it imports a submodule, and that must not run the user's file.
        if sources and not (name.startswith("_") or PathFinder.find_spec(name, ours.__path__)):
            source = sources.pop()
            names.update(__name__=ours.__name__, __package__=ours.__name__, __file__=str(source))
            exec(compile(source.read_bytes(), source, "exec"), names)
        if name not in names:
            raise AttributeError(f"module {ours.__name__!r} has no attribute {name!r}")
        return names[name]

    ours.__getattr__ = missing  # type: ignore[method-assign]


def script_failure(path: Path, error: BaseException) -> InputError:
    """An error in the file, with the last of its lines that ran."""
    frames = [frame for frame in extract_tb(error.__traceback__) if Path(frame.filename).resolve() == path.resolve()]
    where = f" at line {frames[-1].lineno}" if frames else ""
    return InputError(f"{path} failed{where} with {type(error).__name__}: {error}")
