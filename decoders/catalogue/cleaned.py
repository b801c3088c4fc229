"""`DECODER+clean`: the shared preprocessing, and the other aids, round any decoder."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from decoders.aids import Aids, Restraint, Standby
from decoders.base import Calibrated
from decoders.catalogue.confined import Confined
from decoders.catalogue.registry import is_built_in
from decoders.protocol import Decoder, name_of
from decoders.signal.channels import match_channels
from decoders.signal.cleaner import Cleaner, Cleaning
from decoders.signal.framer import Framer
from hal import DOFS, Command, EmgInfo, InputError, ProsthesisState
from hal.emg import Array


def clean(decoder: Decoder, cleaning: Cleaning | None = None, info: EmgInfo | None = None) -> Decoder:
    """Put the shared preprocessing in front of a decoder that is already fitted.

    Args:
        decoder: Any.
        cleaning: From `decoders.learning.fit_cleaning`. Without it mains and artefacts are taken out, but failed
            channels are not repaired.
        info: The channels that `cleaning` was fitted to.

    Returns:
        Another decoder, which can be saved if the first could. One that has the preprocessing is returned as it is.
    """
    if isinstance(decoder, Cleaned):
        return decoder
    if isinstance(decoder, Calibrated):
        if decoder.cleaning:
            return decoder
        if is_built_in(decoder):
            return _clean_built_in(decoder, cleaning, info)
    return Cleaned(decoder, cleaning, info)


def _clean_built_in(decoder: Calibrated[Any], cleaning: Cleaning | None, info: EmgInfo | None) -> Calibrated[Any]:
    if isinstance(decoder, Confined):
        whole = _clean_built_in(decoder.whole(), cleaning, info)
        return Confined(whole, decoder.scheme.dofs)
    if cleaning is None:
        cleaning = Cleaning()
    elif info:
        columns = match_channels(decoder.emg, info)
        cleaning = cleaning.of_channels(columns)
    kind = type(decoder)
    return kind(decoder.parameters, decoder.emg, decoder.fit, cleaning, decoder.donning)


class Cleaned:
    """A user's decoder, which gets whole frames of cleaned EMG. Its other attributes show through.

    Where no channel is measured the prosthesis stops, as with a built-in decoder. `spares` has a decoder for
    each channel that was calibrated without it, or none.
    """

    def __init__(
        self, decoder: Decoder, cleaning: Cleaning | None, info: EmgInfo | None, spares: Sequence[Decoder] = ()
    ) -> None:
        self._aids = Aids.of(cleaning or Cleaning())
        self.name = name_of(decoder) + self._aids.suffix_with(spares)
        self.decoder = decoder
        self._spares = spares
        self._calibrated = info
        self._stream: EmgInfo | None = None
        known = info or getattr(decoder, "emg", None)
        if isinstance(known, EmgInfo):
            self._adopt(known)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("decoder", "to_json", "decode"):  # those would leave the cleaning out
            raise AttributeError(name)
        return getattr(self.decoder, name)

    def bind(self, info: EmgInfo) -> None:
        """Adopt a stream. The decoder gets its channels in the order of the calibration."""
        self._adopt(info)
        for decoder in (self.decoder, *self._spares):
            bind = getattr(decoder, "bind", None)
            if callable(bind):
                bind(self._passed)

    def reset(self) -> None:
        if self._stream:
            self._adopt(self._stream)
        self.decoder.reset()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        if not self._stream:
            raise InputError(f"{self.name} does not know the EMG's rate yet. Call bind(info) first.")
        for frames, ends, _ in self._framer.cut(samples):
            self._cleaner.in_place(frames, ends)
            start = 0
            for number, end in enumerate(ends.tolist()):
                if end > start:
                    command = self._decide(frames[start:end], self._cleaner.replaced[number], state)
                    self._command = command if self._framer.measured[number] else Command()
                start = end
        return self._command

    def ignored_channels(self) -> set[str]:
        """The names of the stream's channels that cannot affect the present command."""
        if not self._stream:
            return set()
        ignored = {self._names[channel] for channel in self._cleaner.ignored()}
        unused = set(self._stream.names).difference(self._names)
        return ignored | unused

    def _decide(self, frame: Array, replaced: int, state: ProsthesisState) -> Command:
        command = self.decoder.step(frame.copy(), state)
        spare_decides = self._standby.see(replaced, lambda spare: spare.reset())
        if spare := self._standby.running:
            spared = spare.step(frame.copy(), state)
            command = spared if spare_decides else command
        restrained = self._aids.dead_zone or self._aids.lock
        if not (restrained and isinstance(command, Command) and all(map(isfinite, command))):
            return command  # the loop reports a bad one
        (speeds,) = self._restraint.advance(np.array([command], float), np.array([state.pose], float))
        return Command(*speeds.tolist(), grasp=command.grasp)

    def _adopt(self, info: EmgInfo) -> None:
        wanted = self._calibrated or info
        order = match_channels(wanted, info)
        self._stream = info
        self._passed = replace(wanted, rate_hz=info.rate_hz)
        self._framer = Framer(info, order)
        self._cleaner = Cleaner(self._passed, self._aids)
        self._standby = Standby(self._spares)
        self._restraint = Restraint(self._aids, DOFS)
        self._names = [info.names[column] for column in order]
        self._command = Command()
