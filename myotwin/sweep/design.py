"""From what the user asked for to a plan, refusing every mistake that can be found before the work starts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import decoders as known_decoders
import scenarios as known_scenarios
from decoders.own import is_own
from decoders.saved import validated
from hal import InputError
from hal.errors import unknown
from myotwin import metrics
from myotwin.parsing import listed
from myotwin.sweep.files import file_of
from myotwin.sweep.plan import Plan, digest
from myotwin.sweep.row import Value
from myotwin.sweep.thresholds import Threshold
from scenarios import Setup
from scenarios.calibration import calibration_key
from twin import Conditions, Twin
from twin.subject import find_subject

CHANNEL_CONDITIONS = ("lift_off", "dead")
MAX_SUBJECTS = 10_000
UNDISTURBED = Conditions.model_validate({})


def design(
    scenarios: Sequence[str],
    decoders: Sequence[str],
    subjects: Sequence[str],
    seeds: int = 1,
    levels: Mapping[str, Sequence[object]] | None = None,
    *,
    one_at_a_time: bool = False,
    duration_s: float | None = None,
    electrodes: str | None = None,
    rate_hz: float = 2048,
    require: Sequence[str] = (),
    holds: Sequence[str] = (),
) -> Plan:
    """The arguments are the flags of `myotwin sweep`; `levels` gives each `--set` key its values, or their text."""
    for threshold in map(Threshold.parse, (*require, *holds)):
        _check_threshold(threshold, scenarios, decoders)
    swept = {key: _distinct(_level(key, value) for value in values) for key, values in (levels or {}).items()}
    content = {
        "scenarios": _distinct(scenarios),
        "decoders": _distinct(decoders),
        "subjects": _distinct(subjects),
        "seeds": seeds,
        "levels": swept,
        "defaults": {name: _defaults(name, swept) for name in scenarios},
        "one_at_a_time": one_at_a_time,
        "duration_s": duration_s,
        "electrodes": electrodes,
        "rate_hz": rate_hz,
        "require": require,
        "holds": holds,
    }
    plan = validated(Plan, content, "This sweep cannot be run", "Change its flags.")
    _check(plan)
    files = {name: digest(path) for name in (*scenarios, *decoders, *subjects) if (path := file_of(name))}
    return plan.model_copy(update={"files": files})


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


def _level(key: str, value: object) -> Value:
    """A channel stays as it was typed: what it names depends on the electrodes."""
    if key in CHANNEL_CONDITIONS:
        return None if str(value).lower() == "none" else str(value)
    return getattr(UNDISTURBED.changed({key: value}, ()), key)


def _defaults(scenario: str, keys: Iterable[str]) -> dict[str, Value]:
    own = UNDISTURBED.model_dump() | dict(known_scenarios.find(scenario).conditions)
    return {key: _level(key, own[key]) for key in keys}


def _check(plan: Plan) -> None:
    setup = Setup(subject=plan.subjects[0], electrodes=plan.electrodes, rate_hz=plan.rate_hz)
    # One subject for each kind of limb, which decides the electrodes.
    kinds = {find_subject(name).amputation == "transhumeral": name for name in plan.subjects}
    for scenario in plan.scenarios:
        known_scenarios.check(scenario, setup, duration_s=plan.duration_s)
        for name in plan.decoders:
            calibration_key(setup, name, scenario)  # refuses a pair that has no protocol
    layouts: dict[Setup, Twin] = {}
    for name in plan.decoders:
        saved = None
        if name not in known_decoders.NAMES:
            known_scenarios.check(plan.scenarios[0], setup, decoder=name)
            saved = None if is_own(name) else known_decoders.load(name)
        for subject in kinds.values():
            worn = replace(setup, subject=subject).suited_to(saved or name)
            if worn not in layouts:
                layouts[worn] = Twin(subject, 0, worn.electrodes, worn.rate_hz)
            info = layouts[worn].emg.info
            if saved:
                saved.bind(info)
            for key in CHANNEL_CONDITIONS:
                for channel in plan.levels.get(key, ()):
                    UNDISTURBED.changed({key: channel}, info.names)


def named_subjects(text: str, first: int = 0) -> list[str]:
    """`--subjects`: a number of random subjects, from `random-<first>` up, or a list of names."""
    if not text.strip().lstrip("-").isdecimal():
        if first:
            raise InputError("--first-subject goes with a number of subjects. Leave it out, or name random-N yourself.")
        return listed(text)
    if len(text) > 9 or not 1 <= int(text) <= MAX_SUBJECTS:
        raise InputError(f"--subjects is {text}; give 1 to {MAX_SUBJECTS}, or names such as il1,tr1.")
    return [f"random-{number}" for number in range(first, first + int(text))]
