"""What stands between every decoder and the prosthesis."""

from hal.safety.deadman import StopPacket
from hal.safety.guard import Guard
from hal.safety.limits import Limits
from hal.safety.timed import TimedGuard

__all__ = ["Guard", "Limits", "StopPacket", "TimedGuard"]
