"""Recordings that belong together: pieces into a whole, and the checks and agreements between files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming.labels import listing, name_key
from hal.files.options import ReadOptions
from hal.files.untrusted import limits
from hal.motion import DOFS
from hal.recording import Recording, joined_names

ONLY_FOR_SCORE = (
    "--classes all is for `score`, since a prosthesis cannot make just any class. "
    "Map the classes to motions and grasps, as in --classes '0=rest,1=flexion,7=power'."
)


def concatenated(chunks: Iterable[Recording]) -> Recording:
    """Consecutive pieces with the same channels as one recording."""
    parts, size = [], 0
    for chunk in chunks:
        parts.append(chunk)
        series = 1 + len(chunk.cues) + len(chunk.angles) + len(chunk.moments)
        size += chunk.emg.nbytes + series * chunk.time.nbytes
        limits.check_memory(chunk.name, size)
    lengths = [len(part.time) for part in parts]
    cued = _dofs(part.cues for part in parts)
    return Recording(
        parts[0].info,
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.emg for part in parts]),
        {dof: np.concatenate([_cue(part, dof) for part in parts]) for dof in cued},
        _measured([part.angles for part in parts], parts),
        _measured([part.moments for part in parts], parts),
        parts[0].name,
        tuple(note for part in parts for note in part.notes),
        tuple(dict.fromkeys(name for part in parts for name in part.classes)),
        joined_names([part.grasps for part in parts], lengths),
        joined_names([part.labels for part in parts], lengths),
        tuple(dict.fromkeys(name for part in parts for name in part.skipped)),
    )


def check_same_channels(first: Recording, other: Recording, in_order: bool = False) -> None:
    """Refuse a recording whose channels are not those of the first. `in_order` asks for the same rate and units too."""
    ours, theirs = ([name_key(name) for name in recording.info.names] for recording in (first, other))
    if sorted(ours) != sorted(theirs) or (in_order and ours != theirs):
        raise InputError(
            f"The channels differ between files: {first.name} has {len(ours)} ({listing(first.info.names, 10)}), and "
            f"{other.name} has {len(theirs)} ({listing(other.info.names, 10)}). Choose the same ones with --channels, "
            "name a column of classes with --class-column, or leave the odd file out."
        )
    if in_order and (abs(other.info.rate_hz / first.info.rate_hz - 1) > 0.02 or other.info.units != first.info.units):
        raise InputError(
            f"{first.name} and {other.name} differ in rate or unit, so they cannot be put end to end. "
            "Give --rate or --unit, or give the files one by one."
        )


def harmonised(trials: list[Recording], options: ReadOptions) -> list[Recording]:
    """The trials, agreeing on the DOFs that their classes cue, and on whether they are envelopes."""
    labelled = [trial for trial in trials if trial.classes]
    dofs = [dof for dof in DOFS if any(np.nan_to_num(trial.cues.get(dof, 0.0)).any() for trial in labelled)]
    if dofs and options.classes is None:
        trials = [
            replace(trial, cues={dof: _cue(trial, dof) for dof in dofs}) if trial.classes else trial for trial in trials
        ]
    swing = max((_swing(trial) for trial in trials if trial.info.envelopes), default=0.0)
    if options.envelopes is None and swing:
        trials = [_as_envelopes_if_resting(trial, swing) for trial in trials]
    return trials


def check_labelled(recordings: Sequence[Recording]) -> None:
    """Make sure that every recording has cues, and that some cue asks for a motion.

    Args:
        recordings: As `read_trials` gives them.

    Raises:
        InputError: They have not. The message says what was found in their place, and which option to give.
    """
    if any(recording.labels is not None for recording in recordings):
        raise InputError(ONLY_FOR_SCORE)
    classes = list(dict.fromkeys(name for recording in recordings for name in recording.classes))
    moves = any(np.nan_to_num(cue).any() for recording in recordings for cue in recording.cues.values())
    if classes and not moves:
        raise InputError(
            f"The recordings have the classes {listing(classes, 20)}, but none of them has the cue of a motion. "
            f"Map them with --classes, as in '{_example(classes)}'; or `score` them as they are, with --classes all."
        )
    for recording in recordings:
        if not recording.cues:
            raise InputError(
                f"{recording.name} has no labels: no cue_<dof> column, and no classes. Say where its class is, with "
                "--class-column NAME|NUMBER or --class-pattern REGEX (on its path), and map the classes with "
                "--classes '0=rest,1=flexion,2=-flexion'. `myotwin info` lists the columns."
            )
    if not moves:
        raise InputError("Every cue in the recordings is zero or missing. Give recordings with some motions too.")


def _example(classes: Sequence[str]) -> str:
    cues = ("rest", "flexion", "-flexion") if len(classes) > 1 else ("flexion",)
    return ",".join(f"{name}={cue}" for name, cue in zip(classes, cues, strict=False))


def _dofs(targets: Iterable[Mapping[str, Array]]) -> list[str]:
    return list(dict.fromkeys(dof for by_dof in targets for dof in by_dof))


def _cue(recording: Recording, dof: str) -> Array:
    """A DOF that a cue leaves out is at rest, but where there is no cue at all it is unknown."""
    if dof in recording.cues:
        return recording.cues[dof]
    other = next(iter(recording.cues.values()), np.full(len(recording.time), np.nan))
    return np.where(np.isnan(other), np.nan, 0.0)


def _measured(targets: Sequence[Mapping[str, Array]], parts: Sequence[Recording]) -> dict[str, Array]:
    """Angles or moments end to end, missing where a part lacks them."""
    whole = {}
    for dof in _dofs(targets):
        pieces = [
            by_dof[dof] if dof in by_dof else np.full(len(part.time), np.nan)
            for by_dof, part in zip(targets, parts, strict=True)
        ]
        whole[dof] = np.concatenate(pieces)
    return whole


def _as_envelopes_if_resting(trial: Recording, swing: float) -> Recording:
    """An envelope at rest cannot be told from noise above zero, but envelopes that swing by far more beside it tell."""
    above_zero = np.mean(np.nan_to_num(trial.emg) >= 0) > 0.75
    if above_zero and _swing(trial) < 0.2 * swing:
        return replace(trial, info=replace(trial.info, envelopes=True))
    return trial


def _swing(trial: Recording) -> float:
    return float(np.nan_to_num(np.fmax.reduce(trial.emg, axis=0) - np.fmin.reduce(trial.emg, axis=0)).max())
