"""A decoder's outputs beside a recording's targets, sample by sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoders import Decoder
from decoders.running.streaming import decode_chunks, output_columns
from hal import DOFS, GRASPS, InputError, Recording
from hal.emg import Array
from hal.labelled.repetitions import Repetition, cue_table, settled
from hal.recording import Names, grasp_names

Target = Literal["cue", "angle", "moment"]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Decoding:
    """One recording, decoded from its start. Columns are in the order of `DOFS`, and angles are in degrees.

    Attributes:
        number: Which of the recordings it is.
        truth: The targets, shape (samples, 5); NaN where there is none.
        output: The decoder's latest output at each sample; zero for a DOF that it lacks.
        held_out: The samples that the decoder was not fitted to.
        scored: Those of them that are not just after a change of cue.
        repetitions: Those that the decoder was not fitted to.
        grasps: The grasp that the decoder chose at each sample, or "".
    """

    number: int
    rate_hz: float
    truth: Array
    output: Array
    held_out: Mask
    scored: Mask
    repetitions: Sequence[Repetition]
    grasps: Names | None = None


def targets_of(recording: Recording, target: Target) -> dict[str, Array]:
    """A recording's targets of one kind, by DOF."""
    return dict({"cue": recording.cues, "angle": recording.angles, "moment": recording.moments}[target])


def output_dofs(decoder: Decoder, target: Target) -> dict[str, int]:
    """For each DOF in which a decoder estimates the target, its column in `decode_chunks`."""
    prefix = "command_" if target == "cue" else f"{target}_"
    names = output_columns(decoder)
    return {name.removeprefix(prefix): column for column, name in enumerate(names) if name.startswith(prefix)}


def decode(
    decoder: Decoder,
    recordings: Sequence[Recording],
    number: int,
    target: Target,
    repetitions: Sequence[Repetition],
    whole: bool = True,
) -> Decoding:
    """Stream one recording through a decoder, which never sees the targets.

    Args:
        decoder: A fitted one.
        recordings: All that are scored.
        number: The one to decode.
        target: What the decoder is scored on.
        repetitions: Those that are held out, of all the recordings.
        whole: Whether the whole recording is held out, or only `repetitions`.

    Raises:
        InputError: The decoder fails, or the recording is shorter than a frame.
    """
    recording = recordings[number]
    blind = replace(recording, cues={}, grasps=None, moments={}, angles={} if target == "angle" else recording.angles)
    pieces = [rows for rows in decode_chunks(decoder, [blind]) if len(rows)]
    if not pieces:
        raise InputError(f"{recording.name} is shorter than one frame of 10 ms. Give a longer recording.")
    frames = np.vstack(pieces)
    latest = np.searchsorted(frames[:, 0], recording.time, "right").clip(min=1) - 1
    output = np.zeros((len(recording.time), len(DOFS)))
    for dof, column in output_dofs(decoder, target).items():
        output[:, DOFS.index(dof)] = frames[latest, column]

    names = output_columns(decoder)
    grasps = grasp_names(
        {grasp: frames[latest, names.index(f"grasp_{grasp}")] for grasp in GRASPS if f"grasp_{grasp}" in names}
    )

    own = [each for each in repetitions if each.recording == number]
    held_out = np.full(len(output), whole)
    for each in own:
        held_out[each.start : each.stop] = True
    truth = _truth(recording, target)
    scored = held_out & settled(recording.time, truth if target == "cue" else truth[:, :0], recording.grasps)
    return Decoding(number, recording.info.rate_hz, truth, output, held_out, scored, own, grasps)


def _truth(recording: Recording, target: Target) -> Array:
    if target == "cue":
        return cue_table(recording)
    truth = np.full((len(recording.time), len(DOFS)), np.nan)
    for dof, values in targets_of(recording, target).items():
        truth[:, DOFS.index(dof)] = np.degrees(values) if target == "angle" else values
    return truth
