"""`myotwin convert`: a recording in another format."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.options import Overwrite, reads_files, tell_notes

if TYPE_CHECKING:
    from hal.files import ReadOptions


@reads_files
def convert(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="A recording, a run file, or a folder to put end to end.")
    ],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="Ends in .csv, .csv.gz, .tsv, .sto, .mat, .npz, .edf or .bdf.")
    ],
    everything: Annotated[
        bool, typer.Option("--all", help="Keep the other columns too, such as a run's commands.")
    ] = False,
    overwrite: Overwrite = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Export a file's EMG and targets, in mV and degrees, on one time base."""
    from hal import files

    tell_notes(source, files.convert(source, target, reading, everything, overwrite))
    print(f"Wrote {target}")
