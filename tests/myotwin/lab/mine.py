"""A lab's decoders, good and bad. Each notes beside this file that it was made, and from which recording."""

import os
from pathlib import Path
from zlib import crc32

from hal import Command

HERE = Path(__file__).parent


class Steady:
    """Flexes to the target of quick.py, whatever the EMG. With a dead first channel, it meets `trouble`."""

    def __init__(self, recordings, trouble=lambda: None):
        with (HERE / "made.log").open("a") as log:
            print(crc32(recordings[0].emg.tobytes()), file=log)
        print("a decoder may print")
        self.trouble = trouble

    def reset(self):
        pass

    def step(self, samples, state):
        if state.time_s > 4.5 and not samples[:, 0].any():
            self.trouble()
        return Command(flexion=0.8 * (state.flexion < 0.48))


def make(recordings):
    return Steady(recordings)


def raises(recordings):
    return Steady(recordings, lambda: 1 / 0)


def dies(recordings):
    return Steady(recordings, lambda: os._exit(7))


def dies_once(recordings):
    def die():
        if not (HERE / "died").exists():
            (HERE / "died").write_text(str(os.getpid()))
            os._exit(7)

    return Steady(recordings, die)


def interrupted(recordings):
    def interrupt():
        raise KeyboardInterrupt

    return Steady(recordings, interrupt)


def unfit(recordings):
    raise ValueError("=nothing to learn")
