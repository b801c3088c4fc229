"""What a sweep finds out once for a subject and a fitted decoder, and gives to all their runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import scenarios
from decoders import Decoder
from hal import DecoderFault
from scenarios import Setup
from scenarios.measures.resemblance import other_arm_note
from scenarios.measures.response import METRICS, STEP_COUNTS, delayed, response_metrics
from scenarios.scenario import Metrics
from scenarios.setup.stage import set_up
from twin import Conditions

UNDISTURBED = Conditions.model_validate({})
NOT_TIMED: Metrics = dict.fromkeys([*METRICS, *STEP_COUNTS])

Response = Literal["own", "shared", "empty", "none"]
"""A run's response metrics: timed after the run itself, taken from the examination, without values, or left out."""


@dataclass(frozen=True)
class Examination:
    """A decoder, tried on the undisturbed subject with seed 0.

    Attributes:
        notes: That it was fitted to another arm, if it was.
        response: Its response metrics, if they were asked for.
        fault: What the decoder did wrong while they were timed.
    """

    notes: list[str]
    response: Metrics = field(default_factory=dict)
    fault: str | None = None

    def response_under(self, conditions: Conditions) -> Metrics:
        """The figures for a run that ended under these conditions. They say nothing of disturbed EMG."""
        if disturbs_emg(conditions.model_dump()):
            return NOT_TIMED
        return delayed(self.response, conditions.delay_ms)


def examine(decoder: Decoder, setup: Setup, timed: bool) -> Examination:
    """Try a decoder on the subject, and if it is to be `timed`, measure its response."""
    note = other_arm_note(decoder, setup)
    notes = [note] if note else []
    if not timed:
        return Examination(notes)
    stage = set_up(scenarios.find("rest"), decoder, setup, {}, None)
    assert stage.twin  # a sweep has no other rig
    try:
        response = response_metrics(stage.twin, decoder, stage.scheme)
    except DecoderFault as fault:
        return Examination(notes, fault=str(fault))
    return Examination(notes, response)


def disturbs_emg(settings: Mapping[str, object]) -> bool:
    """Whether any of these `--set` values does. A task's own settings do not, and nor does a delay of the commands."""
    usual = UNDISTURBED.model_dump(exclude={"delay_ms"})
    conditions = settings.keys() & usual.keys()
    return any(settings[key] != usual[key] for key in conditions)
