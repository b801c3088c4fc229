"""The guard for a rig that runs in real time."""

import gc
import time
from collections.abc import Callable
from contextlib import ExitStack
from threading import Event, Thread

from hal.emg import EmgBlock
from hal.errors import DecoderFault
from hal.motion import Command, ProsthesisState
from hal.rig import EmgSource, Prosthesis
from hal.safety.deadman import Deadman
from hal.safety.guard import STOP, Guard
from hal.safety.interrupts import Interrupts
from hal.safety.lateness import Lateness
from hal.safety.limits import Limits

PATROL_S = 0.02
WARM_UP_FRAMES = 20  # a decoder may compile its kernels in these
WARM_UP_S = 60.0


class TimedGuard(Guard):
    """A `Guard` that also minds the clock: no command passes, or stays in force, once its EMG or sensors are stale.

    A thread stops the hand when the loop does not come round. If the hand offers a `stop_packet`, a second process
    does so when this one is killed or frozen.

    Attributes:
        pauses: How often motion was held back because something was late.
    """

    def __init__(
        self,
        emg: EmgSource,
        hand: Prosthesis,
        limits: Limits | None = None,
        *,
        end_hung_runs: bool = True,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        super().__init__(emg, hand, limits)
        self.pauses = 0
        self._end_hung_runs = end_hung_runs
        self._clock = clock
        self._helpers = ExitStack()
        self._deadman: Deadman | None = None
        self._moving = self._was_moving = False
        self._deciding_since: float | None = None

    def connect(self) -> None:
        if self._connected:
            return
        super().connect()
        if stop_packet := getattr(self.hand, "stop_packet", None):
            self._deadman = Deadman(stop_packet, self.limits.stop_after_s + 0.01)
            self._helpers.callback(self._deadman.close)
        self._interrupts = Interrupts()
        self._helpers.callback(self._interrupts.close)
        self._lateness = Lateness(self._rate_hz)
        self._asked_at = self._sampled_at = self._sensed_at = self._sent_at = self._clock()
        self._late_since: float | None = None
        self._deciding_since = None
        self._was_moving = False
        self._frames = self.pauses = 0
        self._helpers.callback(gc.unfreeze)
        closing = Event()
        patrol = Thread(target=self._patrol_until, args=(closing,), name="myotwin guard", daemon=True)
        patrol.start()
        self._helpers.callback(patrol.join)
        self._helpers.callback(closing.set)

    def close(self) -> None:
        self._deciding_since = None
        with self._helpers:
            try:
                super().close()
            finally:
                self._deadman = None

    def state(self) -> ProsthesisState:
        before = self._state if self._connected else None
        state = super().state()
        if before is not None:
            now = self._clock()
            if state.time_s != before.time_s:
                self._sensed_at = now
            elif now - self._sensed_at > self.limits.fault_after_s:
                self._doubt(f"The prosthesis has sent no readings for {now - self._sensed_at:.2f} s. Check its link.")
        return state

    def send(self, command: Command) -> Command:
        with self._lock:
            now = self._clock()
            since, self._deciding_since = self._deciding_since, None
            if since is not None:
                self._frames += 1
                if now - since > self.limits.fault_after_s:
                    self._doubt(f"The decoder took {now - since:.2f} s for one frame.", DecoderFault)
            self._sent_at = now
            sent = super().send(command)
            self._was_moving = any(sent)
            if reason := getattr(self.hand, "stopped_because", None):
                self._doubt(f"The served rig is stopped, until it is re-armed there. {reason}")
            return sent

    def _fresh_for_s(self) -> float:
        return min(self._sampled_at, self._sensed_at, self._sent_at) + self.limits.stop_after_s - self._clock()

    def _pass(self, command: Command) -> Command:
        if any(command) and self._fresh_for_s() <= 0:
            self.pauses += self._moving
            command = STOP
        # The second process must hear of a start before the hand does, and of a stop only after it.
        if any(command) and not self._moving and not self._beat(moving=True):
            command = STOP
        self._moving = any(command)
        sent = self.hand.send(command)
        self._beat(self._moving)
        return sent

    def _beat(self, moving: bool) -> bool:
        if self._deadman is None or self._deadman.beat(moving):
            return True
        self._deadman, self.attended = None, False
        self._fault("The process that stops the hand after a crash has ended. Start the run again.")
        return False

    def _read(self) -> EmgBlock:
        self._deciding_since = None
        self._asked_at = self._clock()
        if self._was_moving and (away_s := self._asked_at - self._sent_at) > self.limits.fault_after_s:
            self._was_moving = False
            self._doubt(f"The control loop stood still for {away_s:.2f} s while the prosthesis moved.")
        block = super()._read()
        self._deciding_since = self._clock()
        return block

    def _inspect(self, block: EmgBlock) -> EmgBlock:
        now, limits = self._clock(), self.limits
        if (waited_s := now - self._asked_at) > limits.fault_after_s:
            self._doubt(f"No EMG came for {waited_s:.2f} s. Check the amplifier's link.")
        age_s = self._lateness.measure(block.first + len(block.samples), now)
        if (span_s := len(block.samples) / self._rate_hz) > limits.stop_after_s:
            age_s += span_s  # a backlog goes through the decoder's filters, but moves nothing
        self._sampled_at = now - age_s
        if age_s <= limits.stop_after_s:
            self._late_since = None
        elif self._late_since is None:
            self._late_since = now
        elif now - self._late_since > limits.give_up_s:
            self._lateness.forgive()
            self._doubt(f"The EMG stays {age_s:.2f} s late. Check its rate and block size, and the computer's load.")
        return super()._inspect(block)

    def _await_quiet(self, block: EmgBlock, healthy: bool) -> None:
        super()._await_quiet(block, healthy and self._late_since is None)
        if self.armed:
            # A full collection among the scientific libraries' objects takes over 50 ms; this leaves them out of it.
            gc.freeze()

    def _patrol_until(self, closing: Event) -> None:
        while not closing.wait(min(PATROL_S, max(self._fresh_for_s(), 0.001)) if self._moving else PATROL_S):
            self.patrol()

    def patrol(self) -> None:
        """Stop a hand whose command has gone stale, and end a run whose decoder hangs. A thread does this often."""
        with self._lock:
            # The stop is repeated for as long as the loop is away, because a datagram can be lost.
            away = self._clock() - self._sent_at > self.limits.stop_after_s
            if away or (self._moving and self._fresh_for_s() <= 0):
                self.pauses += self._moving
                self._stop()
            patience_s = max(self.limits.give_up_s, WARM_UP_S if self._frames < WARM_UP_FRAMES else 0.0)
            since = self._deciding_since
            if self._end_hung_runs and since is not None and self._clock() - since > patience_s:
                self._deciding_since = None
                self._fatal = DecoderFault(f"The decoder hangs: it gave no command for {patience_s:g} s.")
                self.halt(str(self._fatal))
                self._interrupts.throw(self._fatal)
