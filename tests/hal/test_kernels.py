"""After any change to the code, in whichever file, no process runs a kernel that was compiled before it."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from uuid import uuid4

import numba
import pytest

from hal.kernels import cache
from myotwin import cli

ROOT = Path(__file__).parents[2]
HELPER = """
from typing import NamedTuple
import numpy as np
from hal.kernels import kernel, subkernel

GAIN = 2.0
OFFSET = 0.0
TABLE = np.array([0.0, 0.0])

class Pair(NamedTuple):
    used: float
    unused: float

@subkernel
def _inner(x, extra=0.0):
    return GAIN * x + extra

@kernel
def helper(x):
    return _inner(x) + TABLE[1]
"""
CALLER = """
from hal.kernels import kernel
from . import helpers
from .helpers import helper

@kernel
def outer(pair):
    return helper(pair.used) + helpers.OFFSET

def answer():
    return outer(helpers.Pair(1.0, 5.0))
"""


class Clone:
    """A package of two files, one of whose kernels calls the other's."""

    def __init__(self, folder):
        self.name = f"clone_{uuid4().hex}"
        self.folder = folder / self.name
        self.folder.mkdir()
        (self.folder / "helpers.py").write_text(HELPER)
        (self.folder / "caller.py").write_text(CALLER)

    def edit(self, old, new):
        assert old in HELPER
        (self.folder / "helpers.py").write_text(HELPER.replace(old, new))

    def start(self):
        """Import it anew, as another process would."""
        for module in [name for name in sys.modules if name.startswith(self.name)]:
            del sys.modules[module]
        return import_module(f"{self.name}.caller")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    return Clone(tmp_path)


def was_cached(module):
    return module.answer() == 2 and bool(module.outer.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        ("GAIN * x + extra", "0.0", 0),
        ("GAIN = 2.0", "GAIN = 3.0", 3),
        ("OFFSET = 0.0", "OFFSET = 4.0", 6),
        ("[0.0, 0.0]", "[0.0, 7.0]", 9),
        ("extra=0.0", "extra=1.0", 3),
        ("    used: float\n    unused: float", "    unused: float\n    used: float", 10),
    ],
)
def test_a_change_in_another_file_takes_effect(clone, old, new, answer):
    assert clone.start().answer() == 2
    assert was_cached(clone.start())
    clone.edit(old, new)
    assert clone.start().answer() == answer


def test_a_process_from_before_an_update_leaves_no_old_code_for_those_after_it(clone):
    earlier = clone.start()
    clone.edit("GAIN = 2.0", "GAIN = 3.0")
    assert earlier.answer() == 2
    assert clone.start().answer() == 3


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache_or_nowhere(clone, tmp_path):
    (clone.folder / "__pycache__").write_text("A file in a folder's place stops even root from writing.")
    (tmp_path / "home").write_text("")
    assert [was_cached(clone.start()) for _ in range(2)] == [False, False]
    (tmp_path / "home").unlink()
    assert [was_cached(clone.start()) for _ in range(2)] == [False, True]
    clone.edit("GAIN = 2.0", "GAIN = 3.0")
    assert clone.start().answer() == 3


def test_a_damaged_file_is_compiled_again(clone):
    clone.start().answer()
    for path in clone.folder.glob("__pycache__/*.kernel"):
        path.write_bytes(path.read_bytes()[:-100])
    assert [was_cached(clone.start()) for _ in range(2)] == [False, True]


def test_processes_that_start_at_once_fill_one_cache(clone, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    code = f"import sys; sys.path[:0] = sys.argv[1:]; from {clone.name}.caller import *; print(outer(helpers.Pair%s))"
    pairs = {(1.0, 5.0): 2.0, (2, 5): 4.0, (3, 5.0): 6.0}  # three types of argument, for one kernel
    commands = [[sys.executable, "-c", code % str(pair), tmp_path, ROOT] for pair in pairs]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) for command in commands]
    assert [float(process.communicate()[0]) for process in processes] == list(pairs.values())

    later = clone.start()
    assert [later.outer(later.helpers.Pair(*pair)) for pair in pairs] == list(pairs.values())
    assert not later.outer.stats.cache_misses


def test_no_kernel_is_declared_past_the_cache():
    packages = ("hal", "decoders", "twin", "scenarios", "myotwin")
    sources = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    words = ("njit", "numba.jit", "import jit", "numba.extending", "guvectorize")
    direct = [path.name for path in sources if any(word in path.read_text("utf-8") for word in words)]
    assert direct == ["compiling.py"]


def test_the_command_line_says_once_that_it_is_compiling_and_not_when_it_is_not(clone, monkeypatch, capsys):
    monkeypatch.setattr(cli, "app", lambda prog_name: clone.start().answer())
    cli.main()
    assert capsys.readouterr().err.count("Compiling") == 1
    cli.main()
    assert capsys.readouterr().err == ""
