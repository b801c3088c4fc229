"""The public stages, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import decoders
from decoders.control import DeadZone, MajorityVote, Ramp, fit_dead_zones
from decoders.learning import Augmenter, Network, train_network
from decoders.signal import Envelope, Framer, Lags, TimeDomain
from decoders.signal.frames import frame_ends, hold
from hal import Command, EmgInfo, InputError, Scheme


@given(rate_hz=st.sampled_from([99.6, 100, 200, 1111.1, 2048]), cuts=st.lists(st.integers(0, 1500), max_size=6))
def test_frames_are_the_same_however_the_stream_is_cut(rate_hz, cuts):
    emg = np.random.default_rng(0).standard_normal((1500, 3))
    emg[700:720, 2] = np.nan
    framer, pieces, ends = Framer(EmgInfo(rate_hz, ("a", "b", "c")), [2, 0]), [], []
    for block in np.split(emg, sorted(cuts)):
        for samples, piece_ends, _ in framer.cut(block):
            ends += (piece_ends + sum(map(len, pieces))).tolist()
            pieces.append(samples.copy())
    assert ends == frame_ends(1500, rate_hz).tolist()
    np.testing.assert_array_equal(np.vstack(pieces), hold(emg, np.zeros(3))[: ends[-1], [2, 0]])


def test_autoregressive_features_find_the_model_that_made_the_signal():
    emg = lfilter([1], [1, -0.5, 0.6], np.random.default_rng(0).standard_normal(3000))[:, None]
    features = TimeDomain(1000, 1, 1.0, order=3, band_hz=(1, 500)).advance(emg, frame_ends(3000, 1000))
    assert features[-1, 5:, 0] == pytest.approx([0.5, -0.6, 0], abs=0.08)


def test_a_dead_zone_has_no_jump_and_costs_no_speed():
    commands = np.array([[-0.5, -0.3, -0.2, 0.05, 0.15, 0.2, 0.9]]).T
    assert DeadZone([[0.2, 0.1]])(commands)[:, 0] == pytest.approx([-0.5, -0.2, 0, 0, 0.1, 0.2, 0.9])
    assert fit_dead_zones(np.linspace(0, 0.1, 101)[:, None], least=0.05)[0] == pytest.approx([0.05, 1.25 * 0.095])


def test_a_ramp_damps_a_mistake_and_a_vote_delays_every_change():
    commands = np.repeat([1.0, -1, 1, 0], [20, 2, 5, 1])[:, None]
    expected = [*np.arange(1, 11) / 10, *[1] * 10, -0.1, -0.2, 0.7, 0.8, 0.9, 1, 1, 0]
    assert Ramp(1, 0.1).advance(commands)[:, 0] == pytest.approx(expected)
    decisions = np.repeat([1, 2, 1, 0], [6, 2, 4, 4])
    assert MajorityVote(3, 0.05).advance(decisions).tolist() == [0, 0, *[1] * 12, 0, 0]


def test_combined_examples_add_in_power_and_in_their_targets():
    examples = Augmenter(np.array([[3.0, 0], [4, 2]]), np.eye(2), np.zeros(2), np.random.default_rng(0), 1000)
    examples.combine(0.3)
    both = examples.targets.all(axis=1)
    assert both.sum() == 300
    shared, own = examples.levels[both].T
    first = np.sqrt(shared**2 - (2 * own) ** 2)  # what is left, in power, after the second motion
    for sizes in (np.log(first / 3), np.log(own / 2)):
        assert (sizes.mean(), sizes.std()) == pytest.approx((-0.2, 0.3), abs=0.05)


def test_the_network_learns_what_no_linear_map_can():
    x = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    y = x[:, :1] * x[:, 1:]
    assert np.std(Network(train_network(x, y, hidden=8, networks=1), 2, 1)(x) - y) < 0.2 * y.std()


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Envelope.standard(1000, 3).advance(np.zeros((10, 2)), np.array([10])),
        lambda: Envelope.standard(1000, 2).advance(np.zeros((10, 2)), np.array([11])),
        lambda: Lags([0.1], 3).advance(np.zeros((1, 2))),
        lambda: MajorityVote(2, 0.1).advance(np.array([2])),
    ],
)
def test_a_wrong_shape_is_an_error_and_not_a_stray_read(misuse):
    with pytest.raises(ValueError):
        misuse()


class Still:
    def __init__(self, gain=0.0):
        self.gain = gain

    def reset(self):
        pass

    def step(self, samples, state):
        return Command()


def test_any_way_of_giving_a_decoder_says_what_it_needs():
    def make(recordings, gain=1.0):
        return Still(gain)

    assert decoders.resolve("nms-tmr+clean").needs == ("contractions-and-cycles", "grid-3", "moments")
    assert [decoders.resolve(way).fitted for way in ("lda", make, Still(), lambda: Still())] == [0, 0, 1, 1]
    assert decoders.resolve(make, {"gain": "2.5"}).make().gain == 2.5
    make.scheme = Scheme("position")
    assert decoders.resolve(make).needs.protocol == "waves"
    for decoder, options, words in [
        (make, {"gian": 1}, "gain"),
        (3, {}, "not a decoder"),
        ("lda+clean+clean", {}, "once"),
    ]:
        with pytest.raises(InputError, match=words):
            decoders.resolve(decoder, options)
