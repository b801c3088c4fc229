"""Rig files: which devices a lab has, in TOML."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hal.devices import DeviceConfig, EmgConfig, HandConfig, config_class
from hal.devices.registry import Part
from hal.errors import InputError, unknown
from hal.safety import Limits
from hal.settings import Port, Settings
from hal.toml import read_toml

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
        document = read_toml(path, "rig file", VERSION, MAX_BYTES)
        for name, table in document.items():
            if name not in (known := (*PARTS, "safety", "participant")):
                raise InputError(f"{path}: {unknown('table', name, known)}")
            if not isinstance(table, dict):
                raise InputError(f"{path}: {name} must be one table, under the heading [{name}].")
        configs: dict[str, Any] = {part: _device(part, document.get(part, {}), path) for part in PARTS}
        participant = _Participant.parse(document.get("participant", {}), f"[participant] of {path}")
        return cls(
            **configs,
            devices={part: document[part]["device"] for part in PARTS},
            limits=Limits.parse(document.get("safety", {}), f"[safety] of {path}"),
            virtual_user_port=participant.virtual_user_port,
        )

    @property
    def files(self) -> list[Path]:
        """Those that its devices read, such as a recording to replay."""
        configs = (self.emg, self.prosthesis)
        return [value for config in configs for _, value in config or () if isinstance(value, Path)]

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


def _device(part: Part, table: dict[str, Any], path: Path) -> DeviceConfig | None:
    where, settings = f"[{part}] of {path}", dict(table)
    if not isinstance(name := settings.pop("device", None), str):
        raise InputError(f'In the {where}: name its device, as in device = "{TWIN}".')
    if name == TWIN:
        if settings:
            raise InputError(f"In the {where}: the twin is set on the command line; remove {', '.join(settings)}.")
        return None
    try:
        kind = config_class(part, name)
    except InputError as error:
        raise InputError(f"In the {where}: {error}") from None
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
