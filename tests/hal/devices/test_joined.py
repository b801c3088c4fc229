"""Several EMG sources on one rig. Each sample's value is the time at which it was taken, so misalignment shows."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from hal import Command, DeviceFault, EmgBlock, EmgInfo, InputError, Rig
from hal.devices.joined.alignment import Alignment, Track
from hal.devices.joined.driver import JoinedSource
from hal.devices.pacing import Paced
from hal.devices.rigfile import RigFile
from hal.emulation import Bench
from hal.emulation.choice import choose, reaching
from hal.safety import Guard

TWO = """
[[emg]]
device = "muovi"
connect_timeout_s = 20
timeout_s = 20
channels = { a = 0, b = 1 }
[[emg]]
device = "trigno"
connect_timeout_s = 20
timeout_s = 20
channels = { a = 0, c = 1 }
[prosthesis]
device = "twin"
"""


def arrivals(true_hz, seconds, size, start_s=0.0, lose=(), counted=True):
    """When each block arrives, up to 5 ms late. `lose` has the numbers of blocks that never do."""
    rng, taken = np.random.default_rng(size), 0
    for number in range(int(seconds * true_hz / size)):
        times = start_s + (number * size + np.arange(size)) / true_hz
        if number not in lose:
            yield times[-1] + rng.uniform(0, 0.005), EmgBlock(times[:, None], number * size if counted else taken)
            taken += size


def joined(stated_hz, *streams):
    tracks = [Track(rate_hz, 1) for rate_hz in stated_hz]
    alignment, blocks, delays, adrift = Alignment(tracks), [], [], False
    events = [(now, number, block) for number, stream in enumerate(streams) for now, block in stream]
    for now, number, block in sorted(events, key=lambda event: event[:2]):
        tracks[number].add(block, now)
        if taken := alignment.take():
            blocks.append(taken)
            delays.append(now - taken.samples[-1].min())
            adrift |= alignment.adrift is not None
    return np.concatenate([block.samples for block in blocks]), blocks, max(delays), adrift


@pytest.mark.parametrize(("stated_hz", "error"), [(2000, 0.005), (2000, -0.005), (200, 0.003)])
def test_drifting_clocks_stay_together_and_nothing_piles_up(stated_hz, error):
    second = arrivals(stated_hz * (1 + error), 30, size=stated_hz // 75, start_s=0.4)
    samples, blocks, delay_s, adrift = joined([2000, stated_hz], arrivals(2000, 30, size=20), second)
    # Left alone, they would end 90 to 150 ms apart.
    assert np.abs(samples[:, 0] - samples[:, 1]).max() < 0.012
    assert np.diff(samples[:, 0]) == pytest.approx(0.0005)
    assert (blocks[0].first, delay_s < 0.04, adrift) == (0, True, False)


def test_a_source_of_the_same_rate_keeps_its_own_samples():
    second = list(arrivals(201, 5, size=2))
    samples = joined([200, 200], arrivals(200, 5, size=2), second)[0]
    assert np.isin(samples[:, 1], [block.samples for _, block in second]).all()


@pytest.mark.parametrize("losing", [0, 1])
def test_what_one_source_loses_is_counted_for_all(losing):
    streams = [arrivals(1000, 3, size=10, lose=range(100, 130) if number == losing else ()) for number in (0, 1)]
    samples, blocks, _, _ = joined([1000, 1000], *streams)
    assert sum(block.lost for block in blocks) == 300
    assert blocks[-1].first + len(blocks[-1].samples) == len(samples) + 300
    assert np.abs(samples[:, 0] - samples[:, 1]).max() < 0.006


def test_after_a_loss_that_no_counter_told_of_they_come_together_again():
    lossy = arrivals(1000, 4, size=10, lose=range(100, 120), counted=False)
    samples, _, _, adrift = joined([1000, 1000], arrivals(1000, 4, size=10), lossy)
    assert (np.abs(samples[-1000:, 0] - samples[-1000:, 1]).max() < 0.006, adrift) == (True, False)


@pytest.mark.parametrize("true_hz", [900, 1100])
def test_a_source_whose_rate_is_wrong_is_noticed(true_hz):
    assert joined([1000, 1000], arrivals(1000, 5, size=10), arrivals(true_hz, 5, size=10))[3]


def fail(block):
    raise DeviceFault("Its battery is empty.")


@pytest.mark.parametrize(
    ("spoil", "words"), [(fail, "battery"), (lambda block: block._replace(samples=0 * block.samples), "zeros")]
)
def test_one_failing_source_stops_the_hand_and_is_named(make_rig, spoil, words):
    big, small = make_rig(), make_rig(names=("x", "y"))
    guard = Guard(JoinedSource([Paced(big.emg), Paced(small.emg)], ["big", "small"]), big.prosthesis)
    with Rig(guard.emg, guard, big.participant).connected():
        while not any(guard.send(Command(grip=1))):
            guard.emg.read()
        small.emg.spoil = spoil
        with pytest.raises(DeviceFault, match=rf"EMG source 2 \(small\): .*{words}"):
            for _ in range(500):
                guard.emg.read()
        assert big.prosthesis.command == Command()
    assert not (big.emg.connected or small.emg.connected)


def test_two_devices_of_a_rig_file_are_emulated_and_read_as_one(make_rig, tmp_path):
    (tmp_path / "two.toml").write_text(TWO)
    rig = make_rig(rate_hz=2000, names=tuple("wxyz"))
    rig.emg.spoil = lambda block: block._replace(samples=block.samples + np.arange(4))
    chosen = choose((), RigFile.read(tmp_path / "two.toml"), rig.emg.info, free_ports=True)
    with Bench(rig, [chosen.emg]).in_background() as bench:
        (tmp_path / "two.toml").write_text(reaching(bench, chosen).to_toml())
        with closing(RigFile.read(tmp_path / "two.toml").emg.driver()) as emg:
            emg.connect()
            samples = np.concatenate([emg.read().samples for _ in range(20)])
    assert emg.info == EmgInfo(2000, ("a", "b", "2.a", "2.c"))
    assert samples.mean(axis=0) == pytest.approx([0, 1, 2, 3], abs=0.01)


def test_envelopes_and_raw_emg_do_not_mix(make_rig):
    raw, envelopes = make_rig().emg, make_rig().emg
    envelopes.info = replace(envelopes.info, envelopes=True)
    with pytest.raises(InputError, match="one kind"):
        JoinedSource([raw, envelopes], ["a", "b"]).info  # noqa: B018


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("c = 1", "c = 16", "number 2 .* 0 to 15"), ('"muovi"', '"twin"', "twin cannot be one of several")],
)
def test_a_mistake_names_its_source(tmp_path, old, new, words):
    (tmp_path / "two.toml").write_text(TWO.replace(old, new))
    with pytest.raises(InputError, match=words):
        RigFile.read(tmp_path / "two.toml")
