from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.labelled.holdout import by_cue, divide, excerpts
from hal.labelled.repetitions import aligned, find_repetitions

FLEX, CLOSE = {"flexion": 0.5}, {"grip": 0.2}


@given(lag_s=st.floats(-0.4, 0.9), seed=st.integers(0, 99), envelopes=st.booleans())
def test_onsets_are_where_the_emg_changes(made, lag_s, seed, envelopes):
    recording = made.session([FLEX, CLOSE], seed, lag_s, envelopes=envelopes)
    _, *later = find_repetitions([recording])
    assert len(later) == 4
    for each in later:
        assert (each.onset - each.start) / made.rate_hz == pytest.approx(lag_s, abs=0.04)
        assert (each.halfway - each.start) / made.rate_hz == pytest.approx(lag_s, abs=0.04)
    for each in later[:-1]:
        assert each.start + lag_s * made.rate_hz < each.steady[0]
        assert each.steady[1] <= each.stop + (min(lag_s, 0) + 0.04) * made.rate_hz


def test_a_file_of_one_class_loses_the_rest_at_its_start(made):
    whole = made.session([FLEX], lag_s=0.7)
    rest, flexion, _ = find_repetitions([whole])
    files = [*excerpts([whole], [rest]), *excerpts([whole], [flexion])]
    assert find_repetitions(files)[1].onset / made.rate_hz == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize(("lag_s", "moved_s"), [(0.2, 0), (0.8, 0.8)])
def test_only_late_cues_are_moved(made, lag_s, moved_s):
    [recording] = aligned([made.session([FLEX], lag_s=lag_s)])
    cued = recording.time[recording.cues["flexion"] > 0]
    assert [cued[0], cued[-1]] == pytest.approx([2 + moved_s, 4 + moved_s], abs=0.04)


def test_unlabelled_emg_is_no_repetition(made):
    recording = made.session([FLEX, CLOSE])
    cues = {dof: np.where(recording.cues["grip"] > 0, np.nan, values) for dof, values in recording.cues.items()}
    found = find_repetitions([replace(recording, cues=cues)])
    assert [each.is_rest for each in found] == [True, False, True, True]
    assert found[-1].after is None


@given(order=st.permutations([FLEX] * 3 + [CLOSE] * 4), parts=st.integers(2, 3))
def test_parts_share_no_sample_and_each_has_every_cue(made, order, parts):
    recording = made.session(order, hold_s=0.6)
    divided = divide(find_repetitions([recording]), parts)
    times = np.concatenate([piece.time for part in divided for piece in excerpts([recording], part)])
    np.testing.assert_array_equal(np.sort(times), recording.time)
    assert all(len(by_cue(part)) == 3 for part in divided)
    flexions = [each.start for part in divided for each in part if each.cue[0]]
    assert flexions == sorted(flexions)
