"""Stalls, backlogs and drift, on a clock that the test turns."""

import numpy as np
import pytest

from hal import Command, DecoderFault, DeviceFault, EmgBlock, Rig
from hal.safety import TimedGuard

FORWARD, STOP = Command(pronation=0.01), Command()


class Lab:
    """An armed rig under way. `stopped_at` is when the hand last came to a stand."""

    def __init__(self, rig):
        self.now, self.hand, self.stopped_at = 0.0, rig.prosthesis, None
        self.info, self.connect, self.close, self._fresh = rig.emg.info, rig.emg.connect, rig.emg.close, rig.emg.read
        self.guard = TimedGuard(self, rig.prosthesis, clock=lambda: self.now)

    def wait(self, seconds):
        """Let time pass, with the guard's patrol every 5 ms."""
        steps = max(round(seconds / 0.005), 1)
        for _ in range(steps):
            moving = any(self.hand.command)
            self.now += seconds / steps
            self.guard.patrol()
            if moving and not any(self.hand.command):
                self.stopped_at = self.now

    def read(self):
        self.wait(self._waiting_s)
        blocks = [self._fresh() for _ in range(self._frames)]
        return EmgBlock(np.concatenate([block.samples for block in blocks]), blocks[0].first)

    def turn(self, waiting_s=0.01, frames=1, deciding_s=0.0):
        self._waiting_s, self._frames = waiting_s, frames
        self.guard.emg.read()
        self.guard.state()
        self.wait(deciding_s)
        return self.guard.send(FORWARD)


@pytest.fixture
def lab(make_rig):
    rig = make_rig()
    lab = Lab(rig)
    with Rig(lab.guard.emg, lab.guard, rig.participant).connected():
        assert [lab.turn() for _ in range(101)][-1] == FORWARD
        lab.began = lab.now
        yield lab


@pytest.mark.parametrize("gap_s", [0.5, 1.5])
def test_a_gap_stops_the_hand_within_100_ms_and_is_a_fault(lab, gap_s):
    with pytest.raises(DeviceFault, match=f"No EMG came for {gap_s:.2f} s"):
        lab.turn(gap_s, frames=round(100 * gap_s))
    assert lab.stopped_at - lab.began < 0.1
    assert lab.hand.command == STOP


def test_after_a_gap_an_operator_can_rearm_even_if_the_loss_was_not_counted(lab):
    lab.guard.attended = True
    assert {lab.turn(0.5), *(lab.turn() for _ in range(150))} == {STOP}
    lab.guard.rearm()
    assert [lab.turn() for _ in range(200)][-1] == FORWARD


def test_a_backlog_that_comes_at_once_moves_nothing(lab):
    assert lab.turn(0.2, frames=20) == STOP
    assert lab.turn() == FORWARD
    assert lab.guard.pauses == 1


def test_a_backlog_that_comes_in_pieces_moves_nothing_until_it_is_caught_up(lab):
    sent = [lab.turn(0.2), *(lab.turn(0.0) for _ in range(19))]
    assert sent[:12] == [STOP] * 12
    assert sent[-1] == FORWARD


def test_a_stream_that_falls_ever_further_behind_is_a_fault(lab):
    with pytest.raises(DeviceFault, match="late"):
        for _ in range(1000):
            lab.turn(0.011)
    assert lab.stopped_at - lab.began < 1


@pytest.mark.parametrize("error", [0.003, -0.003])
def test_a_clock_that_is_a_little_off_is_no_fault(lab, error):
    assert {lab.turn(0.05 * (1 + error), frames=5) for _ in range(1200)} == {FORWARD}
    assert lab.guard.pauses == 0


def test_stalled_sensors_stop_the_hand_within_100_ms(lab):
    lab.hand.advance = lambda: None
    assert [lab.turn() for _ in range(9)][-1] == STOP
    with pytest.raises(DeviceFault, match="no readings"):
        for _ in range(30):
            lab.turn()


def test_a_late_command_is_not_sent(lab):
    assert lab.turn(deciding_s=0.1) == STOP
    lab.turn(0.0, frames=10)
    assert lab.turn() == FORWARD


def test_a_very_slow_decoder_is_a_fault(lab):
    assert lab.turn(deciding_s=0.5) == STOP
    assert lab.stopped_at - lab.began < 0.1
    with pytest.raises(DecoderFault, match=r"took 0\.50 s"):
        lab.turn()


def test_a_viewer_that_holds_up_the_loop_stops_the_hand(lab):
    lab.wait(0.5)
    assert lab.hand.history[-5:] == [STOP] * 5
    assert lab.stopped_at - lab.began < 0.1
    with pytest.raises(DeviceFault, match="loop stood still"):
        lab.turn(0.0, frames=50)


def test_a_slow_start_before_arming_is_no_fault(make_rig):
    rig = make_rig()
    lab = Lab(rig)
    with Rig(lab.guard.emg, lab.guard, rig.participant).connected():
        lab.turn(deciding_s=15)
        assert lab.turn(0.0, frames=1500) == STOP
        assert [lab.turn() for _ in range(101)][-1] == FORWARD
