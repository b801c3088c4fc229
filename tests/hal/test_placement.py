import pytest

from hal.signal.placement import is_ring


def numbered(form, numbers):
    return [form.replace("#", str(number)) for number in numbers]


RINGS = {
    "an armband": numbered("emg#", range(1, 9)),
    "counted from 0, past 9": numbered("#", range(12)),
    "lettered": list("abcdef"),
    "lettered after a name": ["Myo A", "Myo B", "Myo C", "Myo D"],
    "with a dead channel left out": numbered("emg#", [1, 2, 3, 5, 6, 7, 8]),
    "every other electrode": numbered("ch# (mV)", [1, 3, 5, 7]),
    "counted backwards": numbered("emg#", [4, 3, 2, 1]),
    "numbered twice": numbered("Sensor #: EMG #", range(1, 7)),
    "with the device's number": numbered("Band2 EMG#", range(1, 9)),
}
OTHERS = {
    "too few": numbered("emg#", [1, 2, 3]),
    "a grid without places": numbered("ch#", range(1, 65)),
    "one row of a grid": numbered("G1r1c#", range(1, 9)),
    "rows and columns": ["r1c1", "r1c2", "r2c1", "r2c2"],
    "muscles that we know": ["FCR", "FCU", "ECR", "ECU"],
    "muscles that we do not know": ["deltoid", "pectoralis", "trapezius", "latissimus"],
    "numbered muscles": ["1 deltoid", "2 pectoralis", "3 trapezius", "4 latissimus"],
    "along one muscle": numbered("FCR#", range(1, 5)),
    "out of order": numbered("emg#", [1, 10, 2, 3, 4, 5, 6, 7, 8, 9]),
    "two armbands": numbered("emg#", range(1, 9)) + numbered("2.emg#", range(1, 9)),
}


@pytest.mark.parametrize("case", RINGS)
def test_channels_that_are_counted_off_are_a_ring(case):
    assert is_ring(RINGS[case])


@pytest.mark.parametrize("case", OTHERS)
def test_other_channels_are_no_ring(case):
    assert not is_ring(OTHERS[case])
