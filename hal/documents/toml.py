"""The TOML files that people write: of rigs, and of subjects."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from hal.errors import InputError

MAX_DEPTH = 32
# The parser's memory grows with the square of a dotted key's length, so such a key must be caught before it.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_DEPTH}}}")


def read_toml(path: Path, kind: str, version: int, max_bytes: int) -> dict[str, Any]:
    """The document, without its `version`, which may be left out. `kind` names such a file in messages."""
    text = _read_text(path, kind, max_bytes)
    too_deep = InputError(f"{path} nests its keys or values too deeply for a {kind}: the limit is {MAX_DEPTH} levels.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        hint = " Put a path with backslashes in single quotes." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error!s:.300}.{hint}") from None
    if _is_deeper(document, MAX_DEPTH):
        raise too_deep
    stated = document.pop("version", version)
    if stated != version:
        cure = "Upgrade myotwin" if isinstance(stated, int) and stated > version else f"Write version = {version}"
        raise InputError(f"{path} is of version {_shown(stated)}, and this myotwin reads {version}. {cure}.")
    return document


def _read_text(path: Path, kind: str, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the {kind} {path} ({why}). Check its name.") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than {max_bytes >> 10} kB, the limit for a {kind}.")
    # PowerShell redirects into UTF-16, and Notepad may add a byte-order mark.
    encoding = "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(child, levels - 1) for child in children)


def _shown(version: object) -> str:
    try:
        return f"{version!r:.20}"
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "beyond counting"
