"""Where electrodes lie, as far as their names tell: over which muscle, or in a ring round the limb."""

import re
from collections.abc import Sequence
from typing import Any

RING_CHANNELS = range(4, 25)  # more are a grid, or several rings
GRID_NAME = re.compile(r"G\d+r\d+c\d+")
NUMBER = re.compile(r"\d{1,9}")

SPELLINGS = {
    "BIC": ("biceps", "biceps brachii", "bicep", "bb", "bic long", "bic short"),
    "TRI": ("triceps", "triceps brachii", "tricep", "tb", "tri long", "tri lat"),
    "BRA": ("brachialis",),
    "BRD": ("brachioradialis", "br"),
    "PT": ("pronator teres", "pronator", "pro"),
    "PQ": ("pronator quadratus",),
    "SUP": ("supinator",),
    "ECR": ("extensor carpi radialis",),
    "ECRL": ("extensor carpi radialis longus",),
    "ECRB": ("extensor carpi radialis brevis",),
    "ECU": ("extensor carpi ulnaris",),
    "EDC": ("extensor digitorum", "extensor digitorum communis", "ed", "eds"),
    "FCR": ("flexor carpi radialis",),
    "FCU": ("flexor carpi ulnaris",),
    "FDS": ("flexor digitorum", "flexor digitorum superficialis", "fd"),
    "FDP": ("flexor digitorum profundus",),
    "PL": ("palmaris longus",),
}
_FILLERS = {"emg", "semg", "m", "muscle", "r", "l", "rt", "lt", "right", "left", "ch"}
_SHORT = {"ext": "extensor", "flex": "flexor", "dig": "digitorum", "rad": "radialis", "uln": "ulnaris"}
_SITES = {text.replace(" ", ""): site for site, texts in SPELLINGS.items() for text in (site.lower(), *texts)}


def muscle_site(name: str) -> str | None:
    """The key of `SPELLINGS` that a channel's name stands for (`R Flex. carpi radialis` is FCR); None if untargeted."""
    words = [_SHORT.get(word, word) for word in re.findall(r"[a-z]+", name.lower()) if word not in _FILLERS]
    return _SITES.get("".join(words))


def is_ring(names: Sequence[str]) -> bool:
    """Whether channels are taken to lie round the limb in this order.

    They are if they are counted off under one name that is no muscle's or grid's, as `emg1` to `emg8` are, or `a` to
    `f`. The count may run backwards, and may skip a channel that was left out.
    """
    if len(names) not in RING_CHANNELS:
        return False
    if any(muscle_site(name) or GRID_NAME.fullmatch(name) for name in names):
        return False
    if len({name[:-1] for name in names}) == 1:  # lettered
        return _in_order([name[-1:] for name in names])
    stems = {NUMBER.sub("#", name) for name in names}
    if len(stems) > 1:
        return False
    # A name may hold several numbers, as in `Sensor 3: EMG 3`. Each must count the channels, or stay the same.
    numbers = [map(int, NUMBER.findall(name)) for name in names]
    counts = [count for count in zip(*numbers, strict=False) if len(set(count)) > 1]
    return bool(counts) and all(map(_in_order, counts))


def _in_order(count: Sequence[Any]) -> bool:
    rising = sorted(set(count))
    return list(count) in (rising, rising[::-1])
