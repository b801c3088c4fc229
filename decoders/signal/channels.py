"""Channel names: which muscle one stands for, and which channel of another stream is the same."""

import re
from collections.abc import Sequence

from hal import EmgInfo, InputError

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
    """Whether channels are taken to lie round the limb in this order: four or more, named after no muscle or grid."""
    return len(names) >= 4 and not any(muscle_site(name) or re.fullmatch(r"G\d+r\d+c\d+", name) for name in names)


def match_channels(wanted: EmgInfo, offered: EmgInfo, source: str = "The EMG") -> list[int]:
    """The column of `offered` for each wanted channel: by name, else in any case and spacing, else by muscle."""
    columns: dict[str, int] = {}
    for key in (str, _squeezed, muscle_site):
        taken = set(columns.values())
        free: dict[str | None, list[int]] = {}
        for column, name in enumerate(offered.names):
            if column not in taken:
                free.setdefault(key(name), []).append(column)
        free.pop(None, None)
        for name in wanted.names:
            if name not in columns and len(free.get(key(name), ())) == 1:
                columns[name] = free.pop(key(name))[0]
    missing = [name for name in wanted.names if name not in columns]
    if missing:
        raise InputError(
            f"{source} lacks channels that the decoder is fitted to: {_listed(missing)}. "
            f"It has {_listed(list(offered.names))}. Give the channels the same names, or calibrate on these."
        )
    return [columns[name] for name in wanted.names]


def _squeezed(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more or "none"
