"""How large a file may be. Past a limit it is refused before the work is done."""

from hal.errors import InputError

MAX_COLUMNS = 8192
MAX_LINE_CHARS = 2**20
MAX_NAME_CHARS = 256
MAX_HEADER_LINES = 2000
MAX_MEMORY_BYTES = 2**31
"""For whatever has to be held at once. Streamed files may be of any length."""
MAX_EXPANSION = 200
"""Unpacked size over packed size. Recorded signals stay below 20."""
FREE_EXPANSION_BYTES = 2**23
MAX_ARCHIVE_MEMBERS = 1000
MAX_XML_BYTES = 2**24
MAX_XML_ELEMENTS = 500_000
MAX_NESTING = 64
MAX_FOLDER_FILES = 10_000
MAX_CLASSES = 1000
MAX_CLASS_CHANGES = 100_000
"""In one recording. It bounds annotations too."""
BLOCK_VALUES = 2**18
"""Numbers read at a time."""


def check_expansion(name: object, unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuse packed data that unpacks to far more than signals do."""
    if unpacked_bytes > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If you trust it, save it without compression."
        )


def check_memory(name: object, size_bytes: int) -> None:
    """Refuse what is too large to hold at once."""
    if size_bytes > MAX_MEMORY_BYTES:
        raise InputError(
            f"{name} needs more than {MAX_MEMORY_BYTES / 2**30:g} GiB in memory at once, which is the limit. "
            "Use a shorter recording or fewer channels."
        )


def check_columns(name: object, count: int) -> None:
    """Refuse a table that is too wide."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{name} has {count} columns; the limit is {MAX_COLUMNS}. Samples go in rows and channels in columns."
        )


def block_rows(columns: int) -> int:
    """How many rows of this width to read at a time."""
    return max(16, BLOCK_VALUES // max(1, columns))
