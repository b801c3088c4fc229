"""Refusing the values of a run that cannot be used, and giving the others their types."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel, ValidationError

from hal import DOFS, InputError, Scheme
from hal.errors import explain, unknown
from hal.goal import Choosing, Kind
from hal.grasps import check_names
from scenarios.scenario import Scenario
from scenarios.setup.choices import Setup

if TYPE_CHECKING:
    from twin import Twin

MAX_DURATION_S = 86_400
SCHEME_KINDS = get_args(Kind)
CHOOSING = get_args(Choosing)
CALIBRATION_PROTOCOLS = ("static", "dynamic")


def check_values(setup: Setup, duration_s: float | None) -> None:
    """Those that need no rig to be judged."""
    practice_s = setup.practice_s
    if duration_s is not None and not 0 < duration_s <= MAX_DURATION_S:
        raise InputError(f"The duration is {duration_s:g} s; give more than 0 and at most {MAX_DURATION_S}.")
    if not 0 <= practice_s <= MAX_DURATION_S:
        raise InputError(f"The practice is {practice_s:g} s; give 0 to {MAX_DURATION_S}.")
    if setup.trials is not None and setup.trials < 1:
        raise InputError(f"--trials is {setup.trials}; give 1 or more.")
    if setup.protocol not in CALIBRATION_PROTOCOLS:
        raise unknown("calibration protocol", setup.protocol, CALIBRATION_PROTOCOLS)


def starting_conditions(scenario: Scenario, conditions: Mapping[str, Any], twin: "Twin") -> dict[str, Any]:
    """Those that are set, with their types. The scenario's later changes are checked too."""
    given = {**scenario.conditions, **conditions}
    start = twin.checked(given).model_dump(include=set(given))
    for _, changes in scenario.timeline:
        twin.checked(changes)
    posture = start.get("posture", "e90s0")
    if scenario.props and posture != "e90s0":
        raise InputError("A task with objects moves the arm itself, from posture e90s0. Leave `posture` unset.")
    return start


def own_settings(scenario: Scenario, given: Mapping[str, Any]) -> tuple[BaseModel | None, dict[str, Any]]:
    """The scenario's parameters, and what is left of `given`: the conditions."""
    from twin import Conditions

    model = scenario.parameters
    if model is None:
        return None, dict(given)
    own = {}
    conditions = {}
    for key, value in given.items():
        if key in model.model_fields:
            own[key] = value
        elif key in Conditions.model_fields:
            conditions[key] = value
        else:
            known = [*model.model_fields, *Conditions.model_fields]
            raise unknown("setting", key, known)
    try:
        return model.model_validate(own), conditions
    except ValidationError as error:
        raise explain(error, model, f"settings of {scenario.name}") from None


def checked_scheme(scheme: object, dofs: Sequence[str] = DOFS) -> Scheme:
    """`scheme`, if a participant can be told it."""
    if not (isinstance(scheme, Scheme) and _are_some_of(scheme.dofs, dofs)):
        raise InputError(f"The scheme is {scheme!r}. Make it a hal.Scheme with some of {dofs}, or leave it out.")
    if scheme.kind not in SCHEME_KINDS:
        raise unknown("kind of scheme", scheme.kind, SCHEME_KINDS)
    check_names(scheme.grasps)
    if scheme.choosing not in CHOOSING:
        raise unknown("way of choosing grasps", scheme.choosing, CHOOSING)
    return scheme


def _are_some_of(chosen: Sequence[str], dofs: Sequence[str]) -> bool:
    return bool(chosen) and all(dof in dofs for dof in chosen)
