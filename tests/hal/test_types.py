import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import DOFS, Command, EmgInfo, InputError, ProsthesisState, Recording
from hal.motion import NEUTRAL, RANGES, from_workspace, to_workspace
from hal.seeds import stream


def test_a_command_is_a_stop_by_default_and_immutable():
    assert Command() == Command(flexion=0, pronation=0, grip=0, deviation=0, elbow=0)
    with pytest.raises(AttributeError):
        Command().grip = 1


def test_the_neutral_hand_is_half_open():
    assert ProsthesisState().aperture_m == pytest.approx(0.055)


@given(st.sampled_from(DOFS), st.floats(-1, 1))
def test_the_workspace_maps_onto_the_travel(dof, position):
    assert to_workspace(dof, from_workspace(dof, position)) == pytest.approx(position, abs=1e-12)
    assert [from_workspace(dof, end) for end in (-1, 0, 1)] == pytest.approx(
        [RANGES[dof][0], NEUTRAL[dof], RANGES[dof][1]]
    )


@pytest.mark.parametrize(("rate_hz", "names"), [(2, ("a",)), (float("nan"), ("a",)), (1000, ("a", "a"))])
def test_an_impossible_stream_is_refused(rate_hz, names):
    with pytest.raises(InputError):
        EmgInfo(rate_hz, names)


def test_a_recording_checks_its_shapes():
    with pytest.raises(InputError, match="flexion has shape"):
        Recording(EmgInfo(1000, ("a",)), np.zeros(5), np.zeros((5, 1)), cues={"flexion": np.zeros(4)})


def test_streams_differ_by_name_and_by_seed():
    draws = [stream(seed, name).random() for seed, name in ((0, "a"), (0, "a"), (0, "b"), (1, "a"))]
    assert draws[0] == draws[1]
    assert len(set(draws)) == 3
