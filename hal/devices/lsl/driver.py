from time import perf_counter
from typing import Any

import numpy as np

from hal.devices.links import not_connected, silence
from hal.devices.lsl import library
from hal.devices.lsl.settings import LslSettings
from hal.emg import EmgBlock, EmgInfo
from hal.errors import DeviceFault
from hal.files.naming.labels import VOLTS, unit_key
from hal.motion import FRAME_HZ

BUFFER_S = 10


class LslStream:
    """Time stamps are ignored: they may be the sender's arrival times, so they do not tell loss from jitter."""

    device = "LSL stream"

    def __init__(self, config: LslSettings) -> None:
        self._config = config
        self._lsl = library.load(config.network)
        self._inlet: Any = None
        self._info: EmgInfo | None = None

    @property
    def info(self) -> EmgInfo:
        while self._info is None:
            self.connect()
            self.close()
        return self._info

    def connect(self) -> None:
        if self._inlet is not None:
            return
        timeout_s = self._config.connect_timeout_s
        try:
            inlet = self._lsl.StreamInlet(self._find(), max_buflen=BUFFER_S, recover=False, as_numpy=True)
            self._describe(inlet.info(timeout_s))
            inlet.open_stream(timeout_s)
        except (RuntimeError, TimeoutError) as error:
            raise DeviceFault(f"The {self.device} cannot be opened ({error}). Restart its sender.") from error
        self._inlet, self._position = inlet, 0

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
            self._inlet = None

    def read(self) -> EmgBlock:
        if self._inlet is None:
            raise not_connected(self.device)
        timeout_s = self._config.timeout_s if self._position else self._config.connect_timeout_s
        deadline, least = perf_counter() + timeout_s, max(1, int(self.info.rate_hz / FRAME_HZ))
        chunks, count = [], 0
        try:
            # Short waits, because Ctrl-C cannot break into liblsl.
            while count < least or self._inlet.samples_available() >= least:
                if count < least and perf_counter() > deadline:
                    raise silence(self.device, timeout_s, ever=self._position > 0)
                wanted = max(least - count, self._inlet.samples_available())
                chunk, stamps = self._inlet.pull_chunk(0.05, max_samples=wanted + least, min_samples=wanted)
                if len(stamps):
                    chunks.append(chunk)
                    count += len(stamps)
        except RuntimeError as error:
            raise DeviceFault(f"The link to the {self.device} broke. Check the program that sends it.") from error
        first, self._position = self._position, self._position + count
        samples = np.concatenate(chunks).take(self._places, axis=1) * self._scales
        return EmgBlock(self._config.in_own_unit(samples), first)

    def _find(self) -> Any:
        key, value = ("name", self._config.name) if self._config.name else ("type", "EMG")
        found = self._lsl.resolve_byprop(key, value, 1, self._config.connect_timeout_s)
        if not found:
            elsewhere = "" if self._config.network else " If it is on another computer, set network = true."
            raise DeviceFault(f"No {self.device} has the {key} {value!r}. Start the program that sends it.{elsewhere}")
        # A search ends with its first answer; a second look hears the others.
        found = self._lsl.resolve_byprop(key, value, 2, 0.2) or found
        if len(found) > 1:
            names = ", ".join(sorted(stream.name() for stream in found))
            raise DeviceFault(f"Several LSL streams have the {key} {value!r} ({names}). Give a name that only one has.")
        return found[0]

    def _describe(self, stream: Any) -> None:
        if stream.channel_format() == self._lsl.cf_string or not stream.nominal_srate():
            raise DeviceFault(f"The {self.device} {stream.name()!r} is not numbers at a regular rate. Name another.")
        config, count = self._config, stream.channel_count()
        config.check_wiring(count)
        labels, units = _metadata(stream, "label"), _metadata(stream, "unit")
        if not all(labels) or len(set(labels)) < count:
            labels = [f"emg{number + 1}" for number in range(count)]
        wiring = config.wiring or {label: place for place, label in enumerate(labels)}
        self._places = list(wiring.values())
        scales = [VOLTS.get(unit_key(config.unit or units[place])) for place in self._places]
        self._scales = np.array([scale or 1.0 for scale in scales])
        known = tuple("mV" if scale and config.unit_mv is None else "" for scale in scales)
        self._info = EmgInfo(stream.nominal_srate(), tuple(wiring), known, config.envelopes)


def _metadata(stream: Any, field: str) -> list[str]:
    """Each channel's entry, empty where there is none."""
    values, channel = [], stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        values.append(channel.child_value(field))
        channel = channel.next_sibling()
    return values
