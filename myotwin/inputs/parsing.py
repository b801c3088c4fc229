"""Lists and KEY=VALUE pairs, as every option spells them."""

import re
from collections.abc import Collection, Iterable, Iterator


def listed(*texts: str) -> list[str]:
    """The items between commas."""
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


def assignments(flag: str, texts: Iterable[str] | None, may_be_empty: bool = False) -> Iterator[tuple[str, str]]:
    """Each key and value of a repeated option. A comma before `KEY=` starts a pair; any other is part of a value."""
    from hal import InputError

    for text in texts or ():
        for pair in re.split(r",(?=\s*[\w-]+\s*=)", text):
            key, equals, value = (part.strip() for part in pair.partition("="))
            if not (key and equals and (value or may_be_empty)):
                raise InputError(f"Cannot read {flag} {pair!r}. Write it as KEY=VALUE.")
            yield key, value


def pairs(flag: str, texts: Iterable[str] | None, may_be_empty: bool = False) -> dict[str, str]:
    """The same, where a key has only one value."""
    from hal import InputError

    found: dict[str, str] = {}
    for key, value in assignments(flag, texts, may_be_empty):
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag} {key} has several values, {found[key]} and {value}. Give one.")
    return found


class Alternatives(tuple[object, ...]):
    """An option's values, with each of which a decoder is to be run."""


def option_values(texts: Iterable[str] | None) -> dict[str, object]:
    """`--option`, where a key may be given again with another value."""
    found: dict[str, dict[str, None]] = {}
    for key, value in assignments("--option", texts):
        found.setdefault(key, {})[value] = None
    return {key: Alternatives(values) if len(values) > 1 else next(iter(values)) for key, values in found.items()}


def condition_levels(texts: Iterable[str] | None) -> dict[str, list[str]]:
    """`--set`, where a condition takes several values."""
    levels: dict[str, list[str]] = {}
    for key, values in assignments("--set", texts):
        levels.setdefault(key, []).extend(listed(values))
    return levels


def one_condition_each(texts: Iterable[str] | None, lists: Collection[str] = ()) -> dict[str, str]:
    """`--set`, outside a sweep. Only the keys in `lists` may have commas."""
    from hal import InputError

    conditions = pairs("--set", texts)
    for key, value in conditions.items():
        if "," in value and key not in lists:
            raise InputError(
                f"--set {key} has several values. Give one, with a point for decimals; `myotwin sweep` takes several."
            )
    return conditions
