"""The guard: it arms on quiet EMG, limits every command, and holds a stop after a fault."""

from math import isfinite
from threading import RLock

import numpy as np

from hal.emg import EmgBlock, EmgInfo
from hal.errors import DeviceFault
from hal.motion import Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo
from hal.rig import EmgSource, Prosthesis, info_of
from hal.safety.arming import Arming
from hal.safety.limits import Limiter, Limits
from hal.safety.saturation import Saturation
from hal.safety.signs import NOT_FINITE, StreamFaults, listed
from hal.safety.watched import WatchedDecoder

STOP = Command()


class Guard:
    """A prosthesis that moves only while its EMG can be trusted. Read the EMG through `emg`.

    It is waiting for quiet EMG, armed, or stopped; only `rearm` leads from stopped back to waiting.
    It counts time in samples and starts no thread, so a simulated run repeats bit for bit. It lets a bad decoder run,
    so that it can be scored: use `TimedGuard` wherever a part of the rig is real.

    Args:
        emg: The source of the EMG.
        hand: The prosthesis.
        limits: The settings; by default, those that allow all its travel and speed.

    Attributes:
        emg: The source, watched.
        hand: The prosthesis behind the guard.
        limits: The settings.
        armed: Whether commands pass.
        reason: Why it is stopped, or None.
        attended: Set this if an operator can call `rearm`. Otherwise a fault ends the run, as a `DeviceFault`.
        trouble: What was wrong with the latest block of EMG, or None. A source may report its own, under this name.
    """

    _checks_decoder = False

    def __init__(self, emg: EmgSource, hand: Prosthesis, limits: Limits | None = None) -> None:
        from hal.safety.scans import compile_scans

        compile_scans()
        self.emg: EmgSource = _WatchedEmg(emg, self)
        self.hand = hand
        self.limits = limits or Limits()
        self.armed = False
        self.reason: str | None = None
        self.attended = False
        self.trouble: str | None = None
        self._source = emg
        self._lock = RLock()
        self._connected = False
        self._fatal: DeviceFault | None = None
        self._decoder: WatchedDecoder | None = None
        self._emg_commands = True
        self._saturation_stops = 0
        self._saturated: dict[str, None] = {}

    @property
    def dofs(self) -> tuple[str, ...]:
        """The hand's."""
        return self.hand.dofs

    @property
    def info(self) -> ProsthesisInfo:
        """The hand's description."""
        return info_of(self.hand)

    @property
    def paused(self) -> bool:
        """Whether it is armed, but holds the prosthesis still because of saturation."""
        return self.armed and self._saturation.holding

    @property
    def status(self) -> str:
        """One line for the operator."""
        if self.reason is not None:
            return f"Stopped. {self.reason}"
        if not self._connected:
            return "Not connected."
        if not self.armed:
            return f"Waiting for a second of quiet EMG. {self._arming.complaint}"
        if self.paused:
            return f"Paused. The EMG is saturated on {listed(self._saturation.channels)}."
        return "Armed."

    @property
    def notes(self) -> list[str]:
        """What has held the prosthesis back since `connect`, short of a fault, and any `notes` of its driver."""
        notes = list(getattr(self.hand, "notes", ()))
        if count := self._saturation_stops:
            channels = listed(list(self._saturated))
            times = "once" if count == 1 else f"{count} times"
            notes.append(f"The guard paused the prosthesis {times}, because the EMG was saturated on {channels}.")
        return notes

    def watch(self, decoder: object | None) -> None:
        """Name the decoder whose commands will be sent. Call it once that is bound to the stream, before any read.

        Args:
            decoder: The guard uses its `calibration_levels`, `ignored_channels()` and `scheme`, where it has them.
                None says that no command will come from the EMG, as in a calibration, so saturation stops nothing.
        """
        with self._lock:
            self._emg_commands = decoder is not None
            self._decoder = None if decoder is None else WatchedDecoder(decoder)
            if self._connected:
                self._expect_emg()

    def connect(self) -> None:
        """Connect the hand, after `emg`, and start waiting for quiet EMG.

        Raises:
            DeviceFault: The hand cannot be reached.
        """
        if self._connected:
            return
        self.hand.connect()
        self._rate_hz = self._source.info.rate_hz
        self._limit = Limiter(self.limits, self.info)
        self._state = self.hand.state()
        self._heard_s = self._waited_s = 0.0
        self._saturation_stops = 0
        self._saturated.clear()
        self.reason = self._fatal = None
        self._expect_emg()
        self._connected = True

    def close(self) -> None:
        """Stop the hand, and close it."""
        with self._lock:
            self._stop()
            self.armed = self._connected = False
            self.hand.close()

    def state(self) -> ProsthesisState:
        """The hand's latest readings. Readings that are not finite stop it.

        Raises:
            DeviceFault: The hand is not connected, or its link has failed.
        """
        with self._lock:
            state = self._state = self.hand.state()
        if not isfinite(sum(state)):
            self._fault("The prosthesis reports readings that are not finite.")
        return state

    def send(self, command: Command) -> Command:
        """Pass a command on, within the limits; or a stop, unless the guard is armed and the EMG is sound.

        Args:
            command: The decoder's answer to the latest block, also while the guard is not armed.

        Returns:
            What the hand was really sent.

        Raises:
            DeviceFault: The hand is not connected, or its link has failed.
        """
        with self._lock:
            if not self._connected:
                raise DeviceFault("The prosthesis is not connected. Call connect() first.")
            if not isfinite(sum(command)):
                self._fault(f"A command is not finite: {command}")
            elif self.armed and (self._saturation.idle or not self._is_saturated(command)):
                return self._pass(self._limit(command, self._state))
            elif self._decoder and not self.armed:
                self._decoder.remember(command, self._state, self._heard_s)
            return self._pass(STOP)

    def rehearse(self, command: Command) -> None:
        """Take note of the decoder's command, as `send` does before arming, and send a stop in its place."""
        with self._lock:
            if self._decoder and self.armed:
                self._decoder.remember(command, self._state, self._heard_s)
            self.send(STOP if self.armed else command)

    def resting_motion(self) -> str | None:
        """In words, any clear motion that the watched decoder commanded in its last second that moved nothing."""
        return self._decoder.motion(self.dofs, self.limits) if self._decoder else None

    def halt(self, reason: str = "The operator pressed stop.") -> None:
        """Stop now, and until `rearm`. Any thread may call it.

        Args:
            reason: What `reason` and `status` will say, unless the guard is stopped already.
        """
        with self._lock:
            self.armed = False
            self.reason = self.reason or reason
            self._stop()

    def rearm(self) -> None:
        """The operator's consent to move again, after another second of healthy, quiet EMG. Any thread may call it."""
        with self._lock:
            if self._connected and self.reason is not None:
                self._arming.restart()
                self._waited_s = 0.0
                self.reason = None

    def _expect_emg(self) -> None:
        checked = self._decoder if self._checks_decoder else None
        self._arming = Arming(self._source.info, self.hand.dofs, self.limits, checked)
        self._stream_faults = StreamFaults(self._arming.info)
        self.armed = False

    def _is_saturated(self, command: Command) -> bool:
        saturation = self._saturation
        was_holding = saturation.holding
        saturation.judge(command, self._decoder.ignored_channels if self._decoder else tuple)
        if saturation.holding and not was_holding:
            self._saturation_stops += 1
            self._saturated.update(dict.fromkeys(saturation.channels))
        if saturation.lasts:
            self._fault(
                f"The EMG stays saturated on {listed(saturation.channels)}. "
                "Check the leads, the electrodes' contact and the reference electrode, or lower the gain."
            )
        return saturation.holding or saturation.unexplained

    def _pass(self, command: Command) -> Command:
        """The one way to the hand."""
        return self.hand.send(command)

    def _stop(self) -> None:
        if self._connected:
            try:
                self._pass(STOP)
            except Exception as error:  # another's driver may raise anything, and must not end the thread that stops it
                self._fatal = self._fatal or DeviceFault(f"The stop could not be sent. {error}")

    def _fault(self, reason: str, kind: type[DeviceFault] = DeviceFault) -> None:
        """Stop. The error, if any, waits for the next read, so that sending a stop never raises it."""
        with self._lock:
            if not self.attended:
                self._fatal = self._fatal or kind(reason)
            self.halt(reason)

    def _fault_if_armed(self, reason: str, kind: type[DeviceFault] = DeviceFault) -> None:
        """Before arming, the quiet second only starts again: many devices begin with zeros or a gap."""
        with self._lock:
            if self.armed:
                self._fault(reason, kind)
            else:
                self._arming.restart(reason)

    def _read(self) -> EmgBlock:
        if self._fatal:
            raise self._fatal
        try:
            block = self._source.read()
            if self._connected and len(block.samples):
                block = self._inspect(block)
        except BaseException as error:
            kept_waiting = self._connected and not self.armed and self.reason is None and self._waited_s > 1
            self.halt(str(error) or "The run was interrupted.")
            if kept_waiting and type(error) is DeviceFault:
                raise DeviceFault(f"{error} The guard had not armed. {self._arming.complaint}") from error
            raise
        if self._fatal:
            raise self._fatal
        return block

    def _inspect(self, block: EmgBlock) -> EmgBlock:
        self._heard_s += len(block.samples) / self._rate_hz
        trouble = self._stream_faults.find(block.samples)
        if trouble is NOT_FINITE:
            # One NaN would stay in a decoder's filters for good.
            block = block._replace(samples=np.nan_to_num(block.samples, posinf=0.0, neginf=0.0))
        elif block.lost > self.limits.fault_after_s * self._rate_hz:
            trouble = f"{block.lost / self._rate_hz:.2f} s of EMG were lost. Check the amplifier's link."
        trouble = self.trouble = getattr(self._source, "trouble", None) or trouble
        if trouble:
            self._fault_if_armed(trouble)
        if not self.armed:
            self._await_quiet(block, healthy=trouble is None)
        elif self._emg_commands:
            self._saturation.add(block.samples)
        return block

    def _await_quiet(self, block: EmgBlock, healthy: bool) -> None:
        with self._lock:
            if self.reason is not None:
                return
            arming = self._arming
            if healthy and (rest := arming.quiet_second(block.samples)) is not None:
                self._saturation = Saturation(arming.info, rest, arming.loudest)
                if self._emg_commands:  # a lead may be swinging already
                    self._saturation.add(rest[-len(rest) // 10 :])
                self.armed = True
            self._stream_faults.envelopes = arming.info.envelopes
            # A backlog, as after a slow start, must not use up the wait.
            self._waited_s += min(len(block.samples) / self._rate_hz, self.limits.fault_after_s)
            if not self.armed and self._waited_s > self.limits.arm_within_s:
                self._give_up_waiting()

    def _give_up_waiting(self) -> None:
        self._fault(f"The guard could not arm in {self.limits.arm_within_s:g} s. {self._arming.complaint}")


class _WatchedEmg:
    def __init__(self, source: EmgSource, guard: Guard) -> None:
        self.connect = source.connect
        self.close = source.close
        self.read = guard._read
        self._source = source

    @property
    def info(self) -> EmgInfo:
        return self._source.info
