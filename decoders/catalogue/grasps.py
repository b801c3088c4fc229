"""`grasps=`, an option that every decoder has: it is calibrated on these grasps."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from decoders.catalogue.dofs import names_in
from hal import GRASPS, InputError, Recording
from hal.grasps import check_names, in_order, usual_grasp
from hal.recording import closings_of, cued_grasps

OPTION = "grasps"
ALL = ("all",)
"""Stands for those of the hand, or of the recordings."""


def parse_grasps(given: object) -> tuple[str, ...]:
    """The grasps in a text with commas, or in a sequence; or `ALL`. Raises InputError for an unknown one."""
    grasps = names_in(given)
    if not grasps:
        raise InputError(f"The option grasps names no grasp. Give all, or some of {', '.join(GRASPS)}.")
    if grasps == ALL:
        return ALL
    check_names(grasps)
    return in_order(grasps)


def with_grasps(recordings: Sequence[Recording], grasps: Collection[str]) -> list[Recording]:
    """The recordings, with the cues unknown wherever another grasp is cued. Raises InputError if they lack one."""
    if grasps == ALL:
        return list(recordings)
    cued = cued_grasps(recordings)
    if len(grasps) > 1 and (lacking := [grasp for grasp in grasps if grasp not in cued]):
        cure = f"Choose among {', '.join(cued)}." if cued else "Name it with --classes, or leave out the option grasps."
        raise InputError(f"The calibration never makes the grasp {lacking[0]}. {cure}")
    return [_only(recording, grasps) for recording in recordings]


def with_one_grasp(recordings: Sequence[Recording]) -> list[Recording]:
    """For a task that needs no grasps: only the most usual way of closing is learned."""
    closings = closings_of(recordings)
    if not closings:
        return list(recordings)
    return [replace(_only(recording, [usual_grasp(closings)]), grasps=None) for recording in recordings]


def _only(recording: Recording, grasps: Collection[str]) -> Recording:
    if recording.grasps is None:
        return recording
    kept = np.isin(recording.grasps, ["", *grasps])
    cues = {dof: np.where(kept, cue, np.nan) for dof, cue in recording.cues.items()}
    return replace(recording, cues=cues, grasps=np.where(kept, recording.grasps, ""))
