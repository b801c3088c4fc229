import gc
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # test workers already fill the cores
    os.environ.setdefault(pool, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "quick", max_examples=30, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_collection_finish():
    """The collector would otherwise walk through every imported library, again and again."""
    from myotwin.cli import YOUNG_OBJECTS

    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that lies beside the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture
def myotwin(tmp_path):
    """Run the command line in a new process, in an empty folder."""

    def run(*words, timeout=300):
        command = [sys.executable, "-m", "myotwin", *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=timeout)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def lost_keys():
    """`lost_keys(case, result)`: what a release's `--json` gave for a case of tools/result_keys.py, and this lacks."""
    from tools.result_keys import lost

    releases = [json.loads(path.read_text("utf-8")) for path in (ROOT / "tests/released/keys").glob("*.json")]
    return lambda case, result: [key for release in releases for key in lost(release.get(case, []), result)]


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)`: what `make()` gives. The first worker that needs it leaves it for the others."""
    from hal.files import replacing

    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def made(name, make):
        path = folder / f"{name}.pickle"
        if not path.exists():
            content = pickle.dumps(make())
            with replacing(path) as partial:
                partial.write_bytes(content)
        return pickle.loads(path.read_bytes())

    return made


@pytest.fixture(scope="session")
def guided_recording(once):
    """`guided_recording(subject)`: the twin going through the guided protocol."""
    import scenarios

    return lambda subject: once(subject, lambda: scenarios.record_calibration(scenarios.Setup(subject=subject)))


@pytest.fixture(scope="session")
def decoder_text(once, guided_recording):
    """`decoder_text(name, subject)`: the file of a decoder that is fitted to `guided_recording`."""
    import decoders

    def text(name, subject="tr1"):
        return once(f"{name}-{subject}", lambda: decoders.calibrate(name, [guided_recording(subject)]).to_json())

    return text


@pytest.fixture(scope="session")
def calibrated(decoder_text):
    """`calibrated(name, subject)`: a fresh copy of that decoder."""
    import decoders

    return lambda name, subject="tr1": decoders.loads(decoder_text(name, subject))
