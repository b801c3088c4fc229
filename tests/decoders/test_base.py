"""What every built-in decoder promises about streams and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

import decoders
from decoders.saved import Donning, Strict
from decoders.signal.cleaner import Cleaning
from hal import Command, EmgInfo, InputError, ProsthesisState, Scheme
from hal.emg import frame_end

NEUTRAL = ProsthesisState()


@pytest.fixture(params=["nms", "nms-2018", "ridge", "ridge+clean"])
def decoder(request, muscle_files, ridge_files):
    return decoders.loads((muscle_files | ridge_files)[request.param])


@pytest.fixture
def flexing(guided):
    """A second of rest, then the first maximal contraction."""
    cued = np.argmax(guided.cues["flexion"] > 0)
    return guided.emg[cued - 2048 : cued + 2 * 2048]


def stepped(decoder, emg, cuts, state=NEUTRAL):
    decoder.reset()
    return np.array([decoder.step(block, state) for block in np.split(emg, cuts)])


def by_frame(decoder, emg, state=NEUTRAL):
    return stepped(decoder, emg, [frame_end(frame, 2048) for frame in range(len(emg) * 100 // 2048 - 1)], state)


def test_stepping_a_frame_at_a_time_equals_batch_decoding(decoder, flexing):
    state = ProsthesisState(0.3, -1.0, 0.2)
    _, batch = decoder.decode(flexing, np.array(state.pose))
    live = by_frame(decoder, flexing, state)
    assert live[-1, 0] > 0.3
    np.testing.assert_array_equal(live[:, :3], batch[:, :3])
    assert list(decoder.signals().values()) == batch[-1, 3:].tolist()


@given(cuts=st.lists(st.integers(0, 3000), max_size=30).map(sorted))
def test_the_output_does_not_depend_on_how_the_stream_is_cut(decoder, flexing, cuts):
    emg = flexing[2000:5000].copy()
    emg[2500:2530, 2] = np.nan
    decoder.reset()
    rows, whole = decoder.decode(emg)
    due = np.vstack([np.zeros(3), whole[:, :3]])[np.searchsorted(rows, [*cuts, len(emg)])]
    np.testing.assert_array_equal(stepped(decoder, emg, cuts)[:, :3], due)


@pytest.mark.parametrize("empty", [np.empty((0, 8)), np.empty(0), []])
def test_an_empty_block_repeats_the_last_command(decoder, flexing, empty):
    assert decoder.step(empty, NEUTRAL) == Command()
    moving = decoder.step(flexing, NEUTRAL)
    assert decoder.step(empty, NEUTRAL) == moving != Command()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e308])
def test_missing_samples_stop_the_hand_and_poison_nothing(decoder, flexing, bad):
    clean = by_frame(decoder, flexing)
    emg = flexing.copy()
    emg[:50, 3] = emg[frame_end(199, 2048) : frame_end(209, 2048)] = bad
    holed = by_frame(decoder, emg)
    assert np.abs(holed).max() <= 1
    assert clean[200:210].any(axis=1).all() and not holed[200:210].any()
    np.testing.assert_allclose(holed[-20:], clean[-20:], atol=0.03)


def test_a_huge_spike_is_forgotten(decoder, flexing):
    emg = flexing.copy()
    emg[300] = 1e4
    spiked, clean = by_frame(decoder, emg), by_frame(decoder, flexing)
    np.testing.assert_allclose(spiked[-20:], clean[-20:], atol=0.05)


def test_a_pose_out_of_range_is_clipped_and_a_missing_one_is_held(decoder, flexing):
    emg, at_the_stops = flexing, ProsthesisState(*np.radians([75, -150, 35]))
    expected = by_frame(decoder, emg, at_the_stops)
    np.testing.assert_allclose(by_frame(decoder, emg, ProsthesisState(9, -1e9, 2)), expected, atol=1e-9)
    decoder.reset()
    decoder.step(emg[:20], at_the_stops)
    assert decoder.step(emg[20:], ProsthesisState(np.nan, np.inf, np.nan)) == pytest.approx(expected[-1])


def test_blocks_of_any_layout_and_type_are_taken(decoder, flexing):
    emg = flexing.astype(np.float32)
    frozen = emg.astype(float)
    frozen.flags.writeable = False
    for same in (emg, np.asfortranarray(frozen), frozen):
        np.testing.assert_array_equal(by_frame(decoder, same), by_frame(decoder, emg.astype(float)))


def test_channels_are_found_in_any_order_and_spelling(decoder, flexing):
    emg = flexing
    expected = by_frame(decoder, emg)
    decoder.bind(EmgInfo(2048, ("R Flexor digitorum", "fcu", "FCR", "EDC", "ECU", "ECR", "PT", "Biceps", "ECG")))
    np.testing.assert_array_equal(by_frame(decoder, np.c_[emg[:, ::-1], emg[:, 0]]), expected)


def test_other_channels_are_refused_by_name(decoder):
    with pytest.raises(InputError, match=r"lacks .*FDS.*It has .*emg8"):
        decoder.bind(EmgInfo(2048, (*decoder.emg.names[:7], "emg8")))
    with pytest.raises(InputError, match="8 channels"):
        decoder.step(np.zeros((20, 7)), NEUTRAL)


@pytest.mark.parametrize("rate_hz", [1000, 10_000])
def test_another_rate_gives_nearly_the_same_commands(decoder, guided, rate_hz):
    emg = guided.emg[: 25 * 2048]
    expected = decoder.decode(emg)[1][:, :3]
    decoder.bind(replace(guided.info, rate_hz=rate_hz))
    commands = decoder.decode(resample_poly(emg, rate_hz, 2048))[1][:, :3]
    assert np.std(commands - expected) < 0.1 * np.std(expected)


class Sizes(decoders.Calibrated):
    """A lab's recipe: the first channel's size is the speed."""

    name = "sizes"
    scheme = Scheme(dofs=("grip",))
    spoilt = ()

    @classmethod
    def calibrate(cls, recordings, options, progress):
        raise NotImplementedError

    def _start(self):
        for name in self.spoilt:
            setattr(self, name, "the recipe's own")

    def _advance(self, samples, ends, poses):
        return np.abs(samples[ends - 1, :1])


def test_a_recipe_cannot_disturb_its_base_whatever_it_calls_its_attributes():
    def behaviour(kind):
        info, fit = EmgInfo(1000, ("a", "b")), decoders.Fit(rest=(0.1, 0.2), peak=(1, 2))
        decoder = kind(Strict(), info, fit, Cleaning(), Donning(order=(1, 0), gains=(0.5, 2)))
        decoder.bind(EmgInfo(2000, ("c", "b", "a")))
        emg = np.random.default_rng(0).standard_normal((400, 3))
        commands = decoder.step(emg, NEUTRAL), decoder.decode(emg)[1].tolist()
        return commands, decoder.calibration_levels, decoder.ignored_channels(), decoder.donned(None).to_json()

    plain = Sizes(Strict(), EmgInfo(1000, ("a",)), decoders.Fit())
    hidden = [name for name in vars(plain) if name.startswith("_Calibrated__")]
    names = {*vars(plain), *vars(getattr(plain, hidden[0])), "_harness"} - {*hidden, "parameters", "fit"}
    assert {"_gains", "_order", "donning"} < names
    assert behaviour(type("Careless", (Sizes,), {"spoilt": names})) == behaviour(Sizes)
