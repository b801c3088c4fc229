"""From a lab's labelled recordings to a recorded subject."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hal import InputError, Recording
from hal.directions import directions_of, listed
from hal.emg import Array
from hal.labelled.holdout import (
    check_cues,
    check_has_motions,
    divide,
    excerpts,
    named,
    on_same_channels,
    repeated,
    shared_emg,
)
from hal.labelled.repetitions import Repetition, aligned, cue_table, find_repetitions
from hal.signal.placement import is_ring
from twin.recorded.subject import Contraction, RecordedSubject
from twin.subject import SKILLS

MIN_PLAYED_S = 0.15


def build(
    recordings: Sequence[Recording],
    train: Sequence[Recording] = (),
    name: str = "subject",
    ring: bool | None = None,
    tell: Callable[[str], None] = lambda note: None,
    skill: float = 1.0,
) -> RecordedSubject:
    """Make a subject of one person's labelled recordings. Cues that the EMG followed late are moved to its onsets.

    Args:
        recordings: The EMG to play, with cues.
        train: The EMG that calibrates. Without it, the earlier half of each cue's repetitions calibrates, and the
            later half plays.
        name: What results call the subject.
        ring: Whether the channels go evenly around the limb. By default, numbered channels are taken to.
        tell: Is told of whatever is left out.
        skill: How well the virtual user aims, relaxes and learns, relative to the typical person.

    Returns:
        The subject.

    Raises:
        InputError: The recordings have no labels, no rest or one repetition only; their channels differ; or the same
            EMG is given both to play and to calibrate.
    """
    if not recordings:
        raise InputError("There is nothing to make a subject of. Give at least one labelled recording.")
    if not SKILLS[0] <= skill <= SKILLS[1]:
        raise InputError(f"The skill is {skill:g}. Give {SKILLS[0]:g} to {SKILLS[1]:g}, where 1 is a typical person's.")
    check_cues([*recordings, *train])
    alike = on_same_channels([*recordings, *train])
    recordings, train = aligned(alike[: len(recordings)]), aligned(alike[len(recordings) :])
    repetitions = _usable(recordings)
    if train:
        _check_apart(train, recordings, repetitions)
        _usable(train)
    else:
        earlier, repetitions = divide(repeated(recordings, repetitions, tell), 2)
        train = excerpts(recordings, earlier)

    info = recordings[0].info
    played = []
    for each in repetitions:
        contraction = Contraction(each.cue, _steady_emg(recordings[each.recording], each))
        played.append(contraction.with_grasp(each.grasp or None))
    played = [contraction for contraction in played if len(contraction.emg) >= MIN_PLAYED_S * info.rate_hz]
    calibration = [replace(recording, moments={}, notes=()) for recording in train]
    subject = RecordedSubject(name, info, calibration, played, is_ring(info.names) if ring is None else ring, skill)
    _check_playable(subject, named(recordings), tell)
    return subject


def _usable(recordings: Sequence[Recording]) -> list[Repetition]:
    """The repetitions, if there are both motions and rests among them."""
    repetitions = find_repetitions(recordings)
    check_has_motions(recordings, repetitions)
    if not any(each.is_rest for each in repetitions):
        raise InputError(
            f"There is no rest in {named(recordings)}, and a subject needs its own resting EMG, both to calibrate and "
            "to play. Say which class is rest, as in --classes '0=rest,1=flexion', or add a recording of rest."
        )
    return repetitions


def _check_apart(train: Sequence[Recording], recordings: Sequence[Recording], repetitions: list[Repetition]) -> None:
    if shared := shared_emg(train, recordings, repetitions):
        raise InputError(
            f"{shared[0]} would be played, but its EMG is also in {shared[1]}, which calibrates. That flatters every "
            "decoder. Give other files to --train, or leave it out to have the repetitions divided."
        )


def _steady_emg(recording: Recording, repetition: Repetition) -> Array:
    """Without missing samples. A channel that is mostly missing is played as the dead channel that it was."""
    emg = recording.emg[slice(*repetition.steady)].copy()
    missing = ~np.isfinite(emg)
    dead = 2 * missing.sum(axis=0) > len(emg)
    emg[:, dead] = 0
    return emg[:0] if dead.all() else emg[~missing[:, ~dead].any(axis=1)]


def _check_playable(subject: RecordedSubject, source: str, tell: Callable[[str], None]) -> None:
    if () not in subject.motions:
        raise InputError(f"The rest in {source} is too short, or its EMG is missing. Add a few seconds of rest.")
    if not subject.directions:
        raise InputError(
            f"There is no single motion with EMG in {source}, and a subject must be able to move one DOF at a time. "
            "Add recordings of the single motions."
        )
    if not any(np.ptp(contraction.emg, axis=0).any() for contraction in subject.played):
        raise InputError(f"The EMG in {source} is flat. Choose the EMG's columns with --channels.")
    cues = np.unique(np.nan_to_num(np.vstack([cue_table(each) for each in subject.calibration])), axis=0)
    calibrated = {direction for cue in cues for direction in directions_of(cue)}
    if uncalibrated := subject.directions - calibrated:
        tell(f"No decoder can learn {listed(uncalibrated)}: it is played, but is not in the --train files.")
    combined_only = {direction for motion in subject.motions for direction in motion} - subject.directions
    if combined_only:
        tell(f"The subject cannot make {listed(combined_only)}, which is recorded only in combination.")
