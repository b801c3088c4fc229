"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tools import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def broken_calls(before, now):
    """How a call that fitted the arguments `before` could fail with those of `now`."""
    names = [argument.strip("*=") for argument in now]
    for place, argument in enumerate(before):
        name = argument.strip("*=")
        if name not in names:
            yield f"{name} is gone"
            continue
        later = now[names.index(name)]
        if not argument.startswith("*") and (names.index(name) != place or later.startswith("*")):
            yield f"{name} has moved"
        if argument.endswith("=") and not later.endswith("="):
            yield f"{name} has lost its default"
    known = [argument.strip("*=") for argument in before]
    for argument in now:
        if argument.strip("*=") not in known and not argument.endswith("="):
            yield f"{argument} is new and has no default"


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        (["a", "b=", "c=", "*d="], False),
        (["a=", "b="], False),
        (["a"], True),
        (["a", "c=", "b="], True),
        (["a", "*b="], True),
        (["a", "b"], True),
        (["a", "b=", "*c"], True),
    ],
)
def test_the_comparison_tells_an_extension_from_a_break(now, breaks):
    assert bool(list(broken_calls(["a", "b="], now))) == breaks


def test_every_released_name_imports_and_takes_its_arguments(released):
    breaks = []
    for name, before in released["python"].items():
        try:
            now = surface.arguments(surface.resolve(name))
        except (ImportError, AttributeError):
            breaks.append(f"{name} is gone")
            continue
        if before is not None:
            breaks += [f"{name}: {cause}" for cause in broken_calls(before, now or [])]
    assert breaks == []


def test_every_released_flag_option_value_and_saved_key_is_known(released):
    now = surface.vocabulary()
    gone = []
    for topic, words in released["words"].items():
        gone += [(topic, word) for word in words if word not in now.get(topic, ())]
    assert gone == []


def test_names_are_found_in_the_manuals_prose_and_in_its_imports():
    names = surface.named_in_the_manual()
    assert {"hal.levels:Levels.measure", "hal.seeds:stream", "myotwin.view:LiveView"} <= set(names)
    assert "twin:png" not in names
