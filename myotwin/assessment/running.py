"""`myotwin.assess`: plan the battery, run it in rounds, and judge it."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from decoders.catalogue.dofs import OPTION
from decoders.catalogue.recipe import COMMON_OPTIONS, DecoderLike, Recipe, resolve
from hal import InputError
from hal.errors import say, unknown
from myotwin.assessment.battery import BATTERIES, GRASP_TESTS, LATEST, Battery, held_out
from myotwin.assessment.eligibility import eligible, grasp_tasks, hand_for
from myotwin.assessment.findings import summarise
from myotwin.assessment.result import ASSESSMENT, FORMAT, Assessment
from myotwin.assessment.rounds import Series, looks_for, run_once, run_rounds
from myotwin.assessment.verdict import FRAME_MS
from myotwin.inputs.loading import FilePath
from myotwin.output.folder import REPORT, claim_summary, write_summary
from myotwin.sweep.campaign import Campaign
from myotwin.sweep.design import Subjects, design, subject_list
from myotwin.sweep.driver import Reuse
from myotwin.sweep.sources import Lineup, by_label, fairness
from myotwin.sweep.summary import notes, step_ms
from scenarios import Setup
from scenarios.catalogue import find
from scenarios.running import CheckedRun
from twin.recorded import is_recorded

MINUTES = 5.0
PROBE_S = 1.0
SLOW_FACTOR = 15  # times real time, below which the battery takes noticeably longer
MAX_NOTES = 5


def assess(
    decoder: DecoderLike,
    subjects: Subjects | None = None,
    *,
    recorded: Sequence[FilePath] = (),
    minutes: float = MINUTES,
    first_subject: int | None = None,
    battery: int = LATEST,
    rivals: Sequence[str] | None = None,
    options: Mapping[str, object] | None = None,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float = 2048,
    protocol: str = "static",
    even_if_slow: bool = False,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: bool = False,
) -> Assessment:
    """Put a decoder through the standard battery beside its rivals, as `myotwin assess` does.

    Args:
        decoder: A name, a file, `mine.py:make`, `mine.py:load`, such a function, or a decoder.
        subjects: A number of simulated subjects; or names, recorded subjects' files, and folders of them.
            By default, as many simulated subjects as the open tests need and the budget allows.
        recorded: Recorded subjects' files, or folders of them, beside those.
        minutes: The budget: about how long it may take on two cores, with a quick decoder.
        first_subject: The number of the first simulated subject; by default 500.
        battery: Its version.
        rivals: The decoders to compare with; by default the battery's.
        options: The decoder's settings.
        electrodes: The layout that every decoder wears; by default the one that the decoder needs.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The twin's sample rate.
        protocol: "static" or "dynamic" calibration, for every decoder.
        even_if_slow: Run the battery even for a decoder that is slower than real time, which may take hours.
        out: A folder for the page and the runs, from which a later call resumes. By default nothing is kept.
        overwrite: Discard what that folder holds.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        timeout_s: Fail a local run or calibration that takes longer.
        progress: Show a bar on standard error.

    Returns:
        The verdict and its figures. Runs that failed are in it, and raise nothing.

    Raises:
        InputError: A name, value or file cannot be used, or `out` holds something else.
    """
    if battery not in BATTERIES:
        raise unknown("battery", battery, list(map(str, BATTERIES)))
    if not minutes > 0:
        raise InputError(f"--minutes is {minutes:g}; give more than 0.")
    tests = BATTERIES[battery]
    recipe = resolve(decoder, options)
    names = subject_list(recorded) + held_out(tests.looks[-1] if subjects is None else subjects, first_subject)
    if out is not None:
        claim_summary(Path(out), ASSESSMENT, FORMAT, overwrite, [REPORT])

    lineup = _lineup(decoder, recipe, options or {}, tests, rivals)
    label = next(iter(lineup.recipes))
    worn = Setup(electrodes=electrodes).suited_to(recipe).electrodes
    flags: dict[str, Any] = {
        "electrodes": electrodes if worn is None or worn.startswith("grid") else worn,
        "hand": hand or hand_for(recipe, names),
        "rate_hz": rate_hz,
        "protocol": protocol,
    }
    remarks = fairness(lineup.recipes)
    everything = _series(tests, lineup, names, subjects is not None, flags, remarks)

    slow_ms = None if recipe.built_in else _probe(recipe, everything[0].plan.setup(everything[0].plan.subjects[0]))
    if slow_ms and not even_if_slow:
        remarks = ["The battery was not run, because it would take hours. --even-if-slow runs it all the same."]
        result = Assessment(label, slow_ms, [], [], remarks, Reuse(), battery)
    else:
        plans = [series.plan for series in everything]
        with Campaign(plans, out, overwrite, workers, scheduler, timeout_s, progress) as campaign:
            if battery == 1:
                run_once(campaign, everything)
            else:
                run_rounds(campaign, everything, minutes)
        argument = fspath(decoder) if isinstance(decoder, str | PathLike) else "YOUR_FILE.py:make"
        result = _judged(everything, battery, argument, remarks, campaign.reused)
    if out is not None:
        write_summary(Path(out) / ASSESSMENT, result.to_dict())
        result.report(Path(out) / REPORT, overwrite=True)
    return result


def _lineup(
    decoder: DecoderLike, recipe: Recipe, options: Mapping[str, object], battery: Battery, rivals: Sequence[str] | None
) -> Lineup:
    """The assessed decoder, and then its rivals. One of any battery's rivals has that battery's options."""
    (label,) = by_label([decoder])
    known = {name: settings for each in BATTERIES.values() for name, settings in each.rivals.items()}
    chosen = {name: known.get(name, {}) for name in (battery.rivals if rivals is None else rivals)}
    if label in chosen and set(options) <= set(COMMON_OPTIONS):
        del chosen[label]
    elif label in chosen:
        label += " (assessed)"
    settings = {label: options} | chosen
    if recipe.dofs:  # the rivals have the same tasks only if they have the same DOFs
        settings = {name: {**own, OPTION: ",".join(recipe.dofs)} for name, own in settings.items()}
    if recipe.grasps:
        settings = {name: {**own, "grasps": ",".join(recipe.grasps)} for name, own in settings.items()}
    flat = {f"{name}:{key}": value for name, own in settings.items() for key, value in own.items()}
    return Lineup({label: decoder} | {name: name for name in chosen}, flat, resolved={label: recipe})


def _series(
    battery: Battery, lineup: Lineup, subjects: Sequence[str], chosen: bool, flags: dict[str, Any], remarks: list[str]
) -> list[Series]:
    """Each test that is possible, for the simulated subjects and then for the recorded ones."""
    recipe = next(iter(lineup.recipes.values()))
    everything = []
    for recorded in (False, True):
        group = [name for name in dict.fromkeys(subjects) if is_recorded(name) == recorded]
        if not group:
            continue
        fitting = flags | {"protocol": "static"} if recorded else flags
        added = grasp_tasks(recipe, group) if battery.version > 1 else []
        tests = [*battery.tests, *(test for test in GRASP_TESTS if test.scenario in added)]
        for test, able in eligible(tests, group, flags["hand"], recipe.dofs, remarks):
            levels = {key: [level] for key, level in test.conditions.items()}
            lengths: dict[str, Any] = {"trials": test.trials, "duration_s": test.duration_s}
            plan = design([test.scenario], lineup, able, 1, levels, **lengths, **fitting)
            plan = plan.model_copy(update={"response": test.name == "reach"})
            everything.append(Series(test, plan, recorded, looks_for(battery, len(able), chosen or recorded)))
    if not everything:
        raise InputError(f"These subjects can do none of the tests. {remarks[-1]}")
    return everything


def _probe(recipe: Recipe, setup: Setup) -> float | None:
    """Try a user's decoder for a second. Gives its `step_ms` if it is slower than real time."""
    probe = CheckedRun(find("rest"), recipe, setup, duration_s=PROBE_S)
    result = probe.play(response=False, check_arm=False)  # either would step a slow decoder for long
    slowest_ms = result.metrics.get("step_ms") or 0.0
    factor = result.metrics.get("realtime_factor") or SLOW_FACTOR
    if factor < 1 and slowest_ms > FRAME_MS:
        return slowest_ms
    if factor < SLOW_FACTOR and slowest_ms > FRAME_MS / SLOW_FACTOR:
        say(f"its steps take up to {slowest_ms:.2g} ms, so this will take longer.")
    return None


def _judged(everything: Sequence[Series], version: int, argument: str, remarks: list[str], reused: Reuse) -> Assessment:
    groups = []
    for recorded in (False, True):
        if group := [series for series in everything if series.recorded == recorded]:
            groups.append(summarise(group, version, argument))
    plan = everything[0].plan
    label = plan.decoders[0]
    rows = [row for series in everything for row in series.rows]
    errors = dict.fromkeys(f"A run of {row.decoder} failed. {row.error}" for row in rows if row.status != "ok")

    # What a disturbed run says of its electrodes is the battery's own doing.
    undisturbed = [row for row in rows if row.decoder == label and not row.conditions]
    remarks = [*dict.fromkeys(remarks), *list(errors)[:MAX_NOTES], *notes(plan, undisturbed)[:MAX_NOTES]]
    return Assessment(label, step_ms(rows, label), groups, rows, remarks, reused, version)
