import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from myotwin.arguments import CONDITIONS, Duration, Electrodes, Rate
from myotwin.options import Json
from myotwin.parsing import assignments, listed

UNMET = 1
RUNS_FAILED = 3
MAX_BREACHES = 10


def _option(metavar: str, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, **more)


def sweep(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Names, or Python files.")],
    out: Annotated[Path, _option("DIR", "For the table and the report. Give it again to resume or extend the sweep.")],
    decoders: Annotated[
        str, _option("A,B", "Names, D.json or mine.py:make. The others are compared with the first.")
    ] = "nms",
    subjects: Annotated[str, _option("N|A,B", "So many random subjects, or names such as il1,tr1.")] = "10",
    first_subject: Annotated[int, _option("N", "Start at random-N, to leave out subjects used in tuning.", min=0)] = 0,
    seeds: Annotated[int, _option("N", "Runs of each subject under each condition.")] = 1,
    settings: Annotated[
        list[str] | None, _option("KEY=V1,V2", f"Levels of a condition: {CONDITIONS}.", "--set")
    ] = None,
    one_at_a_time: Annotated[
        bool, typer.Option("--one-at-a-time", help="Each level alone, beside a baseline, instead of all combinations.")
    ] = False,
    require: Annotated[
        list[str] | None, _option("THRESHOLD", "Exit with 1 unless means meet it, as in 'nms:success_rate>=0.95'.")
    ] = None,
    holds: Annotated[
        list[str] | None, _option("THRESHOLD", "What defines a breaking point, as in 'median_time_s<=1.25x'.")
    ] = None,
    duration: Duration = None,
    electrodes: Electrodes = None,
    rate: Rate = 2048,
    workers: Annotated[int | None, _option("N", "Local processes; by default one for each core.")] = None,
    timeout: Annotated[float | None, _option("S", "Fail a local run or calibration that computes for longer.")] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Work on this Dask cluster: tcp://HOST:PORT.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard what DIR holds and start afresh.")] = False,
    json: Json = False,
) -> None:
    """Run scenarios by decoders by subjects by conditions by seeds on the twin, and compare the decoders."""
    from myotwin.folder import REPORT, TABLE
    from myotwin.printing import print_json
    from myotwin.progress import bar
    from myotwin.report import write_report
    from myotwin.streams import stdout_to_stderr
    from myotwin.sweep import Population, carry_out, design
    from myotwin.sweep.design import named_subjects
    from myotwin.sweep.fingerprint import fingerprint
    from myotwin.sweep.summary import findings, print_findings
    from myotwin.sweep.thresholds import Threshold, judge

    levels: dict[str, list[str]] = {}
    for key, values in assignments("--set", settings):
        levels.setdefault(key, []).extend(listed(values))
    with stdout_to_stderr():
        plan = design(
            scenarios,
            listed(decoders),
            named_subjects(subjects, first_subject),
            seeds,
            levels,
            one_at_a_time=one_at_a_time,
            duration_s=duration,
            electrodes=electrodes,
            rate_hz=rate,
            require=require or (),
            holds=holds or (),
        )
        try:
            with bar(f"Sweeping {sum(1 for _ in plan.runs())} runs") as advance:
                rows = carry_out(
                    plan,
                    out,
                    workers=workers,
                    scheduler=scheduler,
                    timeout_s=timeout,
                    overwrite=overwrite,
                    progress=advance,
                )
        except KeyboardInterrupt:
            print(f"myotwin: Finished runs are kept in {out}. To resume, repeat the command without --overwrite.")
            raise
    if fingerprint() != plan.myotwin:
        print("myotwin: note: myotwin changed during this sweep. Its runs may mix two versions.", file=sys.stderr)
    population = Population(plan, rows)
    verdicts = [judge(population, requirement) for requirement in plan.require]
    if json:
        print_json(findings(population, rows, verdicts))
    else:
        print_findings(population, rows)
    print(f"Table: {out / TABLE}\nReport: {write_report(out, out / REPORT, overwrite=True)}", file=sys.stderr)

    measured = {metric for scenario in plan.scenarios for metric in population.metrics(scenario)}
    for threshold in map(Threshold.parse, plan.holds):
        if threshold.metric not in measured:
            print(f"myotwin: note: no run gave {threshold.metric}, so --holds could not use it.", file=sys.stderr)
    for requirement, breaches in verdicts:
        print(
            f"{'Not met' if breaches else 'Met'}: {requirement}", *breaches[:MAX_BREACHES], sep="\n  ", file=sys.stderr
        )
    if failed := [row for row in rows if row.status != "ok"]:
        print(f"myotwin: {len(failed)} of {len(rows)} runs failed. The first: {failed[0].error}", file=sys.stderr)
    if any(verdict.breaches for verdict in verdicts):
        raise typer.Exit(UNMET)
    if failed:
        raise typer.Exit(RUNS_FAILED)
