import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def scripted():
    path = Path(__file__).with_name("scripted_run.py")
    return SimpleNamespace(**runpy.run_path(str(path)), path=path)
