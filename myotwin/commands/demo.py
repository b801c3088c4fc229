from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.options import Json, Overwrite

DEFAULT = Path("out", "demo")


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default out/demo, or if that is taken out/demo-2, and so on.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Calibrate the muscle model on the twin, reach for 16 targets with it, and write a report."""
    from myotwin.commands.shared.printing import run_and_print
    from myotwin.runs.precompiling import compiling_ahead

    if out is None:
        folders = (DEFAULT.with_name(f"{DEFAULT.name}-{n}") if n > 1 else DEFAULT for n in count(1))
        out = next(folder for folder in folders if overwrite or not folder.exists())
    with compiling_ahead():
        run_and_print("reach", json, out=out, overwrite=overwrite)
