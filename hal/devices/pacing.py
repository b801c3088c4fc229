"""Holding a source that could run faster to the pace of the wall clock."""

import time

import numpy as np

from hal.emg import EmgBlock, EmgInfo
from hal.rig import EmgSource

LONGEST_BLOCK_S = 1.0


class Paced:
    """Hands over each block when its last sample would have been taken. A late reader gets all that is due."""

    def __init__(self, source: EmgSource) -> None:
        self._source = source
        self._start: float | None = None

    @property
    def info(self) -> EmgInfo:
        return self._source.info

    def connect(self) -> None:
        self._source.connect()

    def close(self) -> None:
        self._start = None
        self._source.close()

    def read(self) -> EmgBlock:
        asked = time.perf_counter()
        blocks = [self._source.read()]
        first, span_s = blocks[0].first, len(blocks[0].samples) / self.info.rate_hz
        if self._start is None:
            self._start = asked - first / self.info.rate_hz
        due = self._start + first / self.info.rate_hz + span_s
        while due + span_s < asked and len(blocks) * span_s < LONGEST_BLOCK_S:
            blocks.append(self._source.read())
            due += len(blocks[-1].samples) / self.info.rate_hz
        time.sleep(max(due - time.perf_counter(), 0.0))
        return EmgBlock(np.concatenate([block.samples for block in blocks]), first, sum(b.lost for b in blocks))
