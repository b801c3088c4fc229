"""The decoder file: versioned JSON that a person can read."""

import json
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from hal import DOFS, EmgInfo, InputError, Recording
from hal.directions import Direction, directions_of

FORMAT = "myotwin-decoder"
VERSION = 1
AIDS = ("clean", "band", "load", "spares", "zone", "lock")
"""Each can follow a decoder's name, after a plus. The others bring `clean` with them, and `+aids` stands for all."""
MAX_BYTES = 64 * 2**20


def split_aids(name: str) -> tuple[str, list[str]]:
    """A decoder's name without its aids, and those as they were written."""
    stem, *endings = name.split("+")
    aids: list[str] = []
    while endings and endings[-1] in (*AIDS, "aids"):
        aids.insert(0, endings.pop())
    return "+".join([stem, *endings]), aids


def suffix_of(aids: Collection[str]) -> str:
    """The ending of the name of a decoder that has these aids."""
    return "".join(f"+{aid}" for aid in AIDS if aid in aids)


class Strict(BaseModel):
    """Base of options and parameters: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Pattern(Strict):
    """Each channel's level, as `hal.levels` measures it, while a cue is held. An empty cue is rest."""

    cue: dict[str, Annotated[float, Field(ge=-1, le=1)]]
    levels: tuple[Annotated[float, Field(ge=0, le=1e15)], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (set(self.cue) <= set(DOFS) and all(self.cue.values())):
            raise ValueError(f"a cue must give efforts other than 0, among {', '.join(DOFS)}")
        return self

    @property
    def directions(self) -> tuple[Direction, ...]:
        """Those of the cue."""
        return directions_of(self.cue.get(dof, 0.0) for dof in DOFS)


class Donning(Strict):
    """How the electrodes lie now. Calibrated channel k is `gains[k]` times the present channel `order[k]`.

    If rest was measured again, that channel then rests at `rests[k]` times the calibration's level.
    """

    order: tuple[int, ...]
    gains: tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...]
    rests: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sorted(self.order) != list(range(len(self.gains))):
            raise ValueError("the order must have each channel once, and there must be a gain for each")
        if len(self.rests) not in (0, len(self.gains)):
            raise ValueError("there must be a resting level for each channel, or for none")
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value}


class Fit(Strict):
    """What a calibration says about itself.

    Attributes:
        target: What was fitted.
        r2: By DOF, on the calibration data; None where the target never varied.
        at_bounds: Parameters that ended at a bound.
        suspect_channels: By channel, what is wrong with it.
        notes: Anything else that the user should hear.
        details: A decoder's own material for reports, such as cluster maps.
        rest: Each channel's resting level, as `hal.levels` measures it; empty in older files.
        peak: Each channel's level in the strongest contractions.
        patterns: Those of rest and of each motion; empty in older files, and where there were no cues.
    """

    target: Literal["cue", "moment", "angle"] = "cue"
    r2: dict[str, float | None] = {}
    at_bounds: list[str] = []
    suspect_channels: dict[str, str] = {}
    notes: list[str] = []
    details: dict[str, JsonValue] = {}
    rest: tuple[float, ...] = ()
    peak: tuple[float, ...] = ()
    patterns: list[Pattern] = []

    def notes_beyond(self, recordings: Sequence[Recording]) -> list[str]:
        """The notes that do not merely repeat those of these recordings."""
        repeated = {f"{recording.name}: {note}" for recording in recordings for note in recording.notes}
        return [note for note in self.notes if note not in repeated]


class DecoderFile(Strict):
    """The part that all decoders share. Each checks its own `parameters`; `clean` is its `Aids`."""

    format: str = FORMAT
    version: int = VERSION
    decoder: str
    emg: EmgInfo
    fit: Fit
    clean: dict[str, Any] | None = None
    donning: Donning | None = None
    dofs: tuple[str, ...] | None = None
    parameters: dict[str, Any]

    def to_json(self) -> str:
        absent = {key for key in ("clean", "donning", "dofs") if not getattr(self, key)}
        return readable(self.model_dump(mode="json", exclude=absent))

    @classmethod
    def from_json(cls, text: str | bytes, source: str) -> "DecoderFile":
        content = parse(text, source, FORMAT, VERSION, "myotwin calibrate")
        return validated(cls, content, f"{source} is damaged", "Calibrate again.")


def read_bytes(path: Path, writer: str) -> bytes:
    """A file that the command `writer` wrote, unless it is too large to be one."""
    try:
        with path.open("rb") as file:
            text = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a file written by `{writer}`.") from None
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES >> 20} MB. Give a file written by `{writer}`.")
    return text


def parse(text: str | bytes, source: str, kind: str, newest: int, writer: str) -> dict[str, Any]:
    """The JSON object in `text`, if its `format` is `kind` and its `version` is one that we read."""
    cure = f"Give a file written by `{writer}`."
    try:
        content = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged or is not JSON ({error}). {cure}") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise InputError(f"{source} is not a {kind.replace('-', ' ')}. {cure}")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{source} is damaged: it has no valid version. {cure}")
    if version > newest:
        raise InputError(
            f"{source} has version {version}, newer than this myotwin reads ({newest}). "
            f"Upgrade myotwin, or run `{writer}` again."
        )
    return content


def readable(content: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each row of a matrix rather than each number."""
    return _layout(content, "") + "\n"


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], content: object, cause: str, cure: str = "") -> Model:
    """`content` as a `model`, or an InputError that names the first fields at fault."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = [_in_words(fault["loc"], fault["msg"]) for fault in error.errors()[:3]]
        raise InputError(f"{cause}: {'; '.join(faults).rstrip('.')}. {cure}".rstrip()) from None


def _in_words(place: Sequence[int | str], message: str) -> str:
    path, message = ".".join(map(str, place))[:200], message.removeprefix("Value error, ")
    return f"{path}: {message}" if path else message


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
