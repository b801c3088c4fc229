"""Offering any rig over real devices' protocols, on loopback or a pseudo-terminal."""

from hal.emulation.bench import Bench, Emulator
from hal.emulation.faults import FAULTS, Faults

__all__ = ["FAULTS", "Bench", "Emulator", "Faults"]
