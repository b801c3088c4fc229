"""The object tasks with the virtual user, EMG and a calibrated decoder."""

import pytest

import scenarios
from hal import InputError

SETUP = scenarios.Setup(subject="il1")


@pytest.mark.parametrize("decoder", ["classic", "nms"])
def test_one_script_serves_switched_and_simultaneous_control(calibrated, decoder):
    result = scenarios.run("clothespin", calibrated(decoder, "il1"), SETUP, duration_s=60, response=False)
    assert result.fault is None
    assert sum(trial["success"] for trial in result.trials) >= 1


def test_a_posture_is_refused_before_calibration():
    with pytest.raises(InputError, match="moves the arm itself"):
        scenarios.check("egg", conditions={"posture": "e0s0"})
