"""Which devices to emulate, and the rig file that then reaches them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hal.devices import DeviceConfig, EmgConfig, WiredConfig, config_class, device_names
from hal.devices.config import LOOPBACK
from hal.devices.joined.config import JoinedConfig
from hal.devices.registry import Part
from hal.devices.rigfile import PARTS, TWIN, RigFile
from hal.emg import EmgInfo
from hal.emulation.bench import Bench
from hal.errors import InputError, unknown

USUAL_RATES_HZ = (500, 512, 1000, 2000, 2048, 4000, 5120, 10240)
LARGEST_MV = 5.0  # with room to spare in every amplifier's range


def choose(
    names: Sequence[str],
    given: RigFile,
    info: EmgInfo,
    free_ports: bool = False,
    expose: bool = False,
    recorded_peak: float | None = None,
) -> RigFile:
    """Decide what to emulate.

    Args:
        names: At most one amplifier and one hand. Without any, the devices of `given`.
        given: Settings for the devices. One that it lacks is wired for `info`.
        info: The EMG to be carried.
        free_ports: Put 0, for any free port, in place of every port.
        expose: Allow an emulator that cannot be kept to loopback.
        recorded_peak: For recorded EMG, its largest sample. The amplifier then keeps its rate as nearly as it can,
            and gives it back in its own unit.

    Returns:
        The devices, on loopback.

    Raises:
        InputError: A device is unknown, has no emulator, or cannot carry the EMG.
    """
    devices = _named(names) if names else dict(given.devices)
    if set(devices.values()) == {TWIN}:
        raise InputError("Name the devices to emulate, as in `myotwin emulate quattrocento michelangelo`.")
    configs: dict[str, Any] = dict.fromkeys(PARTS)
    for part, name in ((part, devices[part]) for part in PARTS if devices[part] != TWIN):
        if given.devices[part] == name:
            config = getattr(given, part)
        else:
            kind = config_class(part, name)
            _check_emulable(kind, name, expose)
            table = kind.emulated(info)
            config = _nearest_rate(kind, table, info.rate_hz) if recorded_peak else None
            config = config or kind.parse(table, f"{name} emulator")
        configs[part] = _prepared(config, name, info, free_ports, expose, recorded_peak)
    return replace(given, devices=devices, **configs)


def reaching(bench: Bench, chosen: RigFile) -> RigFile:
    """`chosen`, with the ports and terminals that its running emulators were given."""
    configs: dict[str, Any] = {
        "emg" if isinstance(each.config, EmgConfig) else "prosthesis": each.config for each in bench.emulators
    }
    told = "emg" not in configs or configs["emg"].goal_port == bench.goal_port
    return replace(chosen, **configs, virtual_user_port=None if told else bench.goal_port)


def _named(names: Sequence[str]) -> dict[str, str]:
    devices = dict(RigFile().devices)
    for name in names:
        part = next((part for part in PARTS if name in device_names(part)), None)
        if part is None:
            raise unknown("device", name, [each for part in PARTS for each in _emulable_names(part)])
        if devices[part] != TWIN:
            raise InputError(
                f"{devices[part]} and {name} are of one kind. Name at most one amplifier and one hand; "
                "for several amplifiers, give --rig with an [[emg]] table for each."
            )
        devices[part] = name
    return devices


def _emulable_names(part: Part) -> list[str]:
    return [name for name in device_names(part) if config_class(part, name).emulator is not DeviceConfig.emulator]


def _check_emulable(kind: type[DeviceConfig], name: str, expose: bool) -> None:
    if name == "michelangelo-emg":
        raise InputError("The hand's emulator also sends its electrodes' EMG. Run `myotwin emulate michelangelo`.")
    if kind.emulator is DeviceConfig.emulator:
        raise InputError(f"There is no emulator for {name}. To offer the twin over ZeroMQ, use `myotwin serve`.")
    if kind.emulator_is_exposed and not expose:
        raise InputError(
            f"The {name} emulator cannot be kept to loopback: its library listens on every interface, so other "
            "computers could read the simulated EMG. Pass --expose to allow that, or emulate another device."
        )


def _nearest_rate(kind: type[DeviceConfig], table: dict[str, Any], rate_hz: float) -> DeviceConfig | None:
    """The device at this rate, or at the next higher one that it has; None if its rate is no setting."""
    own = int(rate_hz) if rate_hz == int(rate_hz) else rate_hz
    higher = [rate for rate in USUAL_RATES_HZ if rate > rate_hz]
    lower = [rate for rate in reversed(USUAL_RATES_HZ) if rate < rate_hz]
    for rate in (own, *higher, *lower):
        with suppress(InputError):
            return kind.parse(table | {"rate_hz": rate}, "emulator")
    return None


def _prepared(
    config: DeviceConfig, name: str, info: EmgInfo, free_ports: bool, expose: bool, recorded_peak: float | None
) -> DeviceConfig:
    """The config on loopback, and saying what kind of EMG it carries."""
    if isinstance(config, JoinedConfig):
        sources = zip(config.sources, config.devices, strict=True)
        prepared = [_prepared(source, device, info, free_ports, expose, recorded_peak) for source, device in sources]
        return config.changed(sources=tuple(prepared))
    _check_emulable(type(config), name, expose)
    changes: dict[str, Any] = {}
    for key, value in config:
        if key == "host":
            changes[key] = LOOPBACK
        elif key == "network":
            changes[key] = False
        elif free_ports and key.endswith("port") and isinstance(value, int):
            changes[key] = 0
    if isinstance(config, WiredConfig):
        if info.envelopes != config.envelopes:
            changes["envelopes"] = info.envelopes
        if recorded_peak and not all(info.units) and config.unit_mv is None:
            changes["unit_mv"] = float(f"{LARGEST_MV / recorded_peak:.1g}")
    return config.changed(**changes)
