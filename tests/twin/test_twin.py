import numpy as np
import pytest

from hal import DeviceFault, Goal, InputError
from twin import Twin

ZERO = {"load_kg": 0, "cable": 0, "stretch": 0, "taps": 0, "mains": 0, "shift_mm": 0, "fatigue": 0, "day": 0}


def emg(frames=100, seed=0, **conditions):
    twin = Twin(seed=seed)
    if conditions:
        twin.set(**conditions)
    twin.user.show(Goal(effort={"flexion": 0.3}))
    with twin.rig.connected():
        return np.vstack([twin.emg.read().samples for _ in range(frames)])


def test_a_seed_repeats_and_another_differs():
    assert np.array_equal(emg(), emg())
    assert not np.array_equal(emg(), emg(seed=1))


def test_at_zero_a_disturbance_changes_nothing():
    assert np.array_equal(emg(), emg(**ZERO, posture="e90s0", dead="none", lift_off="none", mains_hz="60"))


def test_one_disturbance_leaves_another_as_it_was():
    # The amplifier is linear within its range, so each artefact can be had by subtraction.
    cable_alone = emg(300, cable=0.2) - emg(300)
    cable_beside_mains = emg(300, cable=0.2, mains=0.5) - emg(300, mains=0.5)
    assert np.abs(cable_alone).max() > 0.2
    assert np.abs(cable_alone - cable_beside_mains).max() < 0.005


def test_a_dead_channel_is_zero_and_the_others_are_untouched():
    healthy, dead = emg(), emg(dead="fcr")
    assert not dead[:, 5].any()
    assert np.array_equal(np.delete(healthy, 5, 1), np.delete(dead, 5, 1))


def test_a_load_makes_the_elbow_flexors_work():
    def brachialis(load_kg):
        twin = Twin()
        twin.set(load_kg=load_kg)
        twin.advance_person()
        return twin.person.drive.excitation[twin.person.anatomy.names.index("BRA")]

    assert brachialis(0) < 0.6 * brachialis(1.5)


def test_blocks_follow_each_other_at_an_awkward_rate():
    twin = Twin(rate_hz=1259.26)
    blocks = [twin.advance_person() for _ in range(200)]
    assert [block.first for block in blocks[1:]] == np.cumsum([len(b.samples) for b in blocks[:-1]]).tolist()
    assert blocks[-1].first + len(blocks[-1].samples) == 2518


def test_reading_before_connecting_is_a_fault():
    with pytest.raises(DeviceFault, match="connect"):
        Twin().emg.read()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cabel": 1}, "Did you mean 'cable'"),
        ({"cable": "2"}, "range is 0 to 1"),
        ({"load_kg": "nan"}, "range is 0 to 5"),
        ({"load_kg": "heavy"}, "valid number"),
        ({"posture": "sitting"}, "e90s90"),
        ({"dead": "TRI"}, "Known: BIC, PT"),
        ({"mains_hz": 55}, "50 or 60"),
    ],
)
def test_a_bad_condition_is_explained_and_changes_nothing(changes, message):
    twin = Twin()
    with pytest.raises(InputError, match=message):
        twin.set(mains=1, **changes)
    assert twin.conditions.mains == 0


@pytest.mark.parametrize(
    "arguments", [{"rate_hz": 50}, {"rate_hz": 10_000, "electrodes": "grid-3"}, {"electrodes": "x"}]
)
def test_limits_are_refused(arguments):
    with pytest.raises(InputError):
        Twin(**arguments)
