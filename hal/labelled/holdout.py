"""Keeping the EMG that calibrates apart from the EMG that tests: by whole repetitions, on the same channels."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hal.directions import Cue, cue_name
from hal.emg import Array, EmgInfo
from hal.errors import InputError
from hal.labelled.repetitions import MIN_HELD_S, Repetition
from hal.recording import Recording

RATE_TOLERANCE = 0.03
"""Rates that are measured from time stamps differ by about this much between files of one device."""
PROBE_SAMPLES = 64


def check_cues(recordings: Sequence[Recording]) -> None:
    """Refuse recordings without EMG, without labels, or with cues out of range.

    Raises:
        InputError: It names the file and the cure.
    """
    from hal.files import check_labelled

    check_labelled(recordings)
    for recording in recordings:
        if not recording.info.names:
            raise InputError(f"{recording.name} has no EMG channel. Give a recording with EMG beside its labels.")
        largest = max(np.abs(np.nan_to_num(values)).max(initial=0) for values in recording.cues.values())
        if largest > 1 + 1e-6:
            raise InputError(
                f"{recording.name} has a cue of {largest:g}, and a cue is direction times effort, in -1..1. "
                "If the column holds classes, name it with --class-column."
            )


def on_same_channels(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings, with their channels in the order of the first one's.

    Raises:
        InputError: They differ in channels, units, rate or kind of signal.
    """
    first = recordings[0]
    ordered = []
    for recording in recordings:
        info = recording.info
        if set(info.names) != set(first.info.names):
            raise InputError(
                f"The channels differ between files: {first.name} has {_channels(first.info)}, and {recording.name} "
                f"has {_channels(info)}. Pick or rename the channels that they share with --channels, "
                "or leave out the odd file."
            )
        if info.names != first.info.names:
            order = [info.names.index(name) for name in first.info.names]
            info = replace(info, names=first.info.names, units=tuple(info.units[column] for column in order))
            recording = replace(recording, info=info, emg=recording.emg[:, order])
        _check_alike(first, recording)
        ordered.append(recording)
    return ordered


def _channels(info: EmgInfo) -> str:
    more = " ..." if len(info.names) > 12 else ""
    return f"{len(info.names)} ({', '.join(info.names[:12])}{more})"


def _check_alike(first: Recording, other: Recording) -> None:
    both = f"{first.name} and {other.name}"
    if abs(other.info.rate_hz / first.info.rate_hz - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{both} differ in sample rate: {first.info.rate_hz:g} and {other.info.rate_hz:g} Hz. "
            "Give files of one device and setting, or state the true rate with --rate."
        )
    if other.info.units != first.info.units:
        raise InputError(f"Only one of {both} states its unit. State the other's with --unit.")
    if other.info.envelopes != first.info.envelopes:
        raise InputError(
            f"One of {both} holds envelopes and the other raw EMG. If that is a misreading, give --envelopes or --raw."
        )


def by_cue(repetitions: Iterable[Repetition]) -> dict[tuple[Cue, str], list[Repetition]]:
    """The repetitions of each cue and grasp, in their order."""
    groups = defaultdict(list)
    for repetition in repetitions:
        groups[repetition.cue, repetition.grasp].append(repetition)
    return dict(groups)


def repeated(
    recordings: Sequence[Recording], repetitions: Sequence[Repetition], tell: Callable[[str], None]
) -> list[Repetition]:
    """The repetitions, without the motions that have only one. `tell` is told of those.

    Raises:
        InputError: No motion has two.
    """
    once = [cue for cue, group in by_cue(repetitions).items() if len(group) == 1 and not group[0].is_rest]
    kept = [each for each in repetitions if (each.cue, each.grasp) not in once]
    if all(each.is_rest for each in kept):
        raise InputError(
            f"There is only one repetition of each motion in {named(recordings)}, and the EMG that calibrates a "
            "decoder must not also test it. Record at least two, or give other files to calibrate on with --train."
        )
    if once:
        names = ", ".join(cue_name(*each) for each in once)
        tell(
            f"Left out, because one repetition cannot both calibrate and test: {names}. "
            "Record a second, or give --train."
        )
    return kept


def divide(repetitions: Sequence[Repetition], parts: int) -> list[list[Repetition]]:
    """Share out each cue's repetitions: the earliest go to the first part, and the latest to the last.

    A rest goes with the motion that it leads up to, so that every part has rests from all over the session. If there
    are fewer rests than parts, they are cut into pieces.

    Args:
        repetitions: In the order of `find_repetitions`.
        parts: How many parts to make.

    Returns:
        The repetitions of each part, in their order. A part lacks the cues that have too few repetitions.
    """

    def in_order(group: Sequence[Repetition]) -> dict[Repetition, int]:
        return {repetition: index * parts // len(group) for index, repetition in enumerate(group)}

    part_of: dict[Repetition, int] = {}
    for group in by_cue(each for each in repetitions if not each.is_rest).values():
        part_of |= in_order(group)
    rests = [each for each in repetitions if each.is_rest]
    beside_motions = _parts_of_rests(rests, part_of)
    if len(beside_motions) == len(rests) and len(set(beside_motions.values())) == parts:
        part_of |= beside_motions
    elif len(rests) >= parts:
        part_of |= in_order(rests)
    else:
        part_of |= {piece: part for rest in rests for part, piece in enumerate(_cut(rest, parts))}
    ordered = sorted(part_of, key=lambda each: (each.recording, each.start))
    return [[each for each in ordered if part_of[each] == part] for part in range(parts)]


def _parts_of_rests(rests: Iterable[Repetition], motions: dict[Repetition, int]) -> dict[Repetition, int]:
    """The part of the motion that follows each rest, or else precedes it. A rest beside no motion is left out."""
    starting = {(motion.recording, motion.start): part for motion, part in motions.items()}
    ending = {(motion.recording, motion.stop): part for motion, part in motions.items()}
    parts = {
        rest: starting.get((rest.recording, rest.stop), ending.get((rest.recording, rest.start))) for rest in rests
    }
    return {rest: part for rest, part in parts.items() if part is not None}


def _cut(rest: Repetition, count: int) -> list[Repetition]:
    """The steady part of a rest, in equal pieces."""
    edges = np.linspace(*rest.steady, count + 1).astype(int).tolist()
    return [
        replace(rest, start=start, stop=stop, onset=start, halfway=start, steady=(start, stop), after=None)
        for start, stop in pairwise(edges)
    ]


def excerpts(recordings: Sequence[Recording], repetitions: Iterable[Repetition]) -> list[Recording]:
    """These repetitions and nothing else, as recordings. Those that follow each other stay joined."""
    spans: list[list[int]] = []
    for each in sorted(repetitions, key=lambda each: (each.recording, each.start)):
        if spans and spans[-1][0] == each.recording and spans[-1][2] == each.start:
            spans[-1][2] = each.stop
        else:
            spans.append([each.recording, each.start, each.stop])
    return [excerpt(recordings[number], slice(start, stop)) for number, start, stop in spans]


def excerpt(recording: Recording, rows: slice) -> Recording:
    """Some consecutive rows, with their targets."""

    def cut(targets: Mapping[str, Array]) -> dict[str, Array]:
        return {dof: values[rows] for dof, values in targets.items()}

    targets = cut(recording.cues), cut(recording.angles), cut(recording.moments)
    grasps, labels = (None if names is None else names[rows] for names in (recording.grasps, recording.labels))
    samples = recording.time[rows], recording.emg[rows]
    return Recording(recording.info, *samples, *targets, name=recording.name, grasps=grasps, labels=labels)


def shared_emg(
    training: Sequence[Recording], recordings: Sequence[Recording], repetitions: Iterable[Repetition]
) -> tuple[str, str] | None:
    """Find a repetition whose samples are also in the training recordings, under whatever name.

    Returns:
        The names of a recording and of the training recording that share samples, or None.
    """
    column = int(np.nan_to_num(recordings[0].emg).std(axis=0).argmax())
    haystacks = [(other.name, other.emg[:, column].tobytes()) for other in training]
    for each in repetitions:
        middle = sum(each.steady) // 2
        probe = recordings[each.recording].emg[middle : middle + PROBE_SAMPLES, column]
        if len(np.unique(probe)) < 4:  # so plain that it may recur by chance
            continue
        for name, haystack in haystacks:
            if probe.tobytes() in haystack:
                return recordings[each.recording].name, name
    return None


def check_has_motions(recordings: Sequence[Recording], repetitions: Iterable[Repetition]) -> None:
    """Refuse recordings in which no motion is held.

    Raises:
        InputError: It names the files and the cure.
    """
    if all(each.is_rest for each in repetitions):
        raise InputError(
            f"No motion is held for {MIN_HELD_S:g} s or more in {named(recordings)}: every label is rest, is skipped "
            "or keeps changing. Map the classes to motions, as in --classes '0=rest,1=flexion,2=-flexion'."
        )


def named(recordings: Sequence[Recording]) -> str:
    """Some recordings, for a message."""
    names = list(dict.fromkeys(recording.name for recording in recordings))
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
