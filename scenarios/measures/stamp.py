"""A decoder that is calibrated on the twin remembers on whom."""

from contextlib import suppress
from hashlib import sha256
from typing import Any

import numpy as np

from decoders import Calibrated, Decoder
from twin.recorded import RecordedSubject
from twin.subject import Subject

STAMP = "calibrated_on"
BUILD = {"amputation", "height_cm", "stump_cm", "fat_mm", "strength", "seed"}

Mark = dict[str, Any]
"""A subject's `name`, whether they are `recorded`, and a digest of their `arm`."""


def mark_of(subject: Subject | RecordedSubject) -> Mark:
    """A recorded arm is known by its calibration, and a simulated one by its build."""
    arm = sha256()
    if isinstance(subject, RecordedSubject):
        for recording in subject.calibration:
            arm.update(np.ascontiguousarray(recording.emg).data)
    else:
        arm.update(subject.model_dump_json(include=BUILD).encode())
    return {
        "name": subject.name,
        "recorded": isinstance(subject, RecordedSubject),
        "arm": arm.hexdigest()[:16],
    }


def stamp(decoder: Decoder, subject: Subject | RecordedSubject) -> None:
    """Remember in a decoder, and so in its file, that it was calibrated on this subject."""
    mark = mark_of(subject)
    if isinstance(decoder, Calibrated):
        details = {**decoder.fit.details, STAMP: mark}
        decoder.fit = decoder.fit.model_copy(update={"details": details})
    else:
        with suppress(AttributeError, TypeError, ValueError):  # a user's decoder may be frozen
            setattr(decoder, STAMP, mark)


def stamp_of(decoder: Decoder) -> Mark | None:
    """Whom a decoder was calibrated on, if it remembers."""
    mark = getattr(decoder, STAMP, None)
    if isinstance(decoder, Calibrated):
        mark = decoder.fit.details.get(STAMP)
    return mark if isinstance(mark, dict) else None
