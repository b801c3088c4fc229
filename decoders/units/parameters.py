"""What a user may set for `nms-units`, and what its calibration finds."""

from typing import Annotated

from pydantic import Field, PositiveFloat

from decoders.learning.network import Layer
from decoders.saved import Strict
from decoders.signal.features import LagList, Window
from decoders.units.decomposition import MIN_SIL
from decoders.units.neural_map import Vote
from decoders.units.online import Filter
from decoders.units.wrist import Dof, Wrist

Gain = Annotated[float, Field(gt=0, le=10)]


class Rules(Strict):
    """The options that also hold while decoding."""

    window_s: Window = 0.1
    step_s: float = Field(0.01, ge=0.01, le=1, description="between windows; 0.09 overlaps them by 10 ms")
    single_dof: bool = Field(True, description="move a DOF only if the active muscles agree on its direction")
    quorum: int = Field(3, ge=1, le=1000, description="active units that a muscle needs for their median to count")
    unit_share: float = Field(1.0, ge=0, le=1)  # as in the files that do not state it
    fallback: bool = Field(True, description="use the networks too; otherwise only the units excite the muscles")


class Options(Rules):
    unit_share: float = Field(
        0.5, ge=0, le=1, description="of the units' median, beside the networks; 1 is the paper's"
    )
    min_sil: float = Field(MIN_SIL, ge=0, lt=1)
    rounds: int = Field(2, ge=1, le=50, description="of the search for units, in each DOF and grid")
    track: bool = Field(True, description="seek each unit again in the other poses of the calibration")
    lag_s: float | None = Field(None, ge=0.01, le=2, description="a joint's damping over its stiffness; else fitted")
    networks: int = Field(5, ge=1, le=50, description="trained apart, and averaged")
    seed: int = Field(0, ge=0)
    compare: bool = Field(False, description="also cross-validate beside the paper's networks; four times as slow")


class Parameters(Strict):
    """`networks` map the features of the channels in `sound`, over their `resting` level, to muscle excitations.

    Attributes:
        history_s: The lags of the copies of the features that the networks also get.
        gains: By DOF, factors on the wrist's angle below and above neutral.
    """

    rules: Rules
    wrist: Wrist
    votes: list[Vote]
    sound: list[Annotated[int, Field(ge=0)]] = Field(min_length=1)
    resting: list[PositiveFloat]
    networks: list[Layer]
    filters: list[Filter]
    history_s: LagList = Field(default_factory=list)
    gains: dict[Dof, tuple[Gain, Gain]] = Field(default_factory=dict)
