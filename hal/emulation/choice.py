"""Which devices to emulate, and the rig file that then reaches them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hal.devices import DeviceConfig, EmgConfig, config_class, device_names
from hal.emg import EmgInfo
from hal.emulation.bench import Bench
from hal.errors import InputError, unknown
from hal.rigfile import PARTS, TWIN, RigFile


def choose(
    names: Sequence[str], given: RigFile, info: EmgInfo, free_ports: bool = False, expose: bool = False
) -> RigFile:
    """The named devices, or without names those of `given`. One that `given` lacks is wired for EMG like `info`."""
    devices = dict(RigFile().devices if names else given.devices)
    for name in names:
        part = next((part for part in PARTS if name in device_names(part)), None)
        if part is None:
            raise unknown(
                "device", name, [name for part in PARTS for name in device_names(part) if _emulable(part, name)]
            )
        if devices[part] != TWIN:
            raise InputError(f"{devices[part]} and {name} are of one kind. Name at most one amplifier and one hand.")
        devices[part] = name
    if set(devices.values()) == {TWIN}:
        raise InputError("Name the devices to emulate, as in `myotwin emulate quattrocento michelangelo`.")
    configs: dict[str, Any] = dict.fromkeys(PARTS)
    for part in PARTS:
        if (name := devices[part]) == TWIN:
            continue
        if not _emulable(part, name):
            raise InputError(f"There is no emulator for {name}. To offer the twin over ZeroMQ, use `myotwin serve`.")
        kind = config_class(part, name)
        if kind.emulator_is_exposed and not expose:
            raise InputError(
                f"The {name} emulator cannot be kept to loopback: its library listens on every interface, so other "
                "computers could read the simulated EMG. Pass --expose to allow that, or emulate another device."
            )
        config = getattr(given, part) if given.devices[part] == name else kind.parse(kind.emulated(info), name)
        configs[part] = _on_loopback(config, free_ports)
    return replace(given, devices=devices, **configs)


def reaching(bench: Bench, chosen: RigFile) -> RigFile:
    """`chosen`, with the ports and terminals that its running emulators were given."""
    configs: dict[str, Any] = {
        "emg" if isinstance(each.config, EmgConfig) else "prosthesis": each.config for each in bench.emulators
    }
    told = "emg" not in configs or configs["emg"].goal_port == bench.goal_port
    return replace(chosen, **configs, virtual_user_port=None if told else bench.goal_port)


def _emulable(part: Any, name: str) -> bool:
    return config_class(part, name).emulator is not DeviceConfig.emulator


def _on_loopback(config: DeviceConfig, free_ports: bool) -> DeviceConfig:
    changes: dict[str, Any] = {}
    for key, value in config:
        if key == "host":
            changes[key] = "127.0.0.1"
        elif key == "network":
            changes[key] = False
        elif free_ports and key.endswith("port") and isinstance(value, int):
            changes[key] = 0
    return config.changed(**changes)
