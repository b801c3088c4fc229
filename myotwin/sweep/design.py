"""From what the user asked for to a plan, refusing every mistake that can be found before the work starts."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from itertools import product
from os import PathLike, fspath
from pathlib import Path

import scenarios as known_scenarios
from decoders.catalogue.recipe import Recipe
from decoders.saved import validated
from hal import InputError, Recording
from hal.errors import unknown
from myotwin.inputs.parsing import listed
from myotwin.output import metrics
from myotwin.sweep.alternatives import spread
from myotwin.sweep.examination import NOT_TIMED, UNDISTURBED
from myotwin.sweep.files import file_of
from myotwin.sweep.loaded import digest
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Value
from myotwin.sweep.sources import Decoders, Lineup
from myotwin.sweep.thresholds import Threshold
from scenarios import Scenario, Setup
from scenarios.calibration.fitting import check_training
from scenarios.calibration.protocols import protocol_for
from scenarios.setup.choices import worn_for
from twin import Conditions, Twin
from twin.recorded import is_recorded, population
from twin.subject import find_subject

CHANNEL_CONDITIONS = ("lift_off", "dead")
MAX_SUBJECTS = 10_000

Subjects = int | str | PathLike[str] | Sequence[str | PathLike[str]]


def design(
    scenarios: Sequence[str],
    decoders: Decoders | Lineup,
    subjects: Sequence[str],
    seeds: int = 1,
    levels: Mapping[str, Sequence[object]] | None = None,
    *,
    one_at_a_time: bool = False,
    duration_s: float | None = None,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float = 2048,
    require: Sequence[str] = (),
    holds: Sequence[str] = (),
    options: Mapping[str, object] | None = None,
    train: Sequence[Recording] = (),
    protocol: str = "static",
    practice_s: float = 0.0,
    response_each_run: bool = False,
    trials: int | None = None,
) -> Plan:
    """Plan a sweep.

    Args:
        scenarios: Names, or Python files.
        decoders: Names, files, functions or objects; or a dict of them, by the labels that results are to have.
        subjects: Names, and subject files.
        seeds: Runs of each subject under each condition.
        levels: By `--set` key, its values or their text.
        one_at_a_time: Run each level alone, beside a baseline, instead of every combination.
        duration_s: Start no trial after so many seconds of a run.
        electrodes: The twin's layout; by default what each decoder needs.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The twin's sample rate.
        require: Thresholds that must be met, such as `success_rate>=0.95`.
        holds: Thresholds that define a breaking point.
        options: Decoders' settings. `KEY` goes to every decoder that has it, and `DECODER:KEY` to one.
            With a list of values, the decoder is run with each.
        train: Recordings that every decoder is fitted to, in place of a calibration on each subject.
        protocol: "static" or "dynamic" calibration.
        practice_s: How long the virtual user practises before each run.
        response_each_run: Time the response after every run, under its conditions, and not once for a subject and
            decoder, undisturbed. A threshold on a response metric does so too.
        trials: End a run after so many.

    Returns:
        The plan, for `carry_out`.

    Raises:
        InputError: A name, value or file cannot be used, or a subject cannot do what is asked.
    """
    lineup = decoders if isinstance(decoders, Lineup) else Lineup(*spread(decoders, options or {}))
    labels = list(lineup.recipes)
    thresholds = [Threshold.parse(text) for text in (*require, *holds)]
    for threshold in thresholds:
        _check_threshold(threshold, scenarios, labels)
    response_judged = any(threshold.metric in NOT_TIMED for threshold in thresholds)
    found = {name: known_scenarios.find(name) for name in scenarios}
    swept = {
        key: _distinct(_level(key, value, found.values()) for value in values) for key, values in (levels or {}).items()
    }
    content = {
        "scenarios": list(found),
        "decoders": labels,
        "subjects": _distinct(subjects),
        "seeds": seeds,
        "levels": swept,
        "defaults": {name: _defaults(scenario, swept) for name, scenario in found.items()},
        "one_at_a_time": one_at_a_time,
        "duration_s": duration_s,
        "trials": trials,
        "electrodes": electrodes,
        "hand": hand,
        "rate_hz": rate_hz,
        "require": require,
        "holds": holds,
        "options": lineup.options,
        "train": [(recording.name, _content(recording)) for recording in train],
        "protocol": protocol,
        "practice_s": practice_s,
        "shared_response": not (response_each_run or response_judged),
    }
    plan = validated(Plan, content, "This sweep cannot be run", "Change its flags.")
    _check(plan, found, lineup.recipes, train)
    files = {name: digest(path) for name in (*plan.scenarios, *plan.subjects) if (path := file_of(name))}
    return plan.equipped(files | lineup.digests(), lineup.sources, lineup.recipes, train)


def named_subjects(text: str, first: int = 0) -> list[str]:
    """`--subjects`: names, files, folders of subject files, and a number of random subjects from `random-<first>`."""
    names: list[str] = []
    counted = False
    for item in listed(text):
        if item.lstrip("-").isdecimal():
            if len(item) > 9 or not 1 <= int(item) <= MAX_SUBJECTS:
                raise InputError(f"--subjects is {item}; give 1 to {MAX_SUBJECTS}, or names such as il1,tr1.")
            names += [f"random-{number}" for number in range(first, first + int(item))]
            counted = True
        else:
            names += _subjects_in(item)
    if first and not counted:
        raise InputError("--first-subject goes with a number of subjects. Leave it out, or name random-N yourself.")
    return names


def subject_list(subjects: Subjects, first: int = 0) -> list[str]:
    """The same, for the ways in which a script may give them."""
    if isinstance(subjects, int | str):
        return named_subjects(str(subjects), first)
    if isinstance(subjects, PathLike):
        subjects = [subjects]
    return [name for item in subjects for name in _subjects_in(fspath(item))]


def _subjects_in(name: str) -> list[str]:
    with suppress(InputError):
        find_subject(name)
        return [name]
    return population(name) if Path(name).is_dir() else [name]


def _check_threshold(threshold: Threshold, scenarios: Sequence[str], decoders: Sequence[str]) -> None:
    if threshold.decoder not in (None, *decoders):
        raise unknown("decoder in a threshold", threshold.decoder, decoders)
    if threshold.metric == "realtime_factor":
        raise InputError("A sweep leaves out realtime_factor, which belongs to the machine. Measure it with `run`.")
    # What a script measures is known only once it has run.
    if not metrics.is_built_in(threshold.metric) and all(name in known_scenarios.NAMES for name in scenarios):
        raise unknown("metric in a threshold", threshold.metric, metrics.NAMES)


def _distinct(values: Iterable[Value]) -> list[Value]:
    return list(dict.fromkeys(values))


def _level(key: str, value: object, scenarios: Iterable[Scenario]) -> Value:
    """The value with its type. A channel stays as it was typed: what it names depends on the electrodes."""
    for scenario in scenarios:
        if scenario.parameters and key in scenario.parameters.model_fields:
            problem = f"Bad setting for {scenario.name}"
            return validated(scenario.parameters, {key: value}, problem).model_dump(mode="json")[key]
    if key in CHANNEL_CONDITIONS:
        return None if str(value).lower() == "none" else str(value)
    return getattr(UNDISTURBED.changed({key: value}, ()), key)


def _defaults(scenario: Scenario, keys: Iterable[str]) -> dict[str, Value]:
    own = UNDISTURBED.model_dump() | dict(scenario.conditions)
    if scenario.parameters:
        own |= scenario.parameters().model_dump(mode="json")
    for key in keys:
        if key not in own:
            raise InputError(f"{scenario.name} has no setting {key}. Sweep it apart from the scenarios that have.")
    return {key: _level(key, own[key], [scenario]) for key in keys}


def _check(
    plan: Plan, scenarios: Mapping[str, Scenario], recipes: Mapping[str, Recipe], train: Sequence[Recording]
) -> None:
    for recipe in recipes.values():
        check_training(recipe, train)
    hands = {plan.hand or scenario.hand for scenario in scenarios.values()}
    for subject in _distinct_bodies(plan.subjects):
        setup = plan.setup(subject)
        for name, scenario in scenarios.items():
            for settings in _settings_to_try(plan, name, scenario):
                known_scenarios.check(scenario, setup, settings, duration_s=plan.duration_s)
            for recipe in recipes.values():
                if not (recipe.fitted or train):
                    protocol_for(recipe, scenario)  # refuses a pair that has no protocol
        twins: dict[Setup, Twin] = {}
        for recipe, hand in product(recipes.values(), hands):
            worn = replace(worn_for(setup, recipe, train), hand=hand, practice_s=0.0)
            if worn not in twins:
                twins[worn] = Twin(subject, 0, worn.electrodes, worn.rate_hz, hand=hand)
                _check_levels(plan, twins[worn])
            if recipe.fitted and recipe.built_in:
                recipe.make().bind(twins[worn].emg.info)  # type: ignore[attr-defined]


def _settings_to_try(plan: Plan, name: str, scenario: Scenario) -> list[dict[str, Value]]:
    """What a scenario asks of a hand that it brings itself depends on its settings, so each combination is tried."""
    if not (scenario.hand and scenario.parameters):
        return [{}]
    own = scenario.parameters.model_fields
    combinations = []
    for conditions in plan.conditions(name):
        settings = {key: value for key, value in conditions if key in own}
        if settings not in combinations:
            combinations.append(settings)
    return combinations


def _check_levels(plan: Plan, twin: Twin) -> None:
    for key in plan.levels.keys() & Conditions.model_fields:
        for level in plan.levels[key]:
            twin.checked({key: level})


def _distinct_bodies(subjects: Sequence[str]) -> list[str]:
    """Every recorded subject, and one simulated subject for each kind of limb, which decides the electrodes."""
    recorded = [name for name in subjects if is_recorded(name)]
    simulated = [name for name in subjects if name not in recorded]
    kinds = {find_subject(name).amputation == "transhumeral": name for name in simulated}
    return [*kinds.values(), *recorded]


def _content(recording: Recording) -> str:
    whole = sha256(repr(recording.info).encode())
    whole.update(recording.emg.tobytes())
    for targets in (recording.cues, recording.angles, recording.moments):
        for dof, values in targets.items():
            whole.update(dof.encode() + values.tobytes())
    return whole.hexdigest()
