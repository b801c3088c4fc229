import numpy as np
import pytest

from hal.files import read
from hal.signal.envelopes import are_envelopes
from twin import Twin
from twin.person.amplifier import EnvelopeAmplifier
from twin.person.electrodes import LAYOUTS, layout_of

RATE_HZ = 2000


def detected(signal):
    return EnvelopeAmplifier(1, RATE_HZ, np.random.default_rng(0)).convert(signal[:, None], np.zeros(1))[:, 0]


def tone(hertz):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(3 * RATE_HZ) / RATE_HZ)


def test_the_envelope_is_the_mean_rectified_signal_of_its_band():
    assert detected(tone(210))[-1] == pytest.approx(0.5 * 2 / np.pi, rel=0.1)
    assert max(detected(tone(hertz))[-1] for hertz in (10, 50)) < 0.001


def test_it_falls_as_fast_as_a_real_13e200_can(shared):
    real = np.maximum(read(shared / "data" / "envelopes" / "s1" / "train-1.csv.gz").emg, 1)
    falls = (real[20:] / real[:-20])[real[20:] > 800]  # over 0.2 s, well above the noise
    ours = detected(np.r_[tone(210), np.zeros(RATE_HZ)])[round(3.1 * RATE_HZ) :]
    assert ours[RATE_HZ // 5] / ours[0] == pytest.approx(np.percentile(falls, 2), rel=0.1)


def test_the_twins_envelopes_pass_for_real_ones(record):
    rest, flexed = (record(effort, electrodes="envelopes", rate_hz=500) for effort in ({}, {"flexion": 0.4}))
    assert are_envelopes(np.vstack([rest, flexed]), 500)
    assert rest.min() >= 0
    assert flexed[:, 5].mean() > 8 * rest[:, 5].mean()


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout not in ("grid-2", "grid-3")])
def test_a_layout_is_recognised_from_its_stream(layout):
    assert layout_of(Twin(electrodes=layout).emg.info) == layout
