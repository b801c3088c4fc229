"""Every `--json` result keeps the keys that it had in a release."""

import json
from contextlib import chdir
from pathlib import Path

import pytest

import scenarios
from tools import result_keys, surface
from tools.result_keys import CASES, keys, lost

SHORT_S = 1.5
CABLE_S = 9.0  # for a trial of rest, and one of reaching
RUN_ELSEWHERE = {"demo"}  # by tests/myotwin/test_run.py, since nothing shortens it
RELEASES = sorted(Path(__file__).with_name("keys").glob("*.json"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    with chdir(folder):
        result_keys.write_inputs()
    return folder


@pytest.mark.parametrize("case", [case for case in CASES if case not in RUN_ELSEWHERE], ids=lambda case: case[:50])
def test_a_result_keeps_its_keys(case, inputs, lost_keys, monkeypatch):
    monkeypatch.chdir(inputs)
    result = result_keys.result_of(case, CABLE_S if case.startswith("run cable") else SHORT_S)
    assert result
    assert lost_keys(case, result) == []


def test_every_command_with_json_and_every_scenario_has_a_case():
    with_json = {topic for topic, words in surface.vocabulary().items() if "--json" in words}
    assert with_json == {f"myotwin {case.split()[0]}" for case in CASES}
    assert set(scenarios.NAMES) == {case.split()[1] for case in CASES if case.startswith("run ")}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_no_case_of_a_release_was_reworded_or_dropped(release):
    assert set(json.loads(release.read_text("utf-8"))) <= set(CASES)


@pytest.mark.parametrize(
    ("now", "gone"),
    [
        ({"fit": {"r2": None, "new": 1}, "trials": [{"time": 1, "error": None}] * 2}, []),
        ({"fit": None, "trials": [{"time": 1}, {"time": 2, "error": ""}]}, ["fit.r2"]),
        ({"fit": {"r2": 1}, "trials": [{"time": 1}, {"error": ""}]}, ["trials[].time"]),
        ({"fit": {"r2": 1}, "trials": [{"time": 1}]}, ["trials[].error?"]),
    ],
)
def test_the_comparison_tells_an_extension_from_a_loss(now, gone):
    before = {"fit": {"r2": 0.5}, "trials": [{"time": 1}, {"time": 2, "error": ""}]}
    assert lost(keys(before), now) == gone
