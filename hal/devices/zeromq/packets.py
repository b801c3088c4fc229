"""Requests and replies: a JSON header, and a second part for EMG, goals and the prosthesis's description.

Nothing that is received is executed.
"""

import json
from dataclasses import asdict
from typing import Literal, TypeVar

import numpy as np
from pydantic import ValidationError

from hal.documents.plain import to_json
from hal.documents.settings import Dof, Settings
from hal.emg import Array
from hal.motion import Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo, read_info

VERSION = 1
MAX_REQUEST_BYTES = 1 << 16
MAX_REPLY_BYTES = 1 << 28

Ask = Literal["describe", "open", "close", "read", "state", "send", "show"]
Part = Literal["emg", "prosthesis"]


class _Header(Settings):
    version: int = VERSION
    number: int = 0

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


class Request(_Header):
    """`client` is a token that tells one controlling process from another. Only `show` gets no reply."""

    ask: Ask
    client: str
    part: Part | None = None
    command: Command | None = None
    grasp: str | None = None  # the command's
    with_grasps: bool | None = None  # asks for the reply's `grasp`, which an earlier release's client would refuse


class Reply(_Header):
    """`number` repeats the request's. It has a `fault`, or else whatever was asked for."""

    fault: str | None = None
    rate_hz: float | None = None
    names: tuple[str, ...] | None = None
    units: tuple[str, ...] | None = None
    envelopes: bool | None = None  # sent only if true, so that a client of the first release understands raw EMG
    dofs: tuple[Dof, ...] | None = None
    first: int | None = None
    lost: int | None = None
    state: ProsthesisState | None = None
    sent: Command | None = None
    stopped_because: str | None = None
    grasp: str | None = None  # that of `state`, or of `sent`


Header = TypeVar("Header", Request, Reply)


class _Version(_Header, extra="ignore"):
    pass


def decode(kind: type[Header], data: bytes) -> Header:
    """Raises `ValueError`, with words for the user."""
    try:
        if (version := _Version.model_validate_json(data).version) != VERSION:
            raise ValueError(
                f"Protocol versions {version} and {VERSION} differ. Install the same myotwin at both ends."
            )
        return kind.model_validate_json(data)
    except ValidationError:
        raise ValueError(f"A message is not a myotwin {kind.__name__.lower()}.") from None


def encode_prosthesis(info: ProsthesisInfo) -> bytes:
    return to_json(asdict(info)).encode()


def decode_prosthesis(data: bytes) -> ProsthesisInfo:
    """Raises `ValueError`."""
    return read_info(json.loads(data))


def encode_samples(samples: Array) -> bytes:
    return samples.astype("<f8", copy=False).tobytes()


def decode_samples(data: bytes, channels: int) -> Array:
    return np.frombuffer(data, "<f8").reshape(-1, channels).astype(np.float64)
