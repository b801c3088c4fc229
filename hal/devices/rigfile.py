"""Rig files: which devices a lab has, in TOML."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hal.devices import DeviceConfig, EmgConfig, HandConfig, config_class
from hal.devices.joined.config import MAX_SOURCES, JoinedConfig
from hal.devices.registry import Part
from hal.documents.settings import Port, Settings
from hal.documents.toml import read_toml
from hal.errors import InputError, unknown
from hal.safety import Limits

VERSION = 1
MAX_BYTES = 1 << 20
TWIN = "twin"
PARTS: tuple[Part, ...] = ("emg", "prosthesis")
TABLES = (*PARTS, "safety", "participant")


class _Participant(Settings):
    virtual_user_port: Port | None = None


@dataclass(frozen=True)
class RigFile:
    """A rig's description. The default is the twin.

    Attributes:
        emg: The source's settings; None for the twin's. Several sources are one config, which has their `sources`.
        prosthesis: The hand's settings; None for the twin's.
        devices: Each part's device, by name; for several sources, as in "muovi + trigno".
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
        """Read and check a file, without touching any device.

        Args:
            path: The file. The name "twin" needs none.

        Returns:
            What it describes.

        Raises:
            InputError: It cannot be read, or has a table, device or setting that is unknown or out of range.
        """
        if path == TWIN:
            return cls()
        path = Path(path)
        document = read_toml(path, "rig file", VERSION, MAX_BYTES)
        sources = document.pop("emg") if isinstance(document.get("emg"), list) else [document.get("emg", {})]
        for name, table in document.items():
            if name not in TABLES:
                raise InputError(f"{path}: {unknown('table', name, TABLES)}")
            if not isinstance(table, dict):
                raise InputError(f"{path}: {name} must be one table, under the heading [{name}].")
        emg = _emg(sources, path)
        hand: Any = _device("prosthesis", document.get("prosthesis", {}), f"[prosthesis] of {path}", path)
        devices = {"emg": " + ".join(table["device"] for table in sources)}
        devices["prosthesis"] = document["prosthesis"]["device"]
        limits = Limits.parse(document.get("safety", {}), f"[safety] of {path}")
        participant = _Participant.parse(document.get("participant", {}), f"[participant] of {path}")
        return cls(emg, hand, devices, limits, participant.virtual_user_port)

    @property
    def files(self) -> list[Path]:
        """Those that its devices read, such as a recording to replay."""
        configs = [config for _, config in self._sources()] + [self.prosthesis]
        return [value for config in configs if config for _, value in config if isinstance(value, Path)]

    def to_toml(self) -> str:
        """The text of a file that reads back as this."""
        heading = "[[emg]]" if isinstance(self.emg, JoinedConfig) else "[emg]"
        tables = [(heading, {"device": name, **_given(config)}) for name, config in self._sources()]
        tables.append(("[prosthesis]", {"device": self.devices["prosthesis"], **_given(self.prosthesis)}))
        tables.append(("[safety]", _given(self.limits)))
        if self.virtual_user_port:
            tables.append(("[participant]", {"virtual_user_port": self.virtual_user_port}))
        lines = [f"version = {VERSION}"]
        for heading, table in tables:
            if table:
                lines += ["", heading, *(f"{key} = {_toml(value)}" for key, value in table.items())]
        return "\n".join(lines) + "\n"

    def _sources(self) -> list[tuple[str, DeviceConfig | None]]:
        if isinstance(self.emg, JoinedConfig):
            return list(zip(self.emg.devices, self.emg.sources, strict=True))
        return [(self.devices["emg"], self.emg)]


def _emg(tables: list[Any], path: Path) -> Any:
    if not (1 <= len(tables) <= MAX_SOURCES and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{path}: emg must be one table [emg], or up to {MAX_SOURCES} tables [[emg]].")
    if len(tables) == 1:
        return _device("emg", tables[0], f"[emg] of {path}", path)
    sources: list[Any] = []
    for number, table in enumerate(tables, 1):
        where = f"[[emg]] number {number} of {path}"
        if table.get("device") == TWIN:
            raise InputError(f"In the {where}: the twin cannot be one of several sources. Use `myotwin emulate`.")
        sources.append(_device("emg", table, where, path))
    return JoinedConfig(sources=tuple(sources), devices=tuple(table["device"] for table in tables))


def _device(part: Part, table: dict[str, Any], where: str, path: Path) -> DeviceConfig | None:
    settings = dict(table)
    name = settings.pop("device", None)
    if not isinstance(name, str):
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
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _toml(key)
