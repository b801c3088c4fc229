"""`dofs=`, the option that every decoder has: it moves only these DOFs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decoders.catalogue.cleaned import Cleaned
from decoders.catalogue.confined import Confined, ConfinedOwn, confined_scheme
from decoders.catalogue.registry import is_built_in
from decoders.protocol import Decoder
from hal import DOFS, InputError, Recording, Scheme
from hal.emg import Array
from hal.errors import unknown
from hal.motion import in_order

OPTION = "dofs"


def names_in(given: object) -> tuple[str, ...]:
    """The items of a text with commas, or of a sequence."""
    if isinstance(given, str):
        given = given.replace(",", " ").split()
    return tuple(map(str, given)) if isinstance(given, Iterable) else ()


def parse_dofs(given: object) -> tuple[str, ...]:
    """The DOFs in a text with commas, or in a sequence. Raises InputError for an unknown or a repeated one."""
    dofs = names_in(given)
    if not dofs:
        raise InputError(f"The option dofs names no DOF. Give some of {', '.join(DOFS)}, as in dofs=pronation,grip.")
    for dof in dofs:
        if dof not in DOFS:
            raise unknown("DOF", dof, DOFS)
        if dofs.count(dof) > 1:
            raise InputError(f"The option dofs has {dof} twice. Give each DOF once.")
    return dofs


def confine(decoder: Any, dofs: tuple[str, ...], name: str) -> Decoder:
    """A fitted decoder that moves only these DOFs. The given one is not changed.

    Raises:
        InputError: If it lacks one of them, or is a user's that switches among others.
    """
    scheme = getattr(decoder, "scheme", None)
    if scheme is None:
        return ConfinedOwn(decoder, Scheme(dofs=dofs))
    if not isinstance(scheme, Scheme):
        raise InputError(f"The scheme of {name} is {scheme!r}. Make it a hal.Scheme, or leave it out.")
    if scheme.kind == "switched":
        return _switching_among(decoder, dofs, name)
    if lacking := [dof for dof in dofs if dof not in scheme.dofs]:
        raise InputError(
            f"{name} was not calibrated for {lacking[0]}. Choose among {', '.join(scheme.dofs)}, or calibrate again."
        )
    confined = confined_scheme(scheme, dofs)
    if not is_built_in(decoder):
        return ConfinedOwn(decoder, confined)
    if len(confined.dofs) == len(scheme.dofs):
        return decoder
    return Confined(decoder, dofs)


def _switching_among(decoder: Any, dofs: tuple[str, ...], name: str) -> Decoder:
    """Silencing a DOF would leave a dead step in the cycle, so only the decoder itself can do this."""
    if tuple(decoder.scheme.dofs) == dofs:
        return decoder
    if isinstance(decoder, Cleaned) or not hasattr(decoder, "with_cycle"):
        raise InputError(
            f"{name} switches among {', '.join(decoder.scheme.dofs)} by itself. "
            "Make it with a function that has an argument dofs, and let that set its cycle."
        )
    return decoder.with_cycle(dofs)


def check_recorded(recordings: Sequence[Recording], dofs: Sequence[str]) -> None:
    """Refuse a DOF that moves in none of the recordings, if any does."""
    moved: set[str] = set()
    for recording in recordings:
        targets = recording.cues or recording.moments or recording.angles
        for dof, values in targets.items():
            if np.nan_to_num(values).any():
                moved.add(dof)
    lacking = [dof for dof in dofs if dof not in moved]
    if moved and lacking:
        others = ", ".join(in_order(moved))
        cued = any(recording.cues for recording in recordings)
        hint = " On the twin, --hand cursor has any DOF." if cued else ""
        raise InputError(f"The calibration never moves {lacking[0]}. Choose among {others}, or record it too.{hint}")


def narrowed(recording: Recording, dofs: Sequence[str]) -> Recording:
    """With the targets of these DOFs alone. Where another DOF is cued, the cues are unknown."""
    if not (recording.cues or recording.moments):  # beside those, angles are poses and not targets
        angles = _only(recording.angles, dofs)
        return replace(recording, angles=angles)

    moments = _only(recording.moments, dofs)
    if not recording.cues:
        return replace(recording, moments=moments)

    left_out = np.zeros(len(recording.time), bool)
    for dof, cue in recording.cues.items():
        left_out |= np.isnan(cue) if dof in dofs else cue != 0
    cues = {}
    for dof in dofs:
        given = recording.cues.get(dof, 0.0)
        cues[dof] = np.where(left_out, np.nan, given)
    grasps = np.where(left_out, "", recording.grasps) if recording.grasps is not None and "grip" in dofs else None
    return replace(recording, cues=cues, moments=moments, grasps=grasps)


def _only(targets: Mapping[str, Array], dofs: Sequence[str]) -> dict[str, Array]:
    return {dof: targets[dof] for dof in targets if dof in dofs}
