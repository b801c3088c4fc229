"""Every call into a decoder that nobody has vouched for. Whatever goes wrong in one is a `DecoderFault`."""

from collections.abc import Callable
from math import isfinite
from typing import Any

from decoders.protocol import Decoder
from hal import GRASPS, Command, DecoderFault, EmgBlock, EmgInfo, MyotwinError, ProsthesisState

SIGNALLED = 128  # a SystemExit with a higher code is the guard's answer to SIGTERM and its kin


def start(decoder: Decoder, info: EmgInfo) -> None:
    """Bind it to the stream, if it can be, and reset it."""
    try:
        bind = _optional(decoder, "bind", lambda info: None)
        bind(info)
        decoder.reset()
    except MyotwinError:
        raise
    except (Exception, SystemExit) as error:
        raise _fault("The decoder failed to start,", error) from error


def decode(decoder: Decoder, emg: EmgBlock, state: ProsthesisState) -> Command:
    """One step. It gets a copy of the samples, so that filtering in place does not alter what is recorded."""
    try:
        command = decoder.step(emg.samples.copy("K"), state)
        if not isinstance(command, Command):
            raise TypeError(f"step must return a hal.Command, not {type(command).__name__}")
        finite = isfinite(sum(command))
    except (Exception, SystemExit) as error:
        raise _fault("The decoder failed", error) from error
    if not finite:
        raise DecoderFault(f"The decoder returned a command that is not finite: {command}")
    if command.grasp is not None and command.grasp not in GRASPS:
        raise DecoderFault(
            f"The decoder asked for the grasp {command.grasp!r:.50}. The grasps are {', '.join(GRASPS)}."
        )
    return command


def signals(decoder: Decoder | None) -> dict[str, float]:
    """Its latest `signals()`, if it offers any."""
    try:
        offered = _optional(decoder, "signals", dict)()
        return {str(name): float(value) for name, value in offered.items()}
    except (Exception, SystemExit) as error:
        raise _fault("The decoder's signals(), which must give a dict of numbers, failed", error) from error


def description(decoder: Decoder | None) -> str:
    """The text of its `to_json()`, if it offers one."""
    try:
        return str(_optional(decoder, "to_json", str)())
    except (Exception, SystemExit) as error:
        raise _fault("The decoder's to_json() failed", error) from error


def _optional(decoder: Decoder | None, name: str, default: Callable[..., Any]) -> Callable[..., Any]:
    """A user's decoder may keep plain data under the name of an optional method."""
    method = getattr(decoder, name, None)
    return method if callable(method) else default


def _fault(what: str, error: BaseException) -> BaseException:
    code = error.code if isinstance(error, SystemExit) else None
    if isinstance(code, int) and code > SIGNALLED:
        return error
    kind = type(error).__name__
    return DecoderFault(f"{what} with {kind}: {error}")
