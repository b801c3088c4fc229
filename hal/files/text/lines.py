"""Text files as people save them: gzipped or not, in any usual encoding, with any line ends."""

import codecs
import gzip
import io
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from hal.errors import InputError
from hal.files.untrusted import limits

_BLOCK_CHARS = 2**20
_SNIFF_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Text:
    """A text file, read in blocks of lines."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.notes: list[str] = []
        with path.open("rb") as raw:
            self.encoding = self._detect(_unpacked(raw).read(_SNIFF_BYTES), encoding)

    @cached_property
    def head(self) -> list[str]:
        """The first lines: all that a header may take."""
        lines: list[str] = []
        for count, (_, block, _) in enumerate(self.blocks()):
            lines += block
            if len(lines) >= limits.MAX_HEADER_LINES or count == 2:
                break
        return lines[: limits.MAX_HEADER_LINES]

    def blocks(self) -> Iterator[tuple[int, list[str], bool]]:
        """The number of a block's first line (from 0), its lines, and whether the last of them had a line end."""
        number, seen, rest = 0, 0, ""
        with self.path.open("rb") as raw, io.TextIOWrapper(_unpacked(raw), self.encoding, errors="replace") as file:
            while chars := file.read(_BLOCK_CHARS):
                seen += len(chars)
                limits.check_expansion(self.path, seen, raw.tell())
                text = rest + (chars if number else chars.lstrip("\ufeff"))
                *lines, rest = text.split("\n")
                if len(lines[0] if lines else rest) > limits.MAX_LINE_CHARS:
                    raise InputError(
                        f"{self.path}, line {number + 1}: longer than the limit of {limits.MAX_LINE_CHARS} characters. "
                        "Samples go in rows and channels in columns."
                    )
                if lines:
                    yield number, lines, True
                number += len(lines)
        if rest := rest.rstrip("\x1a\0"):  # DOS's end mark, and the zeros that a crash leaves
            yield number, [rest], False

    def _detect(self, start: bytes, given: str | None) -> str:
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        if given:
            return given
        for encoding, high_bytes in (("utf-16-le", start[1:400:2]), ("utf-16-be", start[0:400:2])):
            mostly_zero = high_bytes.count(0) > 0.8 * len(high_bytes)
            if mostly_zero and start[:400].count(0) < 1.2 * len(high_bytes):
                return encoding
        if b"\0" in start[:1024].rstrip(b"\0"):
            raise InputError(
                f"{self.path} is in no format that myotwin reads. Export it as CSV, C3D, EDF or a MATLAB file."
            )
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
        except UnicodeDecodeError:
            # The micro and degree signs are the same in most code pages.
            if any(byte > 127 for byte in set(start) - set(b"\xb5\xb0\xa0")):
                self.notes.append("the text is not Unicode and was read as Windows-1252; see --encoding")
            return "cp1252"
        return "utf-8"


def _unpacked(raw: IO[bytes]) -> IO[bytes]:
    packed = raw.read(2) == b"\x1f\x8b"
    raw.seek(0)
    return cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if packed else raw
