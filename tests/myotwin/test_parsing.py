import pytest

from hal import InputError
from myotwin.inputs.parsing import pairs


def test_a_comma_parts_pairs_only_before_a_key():
    given = ["muscles=FCR,ECRL, tendon = rigid", "limb=a=b.json", "tendon=rigid"]
    assert pairs("--option", given) == {"muscles": "FCR,ECRL", "tendon": "rigid", "limb": "a=b.json"}
    assert pairs("--coordinate", ["elbow=,grip=a+b"], may_be_empty=True) == {"elbow": "", "grip": "a+b"}


@pytest.mark.parametrize(
    "line",
    [
        "run reach --set",
        "emulate muovi --duration 0 --free-ports --set",
        "calibrate --out d.json --option",
        "kinematics arm.trc --out a.csv --marker",
        "model --out a.json --coordinate",
    ],
)
def test_every_command_refuses_the_same_mistakes(command, line):
    for text, cause in (("cable", "KEY=VALUE"), ("=1", "KEY=VALUE"), ("cable=0,cable=1", "several values")):
        ended = command(f"{line} {text}")
        assert (ended.code, cause in ended.err, line.split()[-1] in ended.err) == (2, True, True), ended.err


def test_a_value_is_needed_unless_empty_means_something():
    with pytest.raises(InputError, match="KEY=VALUE"):
        pairs("--set", ["cable="])
