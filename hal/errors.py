"""Every error myotwin raises on purpose."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError


class MyotwinError(Exception):
    """Root of the errors whose message is written for the user: it names the cause and, where it can, the cure."""


class InputError(MyotwinError, ValueError):
    """A file, name or value that cannot be used. The command line exits with 2."""


class DeviceFault(MyotwinError):
    """Something went wrong in a running rig, and the prosthesis was stopped. The command line exits with 3."""


class DecoderFault(DeviceFault):
    """The decoder raised, hung, or gave a command that is not finite."""


class Divergence(DeviceFault):
    """The twin's physics became unstable."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(names[:40]) + (f" and {len(names) - 40} more" if len(names) > 40 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {listed}.")


def explain(error: "ValidationError", model: "type[BaseModel]", where: str) -> InputError:
    """Pydantic's first complaints in words, with the known keys or the allowed range."""
    problems = error.errors()
    for problem in problems:
        if problem["type"] == "extra_forbidden" and len(problem["loc"]) == 1:
            return InputError(f"In the {where}: {unknown('setting', problem['loc'][0], model.model_fields)}")
    return InputError(f"In the {where}: {'; '.join(_in_words(problem, model) for problem in problems[:3])}.")


def _in_words(problem: Mapping[str, Any], model: "type[BaseModel]") -> str:
    key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a setting"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not key:
        return str(message)
    rules = model.model_fields[key].metadata if key in model.model_fields else []
    bounds = [getattr(rule, side) for side in ("ge", "le") for rule in rules if hasattr(rule, side)]
    allowed = f" (its range is {bounds[0]:.10g} to {bounds[1]:.10g})" if len(bounds) == 2 else ""
    return f"{key} is {problem['input']!r:.60}, but {message}{allowed}"
