"""Giving a run's EMG to `decoders.donning.resemblance`, which says whether it is like the decoder's calibration."""

from functools import partial

import numpy as np

from decoders import Decoder
from decoders.donning.resemblance import Resemblance, another_arm, arm_note
from hal import DOFS, Frame, InputError, Recording, Scheme
from hal.emg import Array
from hal.errors import say
from hal.labelled.repetitions import SETTLE_S
from hal.motion import FRAME_HZ
from scenarios.observer import Observer, Result
from scenarios.scenario import Stage
from scenarios.setup.choices import Setup

GLANCE_FRAMES = 21  # a little over one window, in every half second
PERIOD_FRAMES = FRAME_HZ // 2
JUDGED_FRAMES = 15 * FRAME_HZ
HELD_EFFORT = 0.35
HELD_FRAMES = round((SETTLE_S + 0.8) * FRAME_HZ)


class ResemblanceCheck(Observer):
    """Adds notes to the result, and on a real rig tells the operator at once. Make it the last observer: it ends first.

    Args:
        setup: If it is given, a twin's subject is also compared with the decoder's arm, after the run.
    """

    def __init__(self, setup: Setup | None) -> None:
        self._setup = setup

    def begin(self, stage: Stage) -> None:
        self._stage = stage
        self._simulated = stage.settings["simulated"]["emg"]
        self._resemblance = Resemblance(stage.decoder, stage.rig.emg.info, scale=False)
        self._watching = self._resemblance.knows_patterns
        self._blocks: list[Array] = []
        self._frames = 0

    def see(self, frame: Frame) -> None:
        if not self._watching:
            return
        self._frames += 1
        if self._frames % PERIOD_FRAMES < GLANCE_FRAMES:
            self._blocks.append(frame.emg.samples)
        elif self._blocks:
            self._resemblance.add(np.concatenate(self._blocks))
            self._blocks.clear()
        if self._frames % JUDGED_FRAMES == 0:
            self._judge(aloud=not self._simulated)

    def end(self, result: Result) -> None:
        if self._watching:
            self._judge(aloud=False)
        decoder = self._stage.decoder
        if result.fault or not self._simulated or self._setup is None or decoder is None:
            return
        if note := other_arm_note(decoder, self._setup):
            self._stage.note(note)

    def _judge(self, aloud: bool) -> None:
        if note := self._resemblance.pattern_note():
            self._watching = False
            self._stage.note(note)
            if aloud:
                say(note)


def other_arm_note(decoder: Decoder, setup: Setup) -> str | None:
    """Say if a decoder was fitted to another arm than that of the setup's subject.

    A decoder that was calibrated on the twin knows on whom. Any other, such as one from an earlier release or from a
    lab's files, is tried on the subject's undisturbed EMG. That resets it and steps it, so never call this in a run.

    Args:
        decoder: A fitted one.
        setup: With the electrodes that the decoder is used on.

    Returns:
        The note, or None if the decoder suits the subject or that cannot be told.
    """
    from scenarios.measures.stamp import mark_of, stamp_of  # these need MuJoCo
    from twin.twin import subject_of

    subject = subject_of(setup.subject)
    ours = mark_of(subject)
    if theirs := stamp_of(decoder):
        if theirs.get("arm") == ours["arm"]:
            return None
        # Two recorded subjects may be one person, so only their EMG can tell.
        if not (theirs.get("recorded") and ours["recorded"]):
            return another_arm(str(theirs.get("name")), subject.name)

    scheme = getattr(decoder, "scheme", Scheme())
    if scheme.kind == "position":
        return None
    calibration = getattr(subject, "calibration", ())
    try:
        return arm_note(decoder, subject.name, calibration, partial(_held_contractions, setup, scheme))
    except InputError:
        return None


def _held_contractions(setup: Setup, scheme: Scheme) -> Recording:
    """Rest, and then each direction that both the subject and the decoder have."""
    from scenarios.measures.response import intent_of, steered_directions
    from twin import Twin
    from twin.person import Intent

    twin = Twin(setup.subject, setup.seed, setup.electrodes, setup.rate_hz)
    intents = [Intent()]
    for direction in steered_directions(twin, scheme):
        effort = max(twin.recorded.motions[direction,]) if twin.recorded else HELD_EFFORT
        intents.append(intent_of(direction, effort))

    blocks = []
    cues = []
    for intent in intents:
        for _ in range(HELD_FRAMES):
            block = twin.person.advance(intent, twin.world.socket).samples
            blocks.append(block)
            cues += [intent.effort] * len(block)
    info = twin.emg.info
    time = np.arange(len(cues)) / info.rate_hz
    by_dof = dict(zip(DOFS, np.transpose(cues), strict=True))
    return Recording(info, time, np.vstack(blocks), by_dof)
