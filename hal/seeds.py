"""Separate random streams from one seed."""

from zlib import crc32

import numpy as np

from hal.errors import InputError


def stream(seed: int, *names: str) -> np.random.Generator:
    """The generator with these names. Drawing from one stream never changes another."""
    if seed < 0:
        raise InputError(f"The seed is {seed}; give a whole number from 0 up.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[crc32(name.encode()) for name in names]))
