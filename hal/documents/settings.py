"""Typed tables of a rig file or a subject file."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo

from hal.emg import MAX_RATE_HZ, MIN_RATE_HZ
from hal.errors import explain


def _host(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
        raise ValueError("it should be a host name or an IPv4 address, without a port")
    return text


def _beside_rig_file(path: Path, info: ValidationInfo) -> Path:
    with suppress(RuntimeError):  # a name like ~x.csv is nobody's home
        path = path.expanduser()
    return Path(info.context or ".") / path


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
        """Validate a table.

        Args:
            table: The settings, by name.
            where: Names the table in any error.
            folder: Paths count from here; by default from the working folder.

        Returns:
            The settings, with defaults for those not given.

        Raises:
            InputError: A key is unknown or missing, or a value is out of range.
        """
        try:
            return cls.model_validate(table, context=folder)
        except ValidationError as error:
            raise explain(error, cls, where) from None
