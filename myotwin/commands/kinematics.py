"""`myotwin kinematics`: joint angles from markers, and joint moments from angles."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.options import MarkerNames, Overwrite, Side, reads_files, tell_notes
from myotwin.inputs.parsing import pairs

if TYPE_CHECKING:
    from hal.files import ReadOptions

_ENOUGH_HZ = 200.0


@reads_files
def kinematics(
    file: Annotated[Path, typer.Argument(help="Markers (.trc, C3D, Vicon CSV) or joint angles (.mot, a table).")],
    out: Annotated[Path, typer.Option(metavar="OUT.csv", help="A table to give to calibrate, after the EMG.")],
    side: Side = "right",
    marker: MarkerNames = None,
    static: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Markers with the wrist straight: zero flexion and deviation.")
    ] = None,
    mass_kg: Annotated[float, typer.Option(help="The participant's body mass.")] = 73.0,
    height_m: Annotated[float, typer.Option(help="The participant's height.")] = 1.74,
    gravity: Annotated[bool, typer.Option("--gravity", help="The muscles carry a hand, on a level forearm.")] = False,
    cutoff_hz: Annotated[float, typer.Option(help="The angles' low-pass filter.")] = 6.0,
    overwrite: Overwrite = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Compute joint angles from markers, and joint moments from angles, so that mirrored trials can calibrate."""
    import numpy as np

    from decoders.musculoskeletal.interchange.landmarks import Arm
    from decoders.musculoskeletal.interchange.moments import joint_moments, smooth
    from hal import InputError
    from hal.files import check_table, read_motion, table_writer

    check_table(out, overwrite, (file, static, *reading.join))
    names, motion = pairs("--marker", marker), read_motion(file, reading)
    angles = dict(motion.angles) or Arm(motion, side, names).angles()
    if static:
        straight = Arm(read_motion(static), side, names).angles()
        angles |= {dof: angles[dof] - np.nanmedian(straight[dof]) for dof in {"flexion", "deviation"} & angles.keys()}
    angles = {dof: smooth(motion.time, values, motion.rate_hz, cutoff_hz) for dof, values in angles.items()}
    if all(np.isnan(values).all() for values in angles.values()):
        raise InputError(f"{file} has no unbroken stretch of {2 / cutoff_hz:.2g} s. Fill its gaps, or record longer.")
    moments = joint_moments(angles, motion.rate_hz, mass_kg, height_m, gravity)
    columns = {"time": motion.time}
    columns |= {f"angle_{dof}": np.degrees(values).round(6) for dof, values in angles.items()}
    columns |= {f"moment_{dof}": values.round(6) for dof, values in moments.items()}
    with table_writer(out, list(columns), overwrite) as table:
        table.write(np.column_stack(list(columns.values()))[:: max(1, int(motion.rate_hz / _ENOUGH_HZ))])
    gaps = {dof: np.isnan(values).mean() for dof, values in angles.items()}
    tell_notes(file, [f"{dof} is missing for {share:.1%} of the time" for dof, share in gaps.items() if share])
    print(f"Wrote {out}")
    for dof, values in angles.items():
        low, high = np.degrees([np.fmin.reduce(values), np.fmax.reduce(values)])
        greatest = np.fmax.reduce(np.abs(moments[dof]))
        print(f"  {dof:10} {low:6.1f} to {high:6.1f} degrees, up to {greatest:.2f} Nm")
