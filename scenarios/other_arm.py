"""Noticing a decoder that was fitted to another arm than the subject's."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from statistics import fmean

import numpy as np

from decoders import Calibrated, Decoder
from decoders.running.streaming import decode_chunks, output_columns
from hal import DOFS, InputError, Recording, Scheme
from hal.directions import NAMES
from hal.emg import Array
from hal.labelled.repetitions import SETTLE_S, cue_table, settled
from hal.motion import FRAME_HZ
from scenarios.setup import Setup
from twin import Twin
from twin.person import Intent
from twin.recorded import RecordedSubject
from twin.subject import Subject
from twin.twin import subject_of

STAMP = "calibrated_on"
LARGEST_DROP = 0.15
"""In R^2 on a recorded subject's calibration, from the decoder's own fit. On the very same EMG there is none."""
LEAST_R2 = 0.05
"""On held contractions. A decoder that is calibrated on the subject stays above it, and a silent one scores 0."""
PROBE_EFFORT = 0.35
PROBE_FRAMES = round((SETTLE_S + 0.8) * FRAME_HZ)
_ARM = {"amputation", "height_cm", "stump_cm", "fat_mm", "strength", "seed"}
_CURE = "To calibrate it on this subject, give its name or mine.py:make, without --train."


def stamp(decoder: Decoder, setup: Setup) -> None:
    """Remember in a decoder, and so in its file, that it was calibrated on the setup's subject."""
    mark = _mark(subject_of(setup.subject))
    if isinstance(decoder, Calibrated):
        decoder.fit = decoder.fit.model_copy(update={"details": {**decoder.fit.details, STAMP: mark}})
    else:
        with suppress(AttributeError, TypeError, ValueError):  # a user's decoder may be frozen
            setattr(decoder, STAMP, mark)


def other_arm_note(decoder: Decoder, setup: Setup) -> str | None:
    """Say if a decoder was fitted to another arm than that of the setup's subject.

    A decoder that was calibrated on the twin knows on whom. Any other, such as one from an earlier release or from a
    lab's files, is tried on the subject's undisturbed EMG. That resets it and steps it, so call this after the run.

    Args:
        decoder: A fitted one.
        setup: With the electrodes that the decoder is used on.

    Returns:
        The note, or None if the decoder suits the subject or that cannot be told.
    """
    subject = subject_of(setup.subject)
    ours, name = _mark(subject), subject.name
    theirs = decoder.fit.details.get(STAMP) if isinstance(decoder, Calibrated) else getattr(decoder, STAMP, None)
    if isinstance(theirs, dict) and theirs.get("arm") == ours["arm"]:
        return None
    # Two recorded subjects may be one person, so only their EMG can tell.
    if isinstance(theirs, dict) and not (theirs.get("recorded") and ours["recorded"]):
        return f"The decoder was fitted to another arm: that of {theirs.get('name')}, not of {name}. {_CURE}"
    try:
        evidence = _evidence(decoder, Twin(subject, setup.seed, setup.electrodes, setup.rate_hz))
    except InputError:
        return None
    return evidence and (
        f"The decoder seems to be fitted to another arm than that of {name}, or to another donning: {evidence}. {_CURE}"
    )


def _mark(subject: Subject | RecordedSubject) -> dict[str, str | bool]:
    """A recorded arm is known by its calibration, and a simulated one by its build."""
    arm = sha256()
    if isinstance(subject, RecordedSubject):
        for recording in subject.calibration:
            arm.update(np.ascontiguousarray(recording.emg).data)
    else:
        arm.update(subject.model_dump_json(include=_ARM).encode())
    return {"name": subject.name, "recorded": isinstance(subject, RecordedSubject), "arm": arm.hexdigest()[:16]}


def _evidence(decoder: Decoder, twin: Twin) -> str | None:
    scheme = getattr(decoder, "scheme", Scheme())
    if scheme.kind == "position":
        return None
    if twin.recorded and scheme.kind != "switched" and isinstance(decoder, Calibrated) and decoder.fit.target == "cue":
        r2 = _r2(decoder, twin.recorded.calibration, scheme)
        pairs = [(r2[dof], own) for dof, own in decoder.fit.r2.items() if dof in r2 and own is not None]
        if pairs:
            here, own = map(fmean, zip(*pairs, strict=True))
            found = f"its R² is {here:.2f} on the subject's calibration, and was {own:.2f} on its own"
            return found if here < own - LARGEST_DROP else None
    r2 = _r2(decoder, [_held_contractions(twin, scheme)], scheme)
    if r2 and fmean(r2.values()) < LEAST_R2:
        return f"its R² is {fmean(r2.values()):.2f} on the subject's held contractions"
    return None


def _held_contractions(twin: Twin, scheme: Scheme) -> Recording:
    """Rest, and then each direction that both the subject and the decoder have."""
    dofs = ("flexion",) if scheme.kind == "switched" else scheme.dofs
    intents = [Intent()]
    for dof, side in NAMES:
        if dof in dofs and (dof, side) in twin.directions:
            effort = max(twin.recorded.motions[(dof, side),]) if twin.recorded else PROBE_EFFORT
            intents.append(Intent(tuple(side * effort * (other == dof) for other in DOFS)))
    frames = [intent for intent in intents for _ in range(PROBE_FRAMES)]
    blocks = [twin.person.advance(intent, twin.world.socket).samples for intent in frames]
    cues = np.repeat([intent.effort for intent in frames], [len(block) for block in blocks], axis=0)
    time = np.arange(len(cues)) / twin.emg.info.rate_hz
    return Recording(twin.emg.info, time, np.vstack(blocks), dict(zip(DOFS, cues.T, strict=True)))


def _r2(decoder: Decoder, recordings: Sequence[Recording], scheme: Scheme) -> dict[str, float]:
    """For each DOF that is both cued and commanded."""
    pairs = [_cues_and_commands(decoder, recording) for recording in recordings]
    cues, commands = (np.vstack(parts) for parts in zip(*pairs, strict=True))
    if scheme.kind == "switched":  # flexion moves whichever DOF is selected
        commands[:, 0] = commands.sum(axis=1)
    columns = {dof: DOFS.index(dof) for dof in (("flexion",) if scheme.kind == "switched" else scheme.dofs)}
    errors, variances = np.mean((cues - commands) ** 2, axis=0), cues.var(axis=0)
    return {dof: float(1 - errors[at] / variances[at]) for dof, at in columns.items() if variances[at] > 0}


def _cues_and_commands(decoder: Decoder, recording: Recording) -> tuple[Array, Array]:
    """Of the frames in which the cue has settled, each of shape (frames, 5)."""
    rows = np.vstack(list(decode_chunks(decoder, [replace(recording, cues={})])))
    commands = np.zeros((len(rows), len(DOFS)))
    for column, name in enumerate(output_columns(decoder)):
        if name.startswith("command_"):
            commands[:, DOFS.index(name.removeprefix("command_"))] = rows[:, column]
    samples = np.searchsorted(recording.time, rows[:, 0])
    cues = cue_table(recording)
    kept = (settled(recording.time, cues) & np.isfinite(cues[:, 0]))[samples]
    return cues[samples][kept], commands[kept]
