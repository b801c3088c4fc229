"""EMG and prosthesis state in, command out: the decoders, their calibration and their files."""

from decoders.base import Calibrated
from decoders.protocol import Decoder
from decoders.registry import NAMES, calibrate, load, loads, save
from decoders.saved import Fit

__all__ = ["NAMES", "Calibrated", "Decoder", "Fit", "calibrate", "load", "loads", "save"]
