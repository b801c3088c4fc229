"""How long `myotwin demo` takes the first time, when numba compiles its kernels, and after that; and `--help`."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter


def main() -> None:
    with TemporaryDirectory() as folder:
        empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "numba"))}
        for label, word in (("demo, first time", "demo"), ("demo, again", "demo"), ("--help", "--help")):
            started, before = perf_counter(), sum(os.times()[2:4])
            command = [sys.executable, "-m", "myotwin", word]
            subprocess.run(command, cwd=folder, env=empty_cache, check=True, capture_output=True)
            print(f"{label:17} {perf_counter() - started:5.2f} s ({sum(os.times()[2:4]) - before:.2f} s of CPU)")
