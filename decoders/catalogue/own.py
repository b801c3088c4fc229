"""A user's own decoder: a function `make(recordings)` or `load()`, often in a file and named as `mine.py:make`."""

import inspect
import sys
from collections.abc import Callable
from importlib.util import module_from_spec, spec_from_file_location
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, get_args
from zlib import crc32

from pydantic import create_model

from decoders.catalogue.dofs import OPTION, parse_dofs
from decoders.catalogue.needs import Needs, Protocol
from decoders.protocol import Decoder
from decoders.saved import Strict, split_aids
from hal import InputError
from hal.documents.scripts import allow_imports_beside, script_failure
from hal.errors import unknown

PROTOCOLS = get_args(Protocol)
PLAIN_TYPES = (int, float, str, Path)


def is_own(name: str) -> bool:
    """Whether a decoder's name is that of a Python file, as in `mine.py`, `mine.py:make` or `mine.py:make+clean`."""
    name, _ = split_aids(name)
    before_colon, _, _ = name.rpartition(":")
    return name.endswith(".py") or before_colon.endswith(".py")


def split_own(name: str) -> tuple[Path, str]:
    """The file, and the name in it; that is `make` if none is given."""
    name, _ = split_aids(name)
    if name.endswith(".py"):
        return Path(name), "make"
    path, _, function = name.rpartition(":")
    return Path(path), function


def find_own(name: str) -> Any:
    """Run the file, and return the function or the decoder that is named."""
    path, function = split_own(name)
    found = getattr(_executed(path), function, None)
    if not (callable(found) or is_decoder(found)):
        raise InputError(f"{path} has no function {function!r}. Define {function}(recordings), returning a decoder.")
    return found


def is_decoder(thing: object) -> bool:
    """True for an object with `reset` and `step`, but not for its class."""
    return isinstance(thing, Decoder) and not isinstance(thing, type)


def takes_recordings(function: Callable[..., object]) -> bool:
    """False for `load()` and `load(path="weights.pt")`, which give a decoder that is already fitted."""
    parameters = _parameters(function)
    if not parameters:
        return False
    first = parameters[0]
    if first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return False
    return not isinstance(first.default, str | PathLike | int | float)


def own_options(function: Callable[..., object]) -> type[Strict]:
    """A model of the function's further arguments that have defaults. Text is converted to the type of the default."""
    parameters = _parameters(function)
    if takes_recordings(function):
        del parameters[0]
    fields: dict[str, Any] = {}
    for parameter in parameters:
        name, default = parameter.name, parameter.default
        if default is parameter.empty or name.startswith("_"):
            continue
        kind = type(default) if isinstance(default, PLAIN_TYPES) else Any
        fields[name] = kind, None
    return create_model("Options", __base__=Strict, **fields)


def own_dofs(function: Callable[..., object], given: object) -> tuple[tuple[str, ...], object]:
    """For a function with an argument `dofs`: the chosen DOFs, and what to pass, in the form of its default."""
    try:
        dofs = parse_dofs(given)
    except InputError:  # the function may mean something else by the word, such as a count
        return (), given
    default = inspect.signature(function).parameters[OPTION].default
    if isinstance(default, tuple | list):
        return dofs, type(default)(dofs)
    if isinstance(default, str) and not isinstance(given, str):
        return dofs, ",".join(dofs)
    return dofs, given


def own_needs(source: object) -> Needs:
    """From the attributes `protocol`, `electrodes` and `scheme` of a function, class or decoder, where it has them."""
    usual = "waves" if controls_position(source) else "guided"
    protocol: Any = getattr(source, "protocol", usual)
    if protocol not in PROTOCOLS:
        raise unknown("calibration protocol", str(protocol), PROTOCOLS)
    electrodes = getattr(source, "electrodes", None)
    if not isinstance(electrodes, str):
        electrodes = None
    return Needs(protocol, electrodes)


def controls_position(source: object) -> bool:
    """Whether a function, class or decoder has a `scheme`, and it is that of position."""
    scheme = getattr(source, "scheme", None)
    return getattr(scheme, "kind", None) == "position"


def call_own(name: str, function: Callable[..., Any], *arguments: object, **options: object) -> Decoder:
    """The decoder that a user's function returns. An error in a file is bad input; one in a script stays as it is."""
    try:
        decoder = function(*arguments, **options)
    except (Exception, SystemExit) as error:
        if not is_own(name):
            raise
        path, _ = split_own(name)
        raise script_failure(path, error) from error
    if not is_decoder(decoder):
        raise InputError(
            f"{name} returned {type(decoder).__name__}. It must return an object with reset() and step(samples, state)."
        )
    return decoder


def _executed(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name your own decoder as path/to/mine.py:make.")
    place = crc32(bytes(path.resolve()))  # two folders may each have a mine.py
    spec = spec_from_file_location(f"myotwin_own_{place:08x}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path} cannot be imported. Give a Python file.")
    module = module_from_spec(spec)
    sys.modules[spec.name] = module
    allow_imports_beside(path)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise script_failure(path, error) from error
    return module


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled code may have no signature
        return [inspect.Parameter("recordings", inspect.Parameter.POSITIONAL_ONLY)]
    return list(signature.parameters.values())
