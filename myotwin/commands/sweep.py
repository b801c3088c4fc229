"""`myotwin sweep`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import (
    CONDITIONS,
    RUNS_FAILED,
    Afresh,
    Duration,
    Electrodes,
    Hand,
    OptionValues,
    Practice,
    Protocol,
    Scheduler,
    Timeout,
    Train,
    Trials,
    Workers,
    flag,
)
from myotwin.commands.shared.options import Json, reads_files
from myotwin.inputs.parsing import condition_levels, listed, option_values

if TYPE_CHECKING:
    from hal.files import ReadOptions
    from myotwin.sweep.running import SweepResult

UNMET = 1
MAX_BREACHES = 10


@reads_files
def sweep(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Names, or Python files.")],
    out: Annotated[Path, flag("DIR", "For the table and the report. Give it again to resume or extend the sweep.")],
    decoders: Annotated[
        str, flag("A,B", "Whatever `run --decoder` takes. The others are compared with the first.")
    ] = "nms",
    subjects: Annotated[
        str,
        flag("N|A,B", "So many random subjects, names such as il1, files, or folders.", "--subjects", "--subject"),
    ] = "10",
    first_subject: Annotated[int, flag("N", "Start at random-N, to leave out subjects used in tuning.", min=0)] = 0,
    seeds: Annotated[int, flag("N", "Runs of each subject under each condition.")] = 1,
    settings: Annotated[list[str] | None, flag("KEY=V1,V2", f"Levels of a condition: {CONDITIONS}.", "--set")] = None,
    one_at_a_time: Annotated[
        bool, typer.Option("--one-at-a-time", help="Each level alone, beside a baseline, instead of all combinations.")
    ] = False,
    require: Annotated[
        list[str] | None, flag("THRESHOLD", "Exit with 1 unless means meet it, as in 'nms:success_rate>=0.95'.")
    ] = None,
    holds: Annotated[
        list[str] | None, flag("THRESHOLD", "What defines a breaking point, as in 'median_time_s<=1.25x'.")
    ] = None,
    duration: Duration = None,
    electrodes: Electrodes = None,
    hand: Hand = None,
    protocol: Protocol = "static",
    practice: Practice = 0.0,
    option: OptionValues = None,
    train: Train = None,
    workers: Workers = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
    overwrite: Afresh = False,
    json: Json = False,
    *,
    trials: Trials = None,
    response_each_run: Annotated[
        bool,
        typer.Option(
            "--response-each-run", help="Time the response after every run, under its conditions, and not just once."
        ),
    ] = False,
    reading: "ReadOptions",
) -> None:
    """Run scenarios by decoders by subjects by conditions by seeds on the twin, and compare the decoders."""
    from hal import InputError
    from hal.files import ReadOptions
    from myotwin.commands.shared.printing import print_json, print_table
    from myotwin.output.folder import REPORT, TABLE
    from myotwin.output.streams import stdout_to_stderr
    from myotwin.sweep.running import sweep as run_sweep
    from myotwin.sweep.summary import provenance, tables

    if not train and reading != ReadOptions(rate_hz=reading.rate_hz):
        raise InputError("--channels, --unit and their like are for --train. Give its files, or leave them out.")
    with stdout_to_stderr():
        result = run_sweep(
            scenarios,
            listed(decoders),
            subjects,
            first_subject=first_subject,
            seeds=seeds,
            levels=condition_levels(settings),
            one_at_a_time=one_at_a_time,
            duration_s=duration,
            trials=trials,
            electrodes=electrodes,
            hand=hand,
            rate_hz=None if train else reading.rate_hz,
            protocol=protocol,
            practice_s=practice,
            options=option_values(option),
            train=train or (),
            reading=reading,
            require=require or (),
            holds=holds or (),
            out=out,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            timeout_s=timeout,
            progress=True,
            response_each_run=response_each_run,
        )
    if json:
        print_json(result.to_dict())
    else:
        for table in tables(result.population, result.rows):
            print_table(*table)
        print(f"\n{provenance(result.population.plan)}")
    print(f"Table: {out / TABLE}\nReport: {out / REPORT}", file=sys.stderr)
    _conclude(result)


def _conclude(result: "SweepResult") -> None:
    """Say how the requirements came out, and set the exit code."""
    from hal.errors import say
    from myotwin.sweep.thresholds import Threshold

    population = result.population
    plan = population.plan
    notes = result.notes
    for threshold in map(Threshold.parse, plan.holds):
        if not any(population.has(scenario, threshold.metric) for scenario in plan.scenarios):
            notes.append(f"no run gave {threshold.metric}, so --holds could not use it.")
    for note in notes:
        say(note)
    for requirement, breaches in result.verdicts:
        heading = f"{'Not met' if breaches else 'Met'}: {requirement}"
        print(heading, *breaches[:MAX_BREACHES], sep="\n  ", file=sys.stderr)
    failed = [row for row in result.rows if row.status != "ok"]
    if failed:
        count = f"{len(failed)} of {len(result.rows)}"
        print(f"myotwin: {count} runs failed. The first: {failed[0].error}", file=sys.stderr)
    if not result.met:
        raise typer.Exit(UNMET)
    if failed:
        raise typer.Exit(RUNS_FAILED)
