"""`myotwin.assess`: plan the battery, run it as sweeps, and judge it."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from decoders.catalogue.dofs import OPTION
from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from hal import InputError
from hal.documents.plain import to_json
from hal.errors import say
from hal.files import replacing
from myotwin.assessment import battery
from myotwin.assessment.battery import Part
from myotwin.assessment.findings import summarise
from myotwin.assessment.result import FORMAT, Assessment
from myotwin.assessment.verdict import FRAME_MS
from myotwin.inputs.loading import FilePath
from myotwin.output.folder import REPORT, RUN, SWEEP, claim
from myotwin.sweep.design import Subjects, design, subject_list
from myotwin.sweep.driver import Reuse
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.running import carry_out_all
from myotwin.sweep.sources import Lineup, by_label
from myotwin.sweep.summary import notes, step_ms
from scenarios import Setup
from scenarios.catalogue import find
from scenarios.objects.task import ObjectTask
from scenarios.running import CheckedRun
from scenarios.tasks.reach import WRIST
from twin.recorded import is_recorded

ASSESSMENT = "assessment.json"
NEEDED_BY = {"reach": WRIST, "clothespin": ObjectTask.needed_dofs}  # the other tests take whichever DOFs a decoder has
PROBE_S = 1.0
SLOW_FACTOR = 15  # times real time, below which the battery takes noticeably longer


def assess(
    decoder: DecoderLike,
    subjects: Subjects = battery.SUBJECTS,
    *,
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
    """Put a decoder through the standard battery beside the best rivals, as `myotwin assess` does.

    Args:
        decoder: A name, a file, `mine.py:make`, `mine.py:load`, such a function, or a decoder.
        subjects: A number of simulated subjects; or names, recorded subjects' files, and folders of them.
        rivals: The decoders to compare with; by default the battery's.
        options: The decoder's settings.
        electrodes: The layout that every decoder wears; by default the one that the decoder needs.
        hand: The twin's prosthesis: "michelangelo", "transhumeral" or "cursor"; by default the usual one.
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
    (label,) = by_label([decoder])
    recipe = resolve(decoder, options)
    names = subject_list(subjects, battery.FIRST_SUBJECT if _is_counted(subjects) else 0)
    if not names:
        raise InputError("There are no subjects. Give a number, such as 4, or names and files.")
    if out is not None:
        _claim(Path(out), overwrite)
    chosen = {name: battery.RIVALS.get(name, {}) for name in (battery.RIVALS if rivals is None else rivals)}
    own_options = dict(options or {})
    if recipe.dofs:  # the rivals have the same tasks only if they have the same DOFs
        choice = {OPTION: ",".join(recipe.dofs)}
        chosen = {name: {**aids, **choice} for name, aids in chosen.items()}
        own_options |= choice
    if label in chosen and set(own_options) <= {OPTION}:
        del chosen[label]
    elif label in chosen:
        label += " (assessed)"
    decoders = {label: decoder} | {name: name for name in chosen}
    lineup = Lineup(decoders, _options({label: own_options} | chosen), resolved={label: recipe})
    worn = Setup(electrodes=electrodes).suited_to(recipe).electrodes
    flags: dict[str, Any] = {
        "electrodes": electrodes if worn is None or worn.startswith("grid") else worn,
        "hand": hand,
        "rate_hz": rate_hz,
        "protocol": protocol,
    }
    remarks = _fairness(recipe, label, chosen)
    plans = _plans(lineup, names, flags, remarks, recipe.dofs)

    slow_ms = None if recipe.built_in else _probe(recipe, next(iter(plans.values()))[1].setup(names[0]))
    if slow_ms and not even_if_slow:
        remarks = ["The battery was not run, because it would take hours. --even-if-slow runs it all the same."]
        result = Assessment(label, slow_ms, [], [], remarks, Reuse())
    else:
        with TemporaryDirectory() if out is None else nullcontext(out) as folder:
            placed = {Path(folder) / "sweeps" / name: plan for name, (_, plan) in plans.items()}
            rows, reused = carry_out_all(placed, overwrite, workers, scheduler, timeout_s, progress)
        argument = fspath(decoder) if isinstance(decoder, str | PathLike) else "YOUR_FILE.py:make"
        result = _judge(dict(zip(plans, rows, strict=True)), plans, argument, remarks, reused)
    if out is not None:
        with replacing(Path(out) / ASSESSMENT) as partial:
            partial.write_text(to_json(result.to_dict()) + "\n", encoding="utf-8")
        result.report(Path(out) / REPORT, overwrite=True)
    return result


def _is_counted(subjects: Subjects) -> bool:
    return isinstance(subjects, int | str) and any(item.strip().isdecimal() for item in str(subjects).split(","))


def _claim(folder: Path, overwrite: bool) -> None:
    """An earlier assessment's summary is replaced, since its runs are kept. Nothing else is."""
    if (folder / RUN).exists() or (folder / SWEEP).exists():
        raise InputError(f"{folder} holds a run or a sweep. Give another --out.")
    earlier = (folder / ASSESSMENT).is_file() and FORMAT.encode() in (folder / ASSESSMENT).read_bytes()[:100]
    claim(folder, (ASSESSMENT, REPORT), overwrite or earlier)


def _options(by_decoder: Mapping[str, Mapping[str, object]]) -> dict[str, object]:
    return {f"{label}:{key}": value for label, options in by_decoder.items() for key, value in options.items()}


def _fairness(recipe: Recipe, label: str, rivals: Mapping[str, object]) -> list[str]:
    if not (recipe.fitted and rivals):
        return []
    return [
        f"{label} was fitted beforehand, while each rival is calibrated on each subject. "
        "If it was fitted to one person, assess it on that person alone, with --subjects."
    ]


def _plans(
    lineup: Lineup,
    subjects: Sequence[str],
    flags: dict[str, Any],
    remarks: list[str],
    dofs: Sequence[str],
) -> dict[str, tuple[Part, Plan]]:
    """By the name of its folder, each sweep of the battery. `dofs` are those that were chosen, if any were."""
    recorded = [name for name in subjects if is_recorded(name)]
    simulated = [name for name in subjects if name not in recorded]
    parts: dict[str, tuple[Part, list[str]]] = {}
    if simulated:
        parts |= {part.name: (part, simulated) for part in battery.parts_for(flags["hand"], remarks)}
    if recorded:
        parts |= {
            f"recorded-{part.name}": (part, able) for part, able in battery.possible(recorded, flags["hand"], remarks)
        }
    for scenario, needed in NEEDED_BY.items():
        if dofs and not set(needed) <= set(dofs):
            parts = {name: entry for name, entry in parts.items() if entry[0].scenario != scenario}
            remarks.append(f"The tests of {scenario} were left out, because they need {' and '.join(needed)}.")
    if not parts:
        raise InputError(f"These subjects can do none of the tests. {remarks[-1]}")
    plans = {}
    for name, (part, able) in parts.items():
        fitting = flags | {"protocol": "static"} if name.startswith("recorded-") else flags
        plan = design(
            [part.scenario], lineup, able, 1, part.levels, one_at_a_time=True, duration_s=part.duration_s, **fitting
        )
        plans[name] = part, plan.model_copy(update={"response": part.name == "reach"})
    return plans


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


def _judge(
    rows: Mapping[str, list[Row]],
    plans: Mapping[str, tuple[Part, Plan]],
    argument: str,
    remarks: list[str],
    reused: Reuse,
) -> Assessment:
    groups = []
    for recorded in (False, True):
        swept = [(*plans[name], rows[name]) for name in plans if name.startswith("recorded-") == recorded]
        if swept:
            groups.append(summarise(swept, recorded, argument))
    _, plan = next(iter(plans.values()))
    label = plan.decoders[0]
    every = [row for some in rows.values() for row in some]
    errors = dict.fromkeys(f"A run of {row.decoder} failed. {row.error}" for row in every if row.status != "ok")
    own = [row for row in every if row.decoder == label]
    remarks = [*dict.fromkeys(remarks), *list(errors)[:5], *notes(plan, own)[:5]]
    return Assessment(label, step_ms(every, label), groups, every, remarks, reused)
