"""Compiled kernels on disk, each in a file that is named by its digest.

A change to the code changes the name, so old code is never found. There is no index, and a file appears whole or not
at all, so any number of processes may fill the cache at once.
"""

import logging
import pickle
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature
from numba.misc.appdirs import user_cache_dir

from hal.kernels.digest import digest

_CHECKSUM_BYTES = sha256().digest_size

log = logging.getLogger("hal.kernels")
"""Tells, at level INFO, of each kernel that has to be compiled."""


class KernelCache(NullCache):
    """Stands in for numba's cache of one kernel. Where nothing can be written, each process compiles its own."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        context.refresh()
        for path in self._paths(signature):
            if payload := _read(path):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        log.info("Compiling %s", self._kernel.__name__)
        return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        payload = dumps(compiled._reduce())
        for path in self._paths(signature):
            with suppress(OSError):
                _write(path, payload)
                return

    def _paths(self, signature: Any) -> list[Path]:
        """Where the kernel may be kept for these types of argument, the best place first."""
        function = self._kernel.py_func
        arguments, _ = normalize_signature(signature)
        processor = self._kernel.targetctx.codegen().magic_tuple()
        name = f"{function.__name__}-{digest(self._kernel, arguments, processor)}.kernel"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, name)]
        beside_source = Path(function.__code__.co_filename).parent / "__pycache__"
        return [beside_source / name, Path(user_cache_dir("myotwin", appauthor=False), name)]


def _read(path: Path) -> bytes | None:
    """The file's payload, unless it is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if sha256(payload).digest() == checksum else None


def _write(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid4().hex}")
    try:
        partial.write_bytes(sha256(payload).digest() + payload)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
