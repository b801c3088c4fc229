import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from myotwin import cli


class Ended(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The working folder, with a lab's own scenario (quick.py) and decoders (mine.py) in it."""
    for script in Path(__file__).with_name("lab").glob("*.py"):
        shutil.copy(script, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path


@pytest.fixture
def command(lab, monkeypatch, capfd):
    """Run a command line in this process, which spares its imports."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["myotwin", *line.split()])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return Ended(ended.value.code, *capfd.readouterr())

    return run
