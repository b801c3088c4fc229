"""Drivers, a folder each: its typed config, its packets, its driver and its emulator.

A package adds a device by naming a subclass of `EmgConfig` or `HandConfig` in the entry point group `myotwin.emg` or
`myotwin.prosthesis`.
"""

from hal.devices.config import DeviceConfig, EmgConfig, HandConfig, WiredConfig
from hal.devices.registry import config_class, device_names

__all__ = ["DeviceConfig", "EmgConfig", "HandConfig", "WiredConfig", "config_class", "device_names"]
