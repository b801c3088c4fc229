"""A user's decoder that keeps to the two methods of the contract, and is odd in every other way."""

import sys

import numpy as np
import pytest

import scenarios
from hal import Command, InputError, Scheme
from hal.files import open_run
from scenarios.recorder import Recorder


def decoder(**members):
    plain = {"reset": lambda self: None, "step": lambda self, samples, state: Command()}
    return type("Mine", (), plain | members)()


def recorded(path, **members):
    result = scenarios.run("rest", decoder(**members), duration_s=0.1, observers=[Recorder(path)])
    with open_run(path) as run:
        return result, run.emg[:]


def test_filtering_in_place_does_not_alter_the_recording(tmp_path):
    def rectify(self, samples, state):
        np.abs(samples, out=samples)
        return Command()

    assert np.array_equal(recorded(tmp_path / "a.h5", step=rectify)[1], recorded(tmp_path / "b.h5")[1])


def test_data_under_the_name_of_an_optional_method_is_left_alone(tmp_path):
    assert recorded(tmp_path / "run.h5", signals=[], bind=3, to_json=lambda self: {"a": 1})[0].fault is None


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"step": lambda *_: sys.exit()}, "decoder failed with SystemExit"),
        ({"step": lambda *_: 1 / 0, "__len__": lambda self: 0}, "decoder failed with ZeroDivisionError"),
        ({"signals": lambda self: 1 / 0}, "signals()"),
        ({"signals": lambda self: {"mode": "open"}}, "dict of numbers"),
    ],
)
def test_any_failure_is_the_decoders_fault(tmp_path, members, cause):
    result = scenarios.run("rest", decoder(**members), duration_s=0.1, observers=[Recorder(tmp_path / "run.h5")])
    assert cause in result.fault


def test_a_termination_is_not_blamed_on_the_decoder_that_it_interrupts():
    with pytest.raises(SystemExit, match="143"):
        scenarios.run("rest", decoder(step=lambda *_: sys.exit(143)))


def test_an_unknown_scheme_is_answered_with_the_known_ones():
    with pytest.raises(InputError, match="Known: simultaneous, sequential"):
        scenarios.run("rest", decoder(scheme=Scheme("proportional")))
