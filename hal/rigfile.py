"""Rig files: which devices a lab has, in TOML."""

import codecs
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hal.devices import DeviceConfig, EmgConfig, HandConfig, config_class
from hal.devices.links import cause
from hal.devices.registry import Part
from hal.errors import InputError, unknown
from hal.safety import Limits
from hal.settings import Port, Settings

VERSION = 1
MAX_BYTES = 1 << 20
TWIN = "twin"
PARTS: tuple[Part, ...] = ("emg", "prosthesis")


class _Participant(Settings):
    virtual_user_port: Port | None = None


@dataclass(frozen=True)
class RigFile:
    """A rig's description. The default is the twin.

    Attributes:
        emg: The source's settings; None for the twin's.
        prosthesis: The hand's settings; None for the twin's.
        devices: Each part's device, by name.
        limits: The guard's settings.
        virtual_user_port: Where on loopback an emulator hears goals, if its device's settings do not tell.
    """

    emg: EmgConfig | None = None
    prosthesis: HandConfig | None = None
    devices: Mapping[str, str] = field(default_factory=lambda: dict.fromkeys(PARTS, TWIN))
    limits: Limits = field(default_factory=Limits)
    virtual_user_port: int | None = None

    @classmethod
    def read(cls, path: Path | str) -> "RigFile":
        """Read and check a file, without touching any device. The name "twin" needs no file."""
        if path == TWIN:
            return cls()
        path = Path(path)
        document = _load(path)
        version = document.pop("version", VERSION)
        if version != VERSION:
            raise InputError(f"{path} is of version {version!r}, and this myotwin reads {VERSION}. Upgrade myotwin.")
        for name, table in document.items():
            if name not in (known := (*PARTS, "safety", "participant")):
                raise InputError(f"{path}: {unknown('table', name, known)}")
            if not isinstance(table, dict):
                raise InputError(f"{path}: {name} must be one table, under the heading [{name}].")
        configs: dict[str, Any] = {part: _device(part, document.get(part, {}), path) for part in PARTS}
        participant = _Participant.parse(document.get("participant", {}), f"{path} [participant]")
        return cls(
            **configs,
            devices={part: document[part]["device"] for part in PARTS},
            limits=Limits.parse(document.get("safety", {}), f"{path} [safety]"),
            virtual_user_port=participant.virtual_user_port,
        )

    def to_toml(self) -> str:
        """The text of a file that reads back as this."""
        tables: dict[str, dict[str, Any]] = {
            part: {"device": self.devices[part], **_given(getattr(self, part))} for part in PARTS
        }
        tables["safety"] = _given(self.limits)
        tables["participant"] = {"virtual_user_port": self.virtual_user_port} if self.virtual_user_port else {}
        return f"version = {VERSION}\n" + "".join(
            f"\n[{name}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())
            for name, table in tables.items()
            if table
        )


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the rig file {path} ({cause(error)}). Give a TOML file, or twin.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MB, the limit for a rig file.")
    try:
        # PowerShell redirects into UTF-16, and Notepad may add a byte-order mark.
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        return tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError(f"{path} nests its values too deeply for a rig file.") from None
    except ValueError as error:
        hint = " Put a path with backslashes in single quotes." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None


def _device(part: Part, table: dict[str, Any], path: Path) -> DeviceConfig | None:
    where, settings = f"{path} [{part}]", dict(table)
    if not isinstance(name := settings.pop("device", None), str):
        raise InputError(f'{where}: name its device, as in device = "{TWIN}".')
    if name == TWIN:
        if settings:
            raise InputError(f"{where}: the twin is set on the command line; remove {', '.join(settings)}.")
        return None
    try:
        kind = config_class(part, name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return kind.parse(settings, where, path.parent)


def _given(settings: Settings | None) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_unset=True, exclude_none=True) if settings else {}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if key.isascii() and key.isidentifier() else _toml(key) for key in value]
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
