"""`myotwin model`: a muscle model from a lab's own files, or for them."""

from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.options import MarkerNames, Overwrite, Side, tell_notes
from myotwin.inputs.parsing import listed, pairs


def model(
    out: Annotated[Path, typer.Option(metavar="FILE", help="LIMB.json for calibrate, or SUBJECT.xml for CEINMS.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Any of: an .osim, limb or decoder; a CEINMS or CEINMS-RT subject; a CEINMS excitation generator."
        ),
    ] = None,
    muscles: Annotated[str, typer.Option(metavar="LIST", help="The muscles to keep.")] = "",
    coordinate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DOF=NAME", help="The .osim's coordinate for a DOF: flexion=wrist, deviation=-dev, grip=a+b."
        ),
    ] = None,
    upper_arm_m: Annotated[
        float | None, typer.Option(help="Shoulder joint to elbow, to scale the built-in anatomy.")
    ] = None,
    forearm_m: Annotated[float | None, typer.Option(help="Elbow to wrist, of the intact side if need be.")] = None,
    hand_m: Annotated[float | None, typer.Option(help="Wrist to the middle knuckle.")] = None,
    static: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A marker trial to take those lengths from.")
    ] = None,
    side: Side = "right",
    marker: MarkerNames = None,
    ceinms_rate: Annotated[
        float, typer.Option(metavar="HZ", help="The frame rate that CEINMS's c1 and c2 are for.")
    ] = 100.0,
    overwrite: Overwrite = False,
) -> None:
    """Build a muscle model from OpenSim, CEINMS or a subject's measurements; or export one to CEINMS."""
    from decoders.musculoskeletal import Segments
    from decoders.musculoskeletal.interchange.ceinms import export_notes
    from decoders.musculoskeletal.interchange.landmarks import Arm
    from decoders.musculoskeletal.interchange.limbs import Choices, export_limb, import_limb
    from decoders.saved import validated
    from hal.errors import unknown
    from hal.files import check_free, read_motion
    from myotwin.output.progress import bar

    if out.suffix.lower() not in (".json", ".xml"):
        raise unknown("model format", out.suffix, (".json", ".xml"))
    for_ceinms = out.suffix.lower() == ".xml"
    claimed = [out, out.with_stem(f"{out.stem}-mapping")] if for_ceinms else [out]
    for path in claimed:
        check_free(path, overwrite, (*(files or ()), static))
    coordinates, markers = pairs("--coordinate", coordinate, may_be_empty=True), pairs("--marker", marker)
    taped = {"upper_arm_m": upper_arm_m, "forearm_m": forearm_m, "hand_m": hand_m}
    lengths = dict(Arm(read_motion(static), side, markers).segments()) if static else {}
    lengths |= {key: length for key, length in taped.items() if length is not None}
    choices = Choices(
        validated(Segments, lengths, "A length is out of range", "Give it in metres."),
        listed(muscles),
        {dof: list(filter(None, names.split("+"))) for dof, names in coordinates.items()},
        ceinms_rate,
    )
    with bar("Building the model") as progress:
        limb, notes = import_limb(files or [], choices, progress)
    written = export_limb(limb, out, ceinms_rate, overwrite)
    for stale in {*claimed} - {*written}:  # the mapping of the subject that was just replaced
        stale.unlink(missing_ok=True)
    tell_notes(out, [*notes, *(export_notes(limb.model) if for_ceinms else ())])
    print(f"Wrote {' and '.join(map(str, written))}: {', '.join(limb.model.names)}")
    measured = [f"{key.removesuffix('_m').replace('_', ' ')} {value:.3f} m" for key, value in lengths.items() if value]
    if measured:
        print(f"Scaled to {', '.join(measured)}")
    if not for_ceinms:
        print(f"Calibrate with it: myotwin calibrate FILE --option limb={out} --out decoder.json")
