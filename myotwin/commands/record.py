"""`myotwin record`: labelled training data from the twin."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.arguments import CONDITIONS, Hand, Rate, Workers
from myotwin.commands.shared.options import Json, Overwrite
from myotwin.inputs.parsing import condition_levels, listed


def record(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For a file of each subject, seed and set of conditions.")],
    subjects: Annotated[
        str, typer.Option(metavar="N|A,B", help="So many random subjects, or names such as il1,tr1, or files.")
    ] = "10",
    first_subject: Annotated[int, typer.Option(metavar="N", min=0, help="Start at random-N.")] = 0,
    seeds: Annotated[int, typer.Option(metavar="N", help="Sessions of each subject under each condition.")] = 1,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=V1,V2", help=f"Levels of a condition: {CONDITIONS}.")
    ] = None,
    one_at_a_time: Annotated[
        bool, typer.Option("--one-at-a-time", help="Each level alone, beside a baseline, instead of all combinations.")
    ] = False,
    motions: Annotated[
        str, typer.Option(metavar="LIST", help="single: each direction alone. combined: each pair of directions.")
    ] = "single,combined",
    dofs: Annotated[str, typer.Option(metavar="LIST", help="The DOFs to move; by default the prosthesis's.")] = "",
    efforts: Annotated[str, typer.Option(metavar="LIST", help="Shares of maximal effort, 0.05 to 1.")] = "0.2,0.45",
    repetitions: Annotated[int, typer.Option(metavar="N", help="Of each motion at each effort.")] = 3,
    hold_s: Annotated[float, typer.Option(metavar="S", help="The length of a contraction.")] = 2.0,
    rest_s: Annotated[float, typer.Option(metavar="S", help="The rest between contractions.")] = 1.5,
    electrodes: Annotated[
        str | None, typer.Option(metavar="LAYOUT", help="The twin's, as for `run`; by default the subject's own.")
    ] = None,
    hand: Hand = None,
    rate: Rate = 2048,
    workers: Workers = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    grasps: Annotated[
        str, typer.Option(metavar="LIST", help="Close the hand in each of these, such as power,pinch.")
    ] = "",
) -> None:
    """Make labelled training data from a population of twins, with the truth beside the EMG."""
    from myotwin import training_data
    from myotwin.commands.shared.printing import print_json
    from myotwin.output.progress import bar
    from myotwin.sweep.design import named_subjects

    notes: list[str] = []
    with bar("Recording") as progress:
        files = training_data.record(
            out,
            named_subjects(subjects, first_subject),
            seeds,
            condition_levels(settings),
            one_at_a_time=one_at_a_time,
            electrodes=electrodes,
            hand=hand,
            rate_hz=rate,
            workers=workers,
            overwrite=overwrite,
            progress=progress,
            note=notes.append,
            motions=listed(motions),
            dofs=listed(dofs),
            grasps=listed(grasps),
            efforts=listed(efforts),
            repetitions=repetitions,
            hold_s=hold_s,
            rest_s=rest_s,
        )
    size = sum(file.stat().st_size for file in files)
    if as_json:
        print_json({"files": list(map(str, files)), "bytes": size, "notes": notes})
        return
    for note in notes:
        print(f"Note: {note}")
    print(f"Wrote {len(files)} file{'s' * (len(files) > 1)} to {out}, {size / 1e6:.1f} MB in all.")
    print(f"Score a decoder on one: myotwin score {shlex.quote(str(files[0]))} --decoder ridge")
