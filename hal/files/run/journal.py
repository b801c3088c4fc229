"""A file for HDF5 to write to, whose changes reach the disk in an order that keeps it readable throughout.

HDF5 itself promises nothing after a crash in mid-flush or a full disk, and h5py holds the interpreter's lock while it
waits for the disk. Here HDF5 only ever writes to memory, and `commit` does the waiting.
"""

import io
import os
from pathlib import Path
from typing import Any


class Journal(io.RawIOBase):
    """Collects writes in memory, and shows them to reads as if they had been made."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        if overwrite:
            path.unlink(missing_ok=True)
        self._disk = path.open("x+b", buffering=0)
        self._committed = 0
        self._headers_end = 0
        self._tail = bytearray()
        self._patches: list[tuple[int, bytes]] = []
        self._position = 0

    def commit(self) -> None:
        """Write to disk. Each step leaves a valid file, because nothing is pointed at before it is there.

        New space comes first, and is the only step that a full disk can stop. Then come the superblock, which holds
        the file's length; data; index nodes, from the root down, since a split node gives entries away; and last the
        datasets' headers, which hold their lengths.
        """
        try:
            self._put(self._committed, self._tail)
        except OSError:
            self._disk.truncate(self._committed)
            raise
        for offset, data in sorted(self._patches, key=self._turn):
            self._put(offset, data)
        self._committed += len(self._tail)
        self._headers_end = self._headers_end or self._committed  # the first commit creates every dataset
        self._tail, self._patches = bytearray(), []

    def sync(self) -> None:
        os.fsync(self._disk.fileno())

    def close(self) -> None:
        if hasattr(self, "_disk"):
            self._disk.close()
        super().close()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._committed + len(self._tail))[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        size = self._position if size is None else size
        # Real zeros, not a hole: filling them in later then needs no more space.
        self._tail += bytes(max(0, size - self._committed - len(self._tail)))
        return size

    def write(self, data: Any) -> int:
        data, start = bytes(data), self._position
        old = min(len(data), max(0, self._committed - start))
        if old:
            self._patches.append((start, data[:old]))
        self._position += len(data)
        if old < len(data):
            self.truncate(self._position)
            self._tail[start + old - self._committed : self._position - self._committed] = data[old:]
        return len(data)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        self._disk.seek(start)
        view[:] = self._disk.read(len(view)).ljust(len(view), b"\0")
        for offset, data in (*self._patches, (self._committed, self._tail)):
            low, high = max(start, offset), min(start + len(view), offset + len(data))
            if low < high:
                view[low - start : high - start] = bytes(data[low - offset : high - offset])
        self._position += len(view)
        return len(view)

    def _turn(self, patch: tuple[int, bytes]) -> tuple[int, int]:
        offset, data = patch
        if offset == 0:
            return 0, 0
        if data.startswith(b"TREE"):
            return 2, -data[5]  # the node's level
        return (3, 0) if offset < self._headers_end and not data.startswith(b"GCOL") else (1, 0)

    def _put(self, offset: int, data: bytes | bytearray) -> None:
        self._disk.seek(offset)
        done = 0
        while done < len(data):
            done += self._disk.write(data[done:] if done else data)
