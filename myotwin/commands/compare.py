"""`myotwin compare`."""

from pathlib import Path
from typing import Annotated

import typer

from myotwin.commands.shared.arguments import (
    CONDITIONS,
    LIST_SETTINGS,
    RUNS_FAILED,
    Afresh,
    Electrodes,
    FirstSubject,
    Hand,
    OptionValues,
    Practice,
    Protocol,
    Rate,
    Scheduler,
    Timeout,
    Workers,
    flag,
)
from myotwin.commands.shared.options import Json
from myotwin.inputs.parsing import one_condition_each, option_values


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="Whatever `run --decoder` takes.")],
    b: Annotated[
        str | None, typer.Argument(metavar="[B]", help="The other. Leave it out with --option KEY=V1,V2.")
    ] = None,
    option: OptionValues = None,
    subjects: Annotated[
        list[str] | None,
        flag("N|A,B", "So many simulated ones (16 by default), names, files or folders.", "--subjects", "--subject"),
    ] = None,
    first_subject: FirstSubject = None,
    repeats: Annotated[int | None, flag("N", "Runs of each subject: 2, or enough for 32 runs of named ones.")] = None,
    scenario: Annotated[str | None, flag("NAME", "The task; by default reach.")] = None,
    settings: Annotated[list[str] | None, flag("KEY=VALUE", f"Disturb the twin: {CONDITIONS}.", "--set")] = None,
    measure: Annotated[str | None, flag("METRIC", "The one that decides; by default typical_time_s.")] = None,
    electrodes: Electrodes = None,
    hand: Hand = None,
    rate: Rate = 2048,
    protocol: Protocol = "static",
    practice: Practice = 0.0,
    out: Annotated[Path | None, flag("DIR", "Keep the runs here. Give it again to resume, or to add subjects.")] = None,
    workers: Workers = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
    overwrite: Afresh = False,
    json: Json = False,
) -> None:
    """Say which of two decoders, or of two values of an option, is better."""
    from myotwin.commands.shared.printing import print_json, print_table
    from myotwin.comparison import running
    from myotwin.output.streams import stdout_to_stderr

    with stdout_to_stderr():
        result = running.compare(
            a,
            b,
            ",".join(subjects) if subjects else running.SUBJECTS,
            first_subject=first_subject,
            repeats=repeats,
            scenario=scenario,
            conditions=one_condition_each(settings, LIST_SETTINGS),
            measure=measure,
            options=option_values(option),
            electrodes=electrodes,
            hand=hand,
            rate_hz=rate,
            protocol=protocol,
            practice_s=practice,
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
        print_table(*result.table())
        print(f"\n{result!r}")
    if any(row.status != "ok" for each in (result, *result.with_grasps) for row in each.rows):
        raise typer.Exit(RUNS_FAILED)
