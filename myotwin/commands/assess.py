"""`myotwin assess`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.arguments import (
    RUNS_FAILED,
    Afresh,
    Electrodes,
    FirstSubject,
    Hand,
    Options,
    Protocol,
    Rate,
    Scheduler,
    Timeout,
    Workers,
    flag,
)
from myotwin.commands.shared.options import Json
from myotwin.inputs.parsing import listed, pairs


def assess(
    decoder: Annotated[str, typer.Argument(metavar="DECODER", help="Whatever `run --decoder` takes.")],
    out: Annotated[Path, flag("DIR", "For the page and the runs. Give it again to resume, or to add subjects.")],
    subjects: Annotated[
        str | None, flag("N|A,B", "Only so many simulated subjects; or names, files, or folders.")
    ] = None,
    subject: Annotated[
        list[str] | None, flag("P.h5", "Add a recorded subject, or a folder of them; repeat for more.")
    ] = None,
    rivals: Annotated[str | None, flag("A,B", "Compare with these, not with the battery's rivals; or none.")] = None,
    option: Options = None,
    electrodes: Electrodes = None,
    hand: Hand = None,
    rate: Rate = 2048,
    protocol: Protocol = "static",
    even_if_slow: Annotated[
        bool, typer.Option("--even-if-slow", help="Run the battery even if the decoder is slower than real time.")
    ] = False,
    workers: Workers = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
    overwrite: Afresh = False,
    json: Json = False,
    minutes: Annotated[float, flag("M", "Spend about so many, on two cores, to decide the tests.")] = 5.0,
    first_subject: FirstSubject = None,
    battery: Annotated[int, flag("N", "The battery's version: 2, or the earlier 1.")] = 2,
) -> None:
    """Say whether a decoder will work: where it breaks, whether it is fast enough, and how it ranks."""
    from myotwin.assessment.running import assess as run_battery
    from myotwin.commands.shared.printing import print_json, print_table
    from myotwin.output.folder import REPORT
    from myotwin.output.streams import stdout_to_stderr

    with stdout_to_stderr():
        result = run_battery(
            decoder,
            subjects,
            recorded=listed(*subject or ()),
            minutes=minutes,
            first_subject=first_subject,
            battery=battery,
            rivals=None if rivals is None else [name for name in listed(rivals) if name != "none"],
            options=pairs("--option", option),
            electrodes=electrodes,
            hand=hand,
            rate_hz=rate,
            protocol=protocol,
            even_if_slow=even_if_slow,
            out=out,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            timeout_s=timeout,
            progress=True,
        )
    if json:
        print_json(result.to_dict())
    else:
        for table in result.tables():
            print_table(*table)
        print(f"\n{result!r}")
    print(f"Report: {out / REPORT}", file=sys.stderr)
    if any(row.status != "ok" for row in result.rows if row.decoder == result.decoder):
        raise typer.Exit(RUNS_FAILED)
