"""Decoders by name, their files, and users' own."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoders
from decoders.catalogue.registry import decoder_class
from hal import InputError


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, decoders; print({'numba', 'scipy', 'sklearn', 'mujoco'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


@pytest.mark.parametrize("name", decoders.NAMES)
def test_every_name_has_its_class(name):
    assert decoder_class(name).name == name


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nmss", {}, "Did you mean 'nms'"),
        ("nms", {"tendons": "rigid"}, "Did you mean 'tendon'"),
        ("nms", {"tendon": "soft"}, "'elastic' or 'rigid'"),
        ("nms", {"without": "main"}, "Did you mean 'mains'"),
        ("nms-2018", {"forearm_m": "26"}, "forearm_m.*0.5"),
        ("nms-2018", {"muscles": "FCR,XYZ"}, "Unknown muscle 'XYZ'"),
        ("nms-2018", {"limb": "absent.json"}, "Cannot read absent.json"),
    ],
)
def test_a_wrong_name_or_option_is_answered_with_the_right_ones(name, options, message):
    with pytest.raises(InputError, match=message):
        decoders.calibrate(name, [], options)


def test_a_saved_decoder_comes_back_the_same(muscle_decoder, guided, tmp_path):
    decoders.save(muscle_decoder, tmp_path / "d.json")
    again = decoders.load(tmp_path / "d.json")
    assert (again.name, again.emg, again.fit) == (muscle_decoder.name, guided.info, muscle_decoder.fit)
    np.testing.assert_array_equal(again.decode(guided.emg[:20_000])[1], muscle_decoder.decode(guided.emg[:20_000])[1])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged or is not JSON"),
        (lambda text: "[" * 100_000, "damaged or is not JSON"),
        (lambda text: "[1, 2]", "not a myotwin decoder"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2, newer"),
        (lambda text: text.replace('"decoder": "nms"', '"decoder": "mine.py:make"'), "Unknown decoder"),
        (lambda text: text.replace('"damping": 0.1', '"damping": NaN'), "damping.*finite"),
        (lambda text: text.replace('"BIC", ', "", 1).replace('"mV", ', "", 1), "8 channels but 7 names"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(muscle_files, damage, message):
    with pytest.raises(InputError, match=message):
        decoders.loads(damage(muscle_files["nms"]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_still_opens(muscle_files, tmp_path, encoding):
    (tmp_path / "d.json").write_text(muscle_files["nms"], encoding, newline="\r\n")
    assert decoders.load(tmp_path / "d.json").to_json() == muscle_files["nms"]


@given(data=st.data(), value=st.sampled_from([None, -1, 0, 1e-300, 1e300, "x", [], {}, [[1]]]))
def test_any_one_changed_value_is_refused_or_harmless(muscle_files, guided, data, value):
    content = node = json.loads(muscle_files["nms"])
    key = "parameters"
    while isinstance(node[key], dict | list) and node[key]:
        node = node[key]
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
    node[key] = value
    try:
        decoder = decoders.loads(json.dumps(content))
    except InputError:
        return
    assert np.isfinite(decoder.decode(guided.emg[8000:10_000])[1]).all()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no file"),
        ("def make(recordings:\n", "SyntaxError"),
        ("raise SystemExit\n", "line 1 with SystemExit"),
        ("other = 1\n", "no function 'make'"),
        ("def make(recordings):\n    return 1 / 0\n", "line 2 with ZeroDivisionError"),
        ("def make(recordings):\n    return 3\n", "returned int"),
    ],
)
def test_a_broken_own_decoder_is_explained(tmp_path, source, message):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        decoders.calibrate(f"{tmp_path / 'mine.py'}:make", [])
