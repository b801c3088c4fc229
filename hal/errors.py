"""Every error myotwin raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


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
