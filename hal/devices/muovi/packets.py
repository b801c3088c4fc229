"""The Muovi's one-byte command and its frames."""

from hal.devices.frames import FrameLayout

START, STOP = b"\x09", b"\x08"
EMG_BIT, STREAM_BIT = 0x08, 0x01
EMG_RATE_HZ, EEG_RATE_HZ = 2000, 500
MV_PER_COUNT = 0.0002861
EXTRA_CHANNELS = 6  # a quaternion, the trigger and buffer, the counter


def layout(electrodes: int, emg: bool = True) -> FrameLayout:
    channels = electrodes + EXTRA_CHANNELS
    return FrameLayout(channels, ">i2" if emg else ">i3", MV_PER_COUNT, counter=channels - 1)
