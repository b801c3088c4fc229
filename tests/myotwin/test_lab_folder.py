"""The command line among a lab's own files, with their names and their mistakes."""

import json
import os

import pytest

from hal.documents import scripts
from myotwin import __version__, shadowing

SCRIPT = """from hal import Goal
from scenarios import Scenario, Script
class Mine(Script):
    def play(self):
        {}
SCENARIO = Scenario("mine", Mine, {})
"""
NOISY = """import ctypes, os, sys
from hal import Command
class Noisy:
    def __init__(self, recordings):
        os.write(1, b"from a library")
        ctypes.CDLL("msvcrt" if sys.platform == "win32" else None).puts(b"buffered in C")
    def reset(self): pass
    def step(self, samples, state): return Command()
"""


@pytest.mark.parametrize(
    ("play", "more", "message"),
    [
        ("yield 1 / 0", "", "task.py failed at line 5 with ZeroDivisionError"),
        ("yield self.home()", "", "yield from"),
        ("yield Goal(target={'flexoin': 0.3})", "", "Did you mean 'flexion'"),
        ("yield Goal(effort={'grip': 40})", "", "-1 to 1"),
        ("yield Goal(target={'grip': float('nan')})", "", "finite"),
        ("yield Goal()", "timeline=[5]", "line 6 with InputError: mine has 5"),
        ("yield Goal()", "__import__('sys').exit()", "line 6 with SystemExit"),
    ],
)
def test_a_mistake_in_a_script_is_bad_input(command, lab, play, more, message):
    (lab / "task.py").write_text(SCRIPT.format(play, more or "calibration=Mine"))
    ended = command("run task.py --decoder mine.py:make")
    assert ended.code == 2
    assert message in ended.err


def test_json_is_alone_whatever_prints_and_whatever_the_files_are_called(myotwin, tmp_path):
    (tmp_path / "decoders.py").write_text(NOISY)
    (tmp_path / "scenarios.py").write_text("raise RuntimeError")
    (tasks := tmp_path / "my tasks").mkdir()
    (tasks / "beside.py").write_text(SCRIPT.format("yield Goal()", "calibration=Mine"))
    (tasks / "task.py").write_text("from beside import SCENARIO")
    done = myotwin("run", "my tasks/task.py", "--decoder", "decoders.py:Noisy", "--json")
    assert json.loads(done.stdout)["fault"] is None
    assert "from a library" in done.stderr


def test_a_labs_own_packages_of_our_names_can_be_imported_from(myotwin, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]))
    (tmp_path / "decoders.py").write_text(NOISY)
    (tmp_path / "twin.py").write_text("raise RuntimeError")
    (tmp_path / "fitted.py").write_text("from decoders import Noisy, NAMES\ndef load(): return Noisy([])")
    (theirs := tmp_path / "scenarios").mkdir()
    (theirs / "__init__.py").touch()
    (theirs / "parts.py").write_text(SCRIPT.format("yield Goal()", ""))
    (theirs / "task.py").write_text("from scenarios.parts import SCENARIO")
    done = myotwin("run", "scenarios/task.py", "--decoder", "fitted.py:load", "--json")
    assert json.loads(done.stdout)["fault"] is None
    assert "Recording" not in done.stderr


def test_a_name_that_the_terminal_cannot_spell_is_escaped(myotwin, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    (tmp_path / "arm.csv").write_text("time,\u80b1\n0,1\n0.001,2\n0.002,1\n", encoding="utf-8")
    assert r"\u80b1" in myotwin("info", "arm.csv").stdout


def test_the_report_of_nothing_makes_no_folder(command, lab):
    assert command("report absent/run.h5").code == 2
    assert not (lab / "absent").exists()


def test_version(command):
    assert command("--version")[:2] == (0, f"myotwin {__version__}\n")


def test_the_same_packages_are_protected_and_extended():
    ours = {path.parent.name for path in shadowing.ROOT.glob("*/__init__.py")} - {"myotwin"}
    assert set(shadowing.PACKAGES) == set(scripts.PACKAGES) == ours
