"""What a decoder needs for its calibration, so that nobody has to know it by name."""

from typing import Literal, NamedTuple

Protocol = Literal["guided", "waves", "maxima-and-waves", "contractions-and-cycles", "ramps"]


class Needs(NamedTuple):
    """What to record for a decoder, and what it can estimate.

    Attributes:
        protocol: The movements that it is calibrated on.
        electrodes: The twin's layout that it needs, or None for the subject's own.
        estimates: What it gives beside commands: "moments", "angles" (if it is calibrated on angles), or "nothing".
    """

    protocol: Protocol = "guided"
    electrodes: str | None = None
    estimates: Literal["moments", "angles", "nothing"] = "angles"
