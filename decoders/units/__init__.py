"""Motor-unit control (Kapelner 2020): decomposition of high-density EMG, offline and causal, and `nms-units`."""

from decoders.units.decoder import NmsUnits
from decoders.units.decomposition import Decomposition, MotorUnit, decompose
from decoders.units.online import OnlineDecomposer, learn_filters
from decoders.units.spikes import agreement

__all__ = ["Decomposition", "MotorUnit", "NmsUnits", "OnlineDecomposer", "agreement", "decompose", "learn_filters"]
