"""`myotwin decompose`: the discharges of single motor units."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.commands.shared.options import Json, reads_files, tell_notes

if TYPE_CHECKING:
    from decoders.units.decomposition import MotorUnit
    from hal import EmgInfo
    from hal.files import ReadOptions

_ROW = "{number:4}{sil:12.3f}{count:12}{rate_hz:11.1f}  {channel}"


@reads_files
def decompose(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of high-density EMG.")],
    min_sil: Annotated[float, typer.Option(min=0, max=0.999, help="Keep units with a silhouette above this.")] = 0.8,
    rounds: Annotated[int, typer.Option(min=1, max=50, help="More rounds find smaller units, and take longer.")] = 4,
    seed: Annotated[int, typer.Option(min=0, help="Draws where the search starts.")] = 0,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Find the discharges of single motor units in high-density EMG."""
    from decoders.units import decomposition
    from hal.files import read
    from myotwin.output.progress import bar

    recording = read(file, reading)
    tell_notes(recording.name, recording.notes)
    with bar("Decomposing") as advance:
        found = decomposition.decompose(recording.emg, recording.info, min_sil, rounds, seed, advance)
    notes = [f"channel {name} was left out: {why}" for name, why in found.left_out.items()]
    if not found.units:
        notes.append(
            f"no motor unit stands out with a silhouette above {min_sil:g}. "
            "Record a steady, moderate contraction for 20 s or more, with a grid over the muscle's belly"
        )
    tell_notes(recording.name, notes)
    units = [_described(unit, recording.info) for unit in found.units]
    if as_json:
        print(json.dumps({"rate_hz": recording.info.rate_hz, "left_out": found.left_out, "units": units}))
        return
    print(f"{len(units)} motor unit{'' if len(units) == 1 else 's'} in {recording.duration_s:.1f} s")
    if units:
        print("unit  silhouette  discharges  rate (Hz)  largest on")
    for number, unit in enumerate(units, 1):
        print(_ROW.format(number=number, count=len(unit["discharges"]), **unit))


def _described(unit: "MotorUnit", info: "EmgInfo") -> dict[str, Any]:
    import numpy as np

    return {
        "sil": unit.sil,
        "rate_hz": round(float(info.rate_hz / np.median(np.diff(unit.discharges))), 2),
        "channel": info.names[unit.channel],
        "discharges": unit.discharges.tolist(),
    }
