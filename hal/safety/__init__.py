"""What stands between every decoder and the prosthesis."""

from hal.safety.guard import Guard
from hal.safety.limits import Limits

__all__ = ["Guard", "Limits"]
