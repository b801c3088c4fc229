"""The TOML files that people write: of rigs, and of subjects."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from hal.errors import InputError


def read_toml(path: Path, kind: str, version: int, max_bytes: int) -> dict[str, Any]:
    """The document, without its `version`, which may be left out. `kind` names such a file in messages."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the {kind} {path} ({why}). Check its name.") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than {max_bytes >> 10} kB, the limit for a {kind}.")
    try:
        # PowerShell redirects into UTF-16, and Notepad may add a byte-order mark.
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        document = tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise InputError(f"{path} nests its values too deeply for a {kind}.") from None
    except ValueError as error:
        hint = " Put a path with backslashes in single quotes." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    if (stated := document.pop("version", version)) != version:
        cure = "Upgrade myotwin" if isinstance(stated, int) and stated > version else f"Write version = {version}"
        raise InputError(f"{path} is of version {stated!r:.20}, and this myotwin reads {version}. {cure}.")
    return document
