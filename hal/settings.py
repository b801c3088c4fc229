"""Typed tables of a rig file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo

from hal.emg import MAX_RATE_HZ, MIN_RATE_HZ
from hal.errors import InputError, unknown


def _host(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
        raise ValueError("it should be a host name or an IPv4 address, without a port")
    return text


def _beside_rig_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or ".") / path.expanduser()


Dof = Literal["flexion", "pronation", "grip", "deviation", "elbow"]
Positive = Annotated[float, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=3600, strict=True)]
Rate = Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ, strict=True)]
Baud = Annotated[int, Field(ge=300, le=20_000_000, strict=True)]
Index = Annotated[int, Field(ge=0, lt=4096, strict=True)]
Port = Annotated[int, Field(ge=0, le=65535, strict=True)]
Host = Annotated[str, Field(max_length=253), AfterValidator(_host)]
RelativePath = Annotated[Path, AfterValidator(_beside_rig_file)]


class Settings(BaseModel):
    """Immutable, finite, and strict about the names of its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, table: Mapping[str, Any], where: str, folder: Path | None = None) -> Self:
        """Validate a table. `where` leads the message of any `InputError`; paths count from `folder`."""
        for key in table:
            if key not in cls.model_fields:
                raise InputError(f"{where}: {unknown('setting', key, cls.model_fields)}")
        try:
            return cls.model_validate(table, context=folder)
        except ValidationError as error:
            problems = [_in_words(problem) for problem in error.errors()[:3]]
            raise InputError(f"{where}: {'; '.join(problems)}.") from None


def _in_words(problem: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
    if problem["type"] == "missing":
        return f"{key} is missing"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{key} is {problem['input']!r:.60}, but {message}" if key else message
