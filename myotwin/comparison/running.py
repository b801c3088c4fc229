"""`myotwin.compare`: run two decoders on the same subjects, with the same draws."""

from collections.abc import Container, Mapping, Sequence
from math import ceil
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import scenarios
from decoders.catalogue.recipe import DecoderLike, Recipe
from hal import InputError
from hal.errors import unknown
from myotwin.assessment.battery import held_out, is_counted
from myotwin.assessment.eligibility import grasp_tasks, hand_for
from myotwin.comparison.differences import differences, primary_measure
from myotwin.comparison.result import COMPARISON, FORMAT, Comparison
from myotwin.inputs.loading import FilePath
from myotwin.output import metrics
from myotwin.output.folder import claim_summary, write_summary
from myotwin.sweep.alternatives import spread
from myotwin.sweep.campaign import Campaign
from myotwin.sweep.design import Subjects, design
from myotwin.sweep.plan import Plan
from myotwin.sweep.sources import Lineup, by_label, fairness
from myotwin.sweep.summary import notes
from scenarios import Setup
from scenarios.tasks.reach import WRIST
from twin.body.hands import is_cursor
from twin.recorded import is_recorded

SUBJECTS = 16
REPEATS = 2
LEAST_RUNS = SUBJECTS * REPEATS
"""Of each decoder. With 16 trials in each, they show a difference of a tenth in time."""


def compare(
    a: DecoderLike,
    b: DecoderLike | None = None,
    subjects: Subjects = SUBJECTS,
    *,
    first_subject: int | None = None,
    repeats: int | None = None,
    scenario: FilePath | None = None,
    conditions: Mapping[str, object] | None = None,
    measure: str | None = None,
    options: Mapping[str, object] | None = None,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float = 2048,
    protocol: str = "static",
    practice_s: float = 0.0,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: bool = False,
) -> Comparison:
    """Say which of two decoders is better, as `myotwin compare` does.

    Args:
        a: A name, a file, `mine.py:make`, `mine.py:load`, such a function, or a decoder.
        b: The other. Leave it out to compare two values of one of the `options`.
        subjects: A number of simulated subjects; or names, recorded subjects' files, and folders of them.
        first_subject: The number of the first simulated subject; by default 500.
        repeats: Runs of each subject with each decoder; by default 2, or for named ones as many as make 32 runs.
        scenario: The task; by default `reach`, or `tac` where flexion or pronation is lacking. Decoders that
            have grasps then do `motion-test` and `grasps` too.
        conditions: Disturbances of the twin and the scenario's own settings, by their `--set` names.
        measure: The metric that decides; by default the typical time, in a task that has one.
        options: Settings. `KEY` goes to each decoder that has it, and `DECODER:KEY` to one.
        electrodes: The twin's layout; by default what each decoder needs.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The twin's sample rate.
        protocol: "static" or "dynamic" calibration.
        practice_s: How long the virtual user practises before each run.
        out: A folder for the answer and the runs, from which a later call resumes. By default nothing is kept.
        overwrite: Discard what that folder holds.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        timeout_s: Fail a local run or calibration that takes longer.
        progress: Show a bar on standard error.

    Returns:
        The answer and its figures. Runs that failed are in it, and raise nothing.

    Raises:
        InputError: A name, value or file cannot be used, or the arguments do not make two decoders.
    """
    if measure and not _can_decide(measure):
        raise unknown("measure", measure, list(filter(_can_decide, metrics.NAMES)))
    lineup = _pair(a, b, options or {})
    names = held_out(subjects, first_subject)
    if repeats is None:  # people who are named may be all that there are
        repeats = REPEATS if is_counted(subjects) else max(REPEATS, ceil(LEAST_RUNS / len(names)))
    if out is not None:
        claim_summary(Path(out), COMPARISON, FORMAT, overwrite)

    recipes = list(lineup.recipes.values())
    hand = hand or hand_for(recipes[0], names) or hand_for(recipes[1], names)
    flags: dict[str, Any] = {"electrodes": electrodes, "hand": hand, "rate_hz": rate_hz, "protocol": protocol}
    levels = {key: [value] for key, value in (conditions or {}).items()}

    def planned(task: str, runs: int) -> Plan:
        plan = design([task], lineup, names, runs, levels, practice_s=practice_s, **flags)
        timed = measure is not None and measure.startswith("response")
        return plan.sitting(range(runs * len(names))).model_copy(update={"response": timed})

    plans = {"sweep": planned(fspath(scenario or _usual_task(lineup, names, hand)), repeats)}
    if scenario is None:
        plans |= {task: planned(task, ceil(repeats / REPEATS)) for task in _grasp_tasks(recipes, names, hand, levels)}
    with Campaign(list(plans.values()), out, overwrite, workers, scheduler, timeout_s, progress) as campaign:
        by_folder = campaign.carry_out(plans, "Comparing in")

    plan, rows = plans.pop("sweep"), by_folder["sweep"]
    with_grasps = []
    for task, own in plans.items():
        found = differences(own, by_folder[task], primary_measure(by_folder[task]), among=len(plans))
        with_grasps.append(Comparison(own, found, by_folder[task], []))
    found = differences(plan, rows, measure or primary_measure(rows))
    result = Comparison(plan, found, rows, [*fairness(lineup.recipes), *notes(plan, rows)], with_grasps)
    if out is not None:
        write_summary(Path(out) / COMPARISON, result.to_dict())
    return result


def _grasp_tasks(
    recipes: Sequence[Recipe], subjects: Sequence[str], hand: str | None, conditions: Container[str]
) -> list[str]:
    """Those that both decoders can do. Objects need a hand, and an arm that is free to move."""
    first, second = (grasp_tasks(recipe, subjects) for recipe in recipes)
    no_objects = is_cursor(hand) or "posture" in conditions
    return [task for task in first if task in second and not (no_objects and scenarios.find(task).props)]


def _can_decide(metric: str) -> bool:
    of_the_computer = metric in ("step_ms", "realtime_factor")
    return metrics.is_built_in(metric) and metrics.describe(metric).better != 0 and not of_the_computer


def _pair(a: DecoderLike, b: DecoderLike | None, options: Mapping[str, object]) -> Lineup:
    same_name = isinstance(a, str | PathLike) and a == b
    given = by_label([a] if b is None or same_name else [a, b])
    decoders, settings = spread(given, options)
    if same_name and len(decoders) == 1:
        again = f"{a} (again)"
        decoders[again] = a
        settings |= {key.replace(f"{a}:", f"{again}:", 1): value for key, value in settings.items()}
    if len(decoders) != 2:
        raise InputError(
            f"compare takes two decoders, and this gives {len(decoders)}: {', '.join(list(decoders)[:5])}. "
            "Name two, or name one with --option KEY=V1,V2. `myotwin sweep` takes any number."
        )
    return Lineup(decoders, settings)


def _usual_task(lineup: Lineup, subjects: Sequence[str], hand: str | None) -> str:
    """`tac` uses whichever DOFs a decoder moves and a subject has recorded."""
    if any(recipe.dofs and not set(WRIST) <= set(recipe.dofs) for recipe in lineup.recipes.values()):
        return "tac"
    try:
        for subject in filter(is_recorded, subjects):
            scenarios.check("reach", Setup(subject=subject, hand=hand))
    except InputError:
        return "tac"
    return "reach"
