"""Testing a rig: listening to it, and with the operator's help finding which way its joints turn."""

from hal.checkup.directions import Direction, find_directions
from hal.checkup.listening import Checkup, listen

__all__ = ["Checkup", "Direction", "find_directions", "listen"]
