import numpy as np

from hal.devices.links import not_connected
from hal.emg import EmgBlock, frame_end
from hal.errors import DeviceFault, InputError
from hal.recording import Recording


class Replay:
    """Gives a recording's EMG 10 ms at a time, without waiting; `Paced` adds the clock."""

    def __init__(self, recording: Recording, loop: bool = False) -> None:
        if not recording.emg.size:
            raise InputError(f"{recording.name} has no EMG to replay.")
        self.info = recording.info
        self._recording = recording
        self._loop = loop
        self._frame: int | None = None

    def connect(self) -> None:
        self._frame = self._frame or 0

    def close(self) -> None:
        self._frame = None

    def read(self) -> EmgBlock:
        if self._frame is None:
            raise not_connected("replay")
        emg, rate_hz = self._recording.emg, self.info.rate_hz
        first, end = frame_end(self._frame - 1, rate_hz), frame_end(self._frame, rate_hz)
        if end > len(emg) and not self._loop:
            raise DeviceFault(
                f"{self._recording.name} ended after {self._recording.duration_s:.1f} s. "
                "Give a shorter --duration, or set loop = true."
            )
        self._frame += 1
        return EmgBlock(emg.take(np.arange(first, end), axis=0, mode="wrap"), first)
