"""`delay_ms`: a pure delay between the decoder and the guard."""

from collections import deque

from hal import Command
from hal.motion import FRAME_HZ
from twin.conditions import MAX_DELAY_MS

_FRAME_MS = 1000 / FRAME_HZ
_HISTORY = round(MAX_DELAY_MS / _FRAME_MS) + 2


class CommandDelay:
    """Holds the decoder's commands back by `delay_ms`. It sits before the guard, so it never delays a stop."""

    def __init__(self) -> None:
        self.delay_ms = 0.0
        self._history = deque([Command()] * _HISTORY, maxlen=_HISTORY)  # newest first

    def __call__(self, command: Command) -> Command:
        """Take this frame's command, and return the one that is due. Call it once in every frame.

        Args:
            command: What the decoder answered.

        Returns:
            The command of `delay_ms` ago, interpolated between frames.
        """
        self._history.appendleft(command)
        if not self.delay_ms:
            return command
        frames, share = divmod(self.delay_ms / _FRAME_MS, 1)
        newer = self._history[int(frames)]
        if not share:
            return newer
        older = self._history[int(frames) + 1]
        between = (new + share * (old - new) for new, old in zip(newer, older, strict=True))
        return Command(*between, grasp=older.grasp)
