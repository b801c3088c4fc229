import numpy as np

from hal.devices.emulators.amplifier import BURST_FRAMES
from hal.devices.emulators.converter import Converter
from hal.devices.faults import Faults
from hal.devices.lsl import library
from hal.devices.lsl.settings import LslSettings
from hal.emg import Array, EmgInfo
from hal.files.naming.labels import VOLTS, unit_key
from hal.motion import FRAME_HZ, ProsthesisState

MAX_HELD_FRAMES = 60 * FRAME_HZ


class LslEmulator:
    """An outlet of type EMG, in microvolts unless the config has a unit, that only this computer can discover."""

    def __init__(self, config: LslSettings, info: EmgInfo, faults: Faults) -> None:
        pylsl = library.load(network=False)
        self.config = config
        self._faults = faults
        wiring = config.wiring or {name: place for place, name in enumerate(info.names)}
        self._width = max(wiring.values()) + 1
        self._converter = Converter(info, wiring, info.rate_hz, self._width, faults)
        unit = config.unit or "microvolts"
        self._divisor = VOLTS[unit_key(unit)] / (config.unit_mv or 1.0)
        labels = {place: name for name, place in wiring.items()}
        stream = pylsl.StreamInfo(config.name or "myotwin", "EMG", self._width, info.rate_hz, "float32", "myotwin")
        stream.set_channel_labels([labels.get(place, f"unused{place}") for place in range(self._width)])
        stream.set_channel_units([unit] * self._width)
        self._outlet = pylsl.StreamOutlet(stream, max_buffered=10)
        self._held: list[Array] = []

    @property
    def in_use(self) -> bool:
        return self._outlet is not None and self._outlet.have_consumers()

    def listen(self) -> None:
        if "unplug" in self._faults and self.in_use:
            self.close()

    def emit(self, samples: Array, state: ProsthesisState) -> None:
        if not self.in_use:
            return
        samples, _ = self._converter.convert(samples)
        values = np.zeros((len(samples), self._width))
        values[:, self._converter.places] = samples / self._divisor
        self._held = [*self._held[-MAX_HELD_FRAMES:], values]
        if "backlog" in self._faults or ("bursts" in self._faults and len(self._held) < BURST_FRAMES):
            return
        if len(chunk := np.concatenate(self._held, dtype=np.float32)):
            self._outlet.push_chunk(chunk)
        self._held = []

    def close(self) -> None:
        self._outlet = None
