"""Tar and zip archives, read in place: nothing is ever extracted."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO

from hal.errors import InputError
from hal.files.untrusted import limits

_ZIP = b"PK\x03\x04"


def is_archive(start: bytes) -> bool:
    """Whether a file's first bytes are those of a zip or tar archive."""
    return start.startswith(_ZIP) or start[257:262] == b"ustar" or _has_tar_checksum(start)


class Archive:
    """`sizes` gives each member's unpacked size in bytes, by its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self._zipped = file.read(len(_ZIP)) == _ZIP
        self.sizes: dict[str, int] = {}
        for count, (name, size, ordinary) in enumerate(self._members(), 1):
            as_path = PureWindowsPath(name)  # knows both separators, and drives
            if as_path.anchor or ".." in as_path.parts or not ordinary:
                raise InputError(f"{path} has a member {name[:80]!r} that leads outside the archive, so it is refused.")
            if count > limits.MAX_ARCHIVE_MEMBERS:
                raise InputError(f"{path} has more than {limits.MAX_ARCHIVE_MEMBERS} members, which is the limit.")
            self.sizes[name] = size
            limits.check_expansion(path, sum(self.sizes.values()), path.stat().st_size)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        if self._zipped:
            with zipfile.ZipFile(self.path) as zipped, zipped.open(name) as member:
                yield member
        else:
            with tarfile.open(self.path, "r:") as tar:
                if (file := tar.extractfile(name)) is None:
                    raise InputError(f"{self.path}: {name!r} is a folder, so the archive is damaged. Export it again.")
                yield file

    def _members(self) -> Iterator[tuple[str, int, bool]]:
        if self._zipped:
            with zipfile.ZipFile(self.path) as zipped:
                for entry in zipped.infolist():
                    # Python unpacks other methods without a bound on each read.
                    if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise InputError(f"{self.path} is encrypted or unusually compressed. Save it as a plain zip.")
                    yield entry.filename, entry.file_size, True
        else:
            with tarfile.open(self.path, "r:") as tar:
                yield from ((entry.name, entry.size, entry.isfile() or entry.isdir()) for entry in tar)


def _has_tar_checksum(start: bytes) -> bool:
    """The oldest tar layout has no signature."""
    stated = start[148:156].strip(b" \0")
    checksum = sum(start[:148] + b" " * 8 + start[156:512])  # its own field counts as spaces
    return len(start) >= 512 and stated.lstrip(b"0") == b"%o" % checksum
