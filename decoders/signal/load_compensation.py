"""Load compensation: telling the muscle activity that carries a load from intent.

Nobody holds a weight without the elbow's flexors. Once their channel has not rested for some seconds, and the forearm
has worked along with it, the least that each channel did in that time is its tone, and is taken off.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoders.saved import Strict
from hal.emg import Array
from hal.kernels import kernel, subkernel

BLOCK_FRAMES = 50  # minima are kept for each half second


class LoadCompensation(Strict):
    """How tone is recognised and taken off. Inputs are in shares of maximal contraction.

    Attributes:
        channel: The elbow flexor's, from 0.
        working: Its input when it no longer counts as resting.
        blocks: Half seconds of work before there is a tone, and the most that are remembered.
        ratios: The flexor's tone over the others' mean lies between these in carrying. Lower is a forearm movement
            that leaks into its channel; higher is supination, or an arm that is held out.
        alone: The greatest tone then. It is small, so that a long supination still gets through.
        most: The greatest tone. If the others' mean is greater, it is a strong grip and no tone at all.
        margin: What is taken off, over the tone. It is above 1 because a tone wanders above its least value.
        intent: What the margin leaves, summed over channels, when a movement is surely meant.
        moving_margin: The margin at twice that and beyond, so that a meant movement is not slowed.
    """

    channel: int = Field(ge=0)
    working: float = Field(ge=0)
    blocks: tuple[int, int] = (6, 10)
    ratios: tuple[float, float] = (0.1, 3.5)
    alone: float = Field(default=0.0, ge=0, le=1)
    most: float = Field(default=0.2, ge=0, le=1)
    margin: float = Field(default=2.4, ge=0, le=10)
    intent: float = Field(default=0.15, ge=0.001, le=100)
    moving_margin: float = Field(default=0.8, ge=0, le=10)


LOAD = np.dtype(
    [("channel", "i8"), ("frames", "i8"), ("blocks", "i8", 2), ("ratios", "f8", 2)]
    + [(name, "f8") for name in ("working", "alone", "most", "margin", "intent", "moving_margin")]
)
"""The settings, and for how many `frames` the elbow flexor has been working."""
TONES = -1


class LoadState(NamedTuple):
    """One `LOAD`, or none if there is no compensation; and a row of minima for each block, then the row `TONES`."""

    load: NDArray[np.void]
    minima: Array


def load_state(settings: LoadCompensation | None, channels: int) -> LoadState:
    """The state at rest. Raises ValueError if the settings do not suit so many channels."""
    if settings is None:
        return LoadState(np.zeros(0, LOAD), np.zeros((1, channels)))
    if settings.channel >= channels or not 2 <= settings.blocks[0] <= settings.blocks[1] <= 1000:
        raise ValueError(
            "the load compensation, `carrying`, needs one of the channels, and rising blocks from 2 to 1000"
        )
    load = np.zeros(1, LOAD)
    for name, value in settings:
        load[name] = value
    return LoadState(load, np.zeros((settings.blocks[1] + 1, channels)))


@kernel
def compensate_frame(state: LoadState, inputs: Array, relieved: Array) -> None:
    """Copy the channels' `inputs` to `relieved`, less their tones."""
    load, minima = state.load[0], state.minima
    load.frames = load.frames + 1 if inputs[load.channel] > load.working else 0
    block, into = divmod(load.frames, BLOCK_FRAMES)
    row = (block - 1) % load.blocks[1]
    for c in range(len(inputs)):
        minima[row, c] = inputs[c] if into == 0 else min(minima[row, c], inputs[c])
    if block < load.blocks[0]:
        _find_tones(load, minima, 0)
    elif into == 0:
        _find_tones(load, minima, min(block - 1, load.blocks[1]))  # the first block saw the onset
    left = 0.0
    for c in range(len(inputs)):
        left += max(inputs[c] - load.margin * minima[TONES, c], 0.0)
    meant = min(max(left / load.intent - 1.0, 0.0), 1.0)
    margin = load.margin + meant * (load.moving_margin - load.margin)
    for c in range(len(inputs)):
        relieved[c] = max(inputs[c] - margin * minima[TONES, c], min(inputs[c], 0.0))


@subkernel
def _find_tones(load: Any, minima: Array, blocks: int) -> None:
    """Each channel's least value in so many blocks, if together they look like carrying; otherwise zeros."""
    channels, others = minima.shape[1], 0.0
    for c in range(channels):
        least = minima[0, c] if blocks else 0.0
        for block in range(1, blocks):
            least = min(least, minima[block, c])
        minima[TONES, c] = max(least, 0.0)
        others += minima[TONES, c] * (c != load.channel) / (channels - 1)
    flexor = minima[TONES, load.channel]
    most = load.most if flexor <= load.ratios[1] * others else load.alone
    carrying = others <= load.most and load.ratios[0] * others <= flexor
    for c in range(channels):
        minima[TONES, c] = min(minima[TONES, c], most) if carrying else 0.0
