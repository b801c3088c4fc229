"""`myotwin score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import Options
from myotwin.commands.shared.options import Json, Overwrite, reads_files
from myotwin.inputs.parsing import pairs

if TYPE_CHECKING:
    from hal.files import ReadOptions
    from myotwin.scoring import Score


@reads_files
def score(
    files: Annotated[list[Path], typer.Argument(help="Labelled recordings, or folders of them, to score on.")],
    decoder: Annotated[
        str, typer.Option(metavar="D", help="A name, a decoder file or mine.py:make, with or without +clean.")
    ] = "nms",
    train: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A recording to fit to; repeat for more. Without it, whole repetitions are cross-validated.",
        ),
    ] = None,
    option: Options = None,
    align: Annotated[
        bool, typer.Option("--align", help="Move cues that the EMG followed late to its real onsets.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="R.html", help="Write a report of commands over cues: a file, or a folder.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Score a decoder offline: R^2, accuracy, false activity and delays; or, with --classes all, as a classifier."""
    import sys

    from hal.files import check_free, list_recordings
    from myotwin import scoring
    from myotwin.commands.shared.printing import print_json
    from myotwin.output.folder import REPORT
    from myotwin.output.progress import bar
    from myotwin.output.streams import stdout_to_stderr

    if out and out.suffix.lower() not in (".html", ".htm"):
        out = out / REPORT
    if out:
        check_free(out, overwrite, (*list_recordings([*files, *(train or ())]), *reading.join, decoder))
    with stdout_to_stderr(), bar(f"Scoring {decoder}") as advance:
        result = scoring.score(files, decoder, train or (), pairs("--option", option), reading, align, advance)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)
    if out:
        print(f"Report: {result.report(out, overwrite)}", file=sys.stderr)


def _print(result: "Score") -> None:
    from myotwin.commands.shared.printing import print_table
    from myotwin.output.metrics import describe, shown

    r2 = {f"r2_{dof}": value for dof, value in result.r2.items()}
    rows = []
    for name, value in (r2 | dict(result.metrics)).items():
        label = f"R², {name.removeprefix('r2_')}" if name in r2 else describe(name).label
        beside = [shown(name, result.ridge.get(name))] if result.ridge else []
        rows.append([label, shown(name, value), *beside])
    header = ["", result.decoder, *(["ridge"] if result.ridge else [])]
    print_table(result.heading, header, rows)
    if confusion := result.confusion:
        numbers = [str(number) for number in range(1, len(confusion.cued) + 1)]
        if all(len(name) <= 5 for name in confusion.cued):  # short enough to head the columns
            numbers = confusion.cued
        rows = [
            [name if name == number else f"{number} {name}", *(f"{100 * share:.0f}" for share in shares)]
            for number, name, shares in zip(numbers, confusion.cued, confusion.shares, strict=True)
        ]
        header = ["cued", *numbers, *confusion.decoded[len(numbers) :]]
        print_table("What each class was decoded as, in per cent of its time", header, rows)
    for note in result.notes:
        print(f"\nNote: {note}")
