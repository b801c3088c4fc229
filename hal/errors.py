"""Every error myotwin raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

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
    """Pydantic's first complaint about a flat model, with the known keys or the allowed range."""
    problem = error.errors()[0]
    key = str(problem["loc"][0]) if problem["loc"] else ""
    if problem["type"] == "extra_forbidden":
        return InputError(f"In the {where}: {unknown('setting', key, model.model_fields)}")
    if key not in model.model_fields:
        return InputError(f"In the {where}: {problem['msg'].removeprefix('Value error, ')}.")
    rules = model.model_fields[key].metadata
    bounds = [getattr(rule, side) for side in ("ge", "le") for rule in rules if hasattr(rule, side)]
    allowed = f" Its range is {bounds[0]:g} to {bounds[1]:g}." if len(bounds) == 2 else ""
    return InputError(f"In the {where}: {key} is {problem['input']!r:.60}. {problem['msg']}.{allowed}")
