"""`myotwin subject`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.commands.shared.options import Json, Overwrite, reads_files, tell_notes

if TYPE_CHECKING:
    from hal.files import ReadOptions
    from twin import RecordedSubject


@reads_files
def subject(
    files: Annotated[list[Path], typer.Argument(help="One person's labelled recordings, or folders of them, to play.")],
    out: Annotated[Path, typer.Option(metavar="P.h5", help="The subject file to write.")],
    train: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A recording that calibrates; repeat for more. Without it, earlier repetitions calibrate.",
        ),
    ] = None,
    ring: Annotated[
        bool | None,
        typer.Option(
            "--ring/--no-ring",
            help="Whether the channels go around the limb in order. By default, numbered channels do.",
            show_default=False,
        ),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    *,
    skill: Annotated[
        float, typer.Option(help="How well the virtual user aims, relaxes and learns: 0.25 to 4, and 1 is typical.")
    ] = 1.0,
    reading: "ReadOptions",
) -> None:
    """Make a recorded subject: a person's own EMG, which the virtual user steers in the closed loop."""
    import shlex
    from dataclasses import replace

    from hal import InputError, Scheme
    from hal.files import check_free, list_recordings, read_trials
    from myotwin.commands.shared.printing import print_json, print_table
    from twin import recorded
    from twin.recorded.file import SUFFIXES

    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"A subject is an HDF5 file. Give --out a name that ends in .h5, not {out.name}.")
    check_free(out, overwrite, (*list_recordings([*files, *(train or ())]), *reading.join))
    played = read_trials(files, reading)
    calibrating = read_trials(train, replace(reading, join=())) if train else []
    for recording in (*played, *calibrating):
        tell_notes(recording.name, recording.notes)
    notes: list[str] = []
    made = recorded.build(played, calibrating, out.stem[:100], ring, notes.append, skill)
    recorded.save(made, out, overwrite)

    summary = _summary(made)
    summary.update(out=str(out), notes=[*notes, *made.notes])
    if as_json:
        print_json(summary)
        return
    rows = [list(row.values()) for row in summary["played"]]
    print_table("Played in the loop", ["motion", "repetitions", "seconds"], rows)
    layout = ", taken as a ring" if made.ring else ""
    print(f"\n{len(made.info.names)} channels at {made.info.rate_hz:.6g} Hz{layout}.")
    print(f"{summary['calibration_s']:.0f} s of other EMG calibrate the decoders.")
    for note in summary["notes"]:
        print(f"Note: {note}")
    usual_hand_suffices = all(dof in Scheme().dofs for dof, _ in made.directions)
    scenario = "reach" if usual_hand_suffices else "cursor"
    print(f"Wrote {out}. Next: myotwin run {scenario} --subject {shlex.quote(str(out))} --out DIR")


def _summary(made: "RecordedSubject") -> dict[str, Any]:
    from hal.directions import NAMES, cue_name

    lengths: dict[str, list[int]] = {}
    for contraction in made.played:
        name = cue_name(contraction.cue, contraction.grasp if made.closings else None)
        lengths.setdefault(name, []).append(len(contraction.emg))
    rate_hz = made.info.rate_hz
    return {
        "channels": list(made.info.names),
        "rate_hz": rate_hz,
        "ring": made.ring,
        "skill": made.skill,
        "directions": [name for direction, name in NAMES.items() if direction in made.directions],
        "grasps": list(made.grasps),
        "played": [
            {"motion": name, "repetitions": len(each), "seconds": round(sum(each) / rate_hz, 2)}
            for name, each in lengths.items()
        ],
        "calibration_s": round(sum(recording.duration_s for recording in made.calibration), 2),
    }
