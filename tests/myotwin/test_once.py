"""What a command is given is opened once, and each rig that it needs is built once."""

import pytest

import decoders
import scenarios
from decoders.saved import DecoderFile
from twin import Twin

COUNTING = '\nwith open("executed.log", "a") as log:\n    print(Path(__file__).name, file=log)\n'


@pytest.fixture
def calls(monkeypatch):
    """`calls(owner, name)` gives a list that grows by one at each call of that method."""

    def count(owner, name):
        method, seen = getattr(owner, name), []

        def counted(*arguments, **keywords):
            seen.append(name)
            return method(*arguments, **keywords)

        monkeypatch.setattr(owner, name, counted)
        return seen

    return count


@pytest.fixture
def executed(lab):
    """`executed()` gives the names of the lab's scripts, once for each time that they were run."""
    for name in ("mine.py", "quick.py"):
        script = lab / name
        script.write_text(script.read_text() + "from pathlib import Path" + COUNTING)
    return lambda: sorted((lab / "executed.log").read_text().split())


@pytest.fixture(scope="module")
def on_tr1():
    return scenarios.prepare("ridge")


@pytest.mark.parametrize("decoder", ["mine.py:make", "mine.py:make+clean"])
def test_a_run_executes_each_script_once_and_builds_a_twin_to_calibrate_and_one_to_run(
    command, executed, calls, decoder
):
    twins = calls(Twin, "__init__")
    assert command(f"run quick.py --decoder {decoder} --duration 0.1").code == 0
    assert executed() == ["mine.py", "quick.py"]
    assert len(twins) == 2


@pytest.mark.parametrize("line", ["run rest --duration 0.1 --decoder D.json", "calibrate --from D.json --out E.json"])
def test_a_saved_decoder_is_parsed_once_and_needs_one_twin(command, lab, calls, on_tr1, line):
    decoders.save(on_tr1, lab / "D.json")
    twins, parsed = calls(Twin, "__init__"), calls(DecoderFile, "from_json")
    assert command(line).code == 0
    assert (len(parsed), len(twins)) == (1, 1)
