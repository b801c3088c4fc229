"""Every error that myotwin raises on purpose, and the way that it prints a note."""

import sys
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError

MAX_LISTED = 40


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
    more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(names[:MAX_LISTED])}{more}.")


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
    return f"{key} is {problem['input']!r:.60}, but {message}{_range(model, key)}"


def _range(model: "type[BaseModel]", key: str) -> str:
    rules = getattr(model.model_fields.get(key), "metadata", ())
    lows = [rule.ge for rule in rules if hasattr(rule, "ge")]
    highs = [rule.le for rule in rules if hasattr(rule, "le")]
    return f" (its range is {lows[0]:.10g} to {highs[0]:.10g})" if lows and highs else ""


def say(note: str) -> None:
    """Print a note on standard error."""
    print(f"myotwin: note: {note}", file=sys.stderr)
