from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.options import Overwrite


def report(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run or a sweep, or a run file.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/report.html.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Build the report of a run or a sweep again, from what it recorded."""
    from myotwin.report import write_report

    print(write_report(source, out, overwrite))
