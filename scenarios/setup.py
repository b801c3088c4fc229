"""Who and what a run is done with."""

import re
from dataclasses import dataclass, replace
from typing import Self

from hal import EmgInfo

GRID_DECODERS = ("nms-tmr", "nms-units")


@dataclass(frozen=True)
class Setup:
    """`rig` is "twin" or a rig file. The rest describe the twin, as far as the rig has one; see `twin.Twin`.

    With `electrodes` left out, the twin wears what the decoder needs.
    """

    rig: str = "twin"
    subject: str = "tr1"
    seed: int = 0
    electrodes: str | None = None
    rate_hz: float = 2048

    def suited_to(self, decoder: object) -> Self:
        """With the electrodes of a decoder, or of a decoder's name, unless some were chosen."""
        return self if self.electrodes else replace(self, electrodes=_layout(decoder))


def _layout(decoder: object) -> str | None:
    if decoder in GRID_DECODERS:
        return "grid-3"
    emg = getattr(decoder, "emg", None)
    if not isinstance(emg, EmgInfo):
        return None
    grids = [re.fullmatch(r"G([123])r\dc\d", name) for name in emg.names]
    if all(grids):
        # A selection of channels does not tell how many grids there were; the usual three are assumed.
        return "grid-3" if len(grids) % 64 else f"grid-{max(grid[1] for grid in grids if grid)}"
    return "ring" if emg.names[0] == "emg1" else "targeted"
