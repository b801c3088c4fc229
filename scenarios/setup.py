"""The first step of a run: from names and values to a `Stage`, with nothing connected yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, get_args

from pydantic import BaseModel, ValidationError

from decoders import Decoder
from decoders.catalogue.recipe import Recipe, resolve
from hal import DOFS, EmgInfo, InputError, Scheme
from hal.devices.rigfile import RigFile
from hal.errors import explain, unknown
from hal.seeds import stream
from scenarios.scenario import Scenario, Stage, Timeline

if TYPE_CHECKING:
    from twin import Twin

MAX_DURATION_S = 86_400
SCHEME_KINDS = get_args(Scheme.__annotations__["kind"])
CALIBRATION_PROTOCOLS = ("static", "dynamic")


@dataclass(frozen=True)
class Setup:
    """Who and what a run is done with. All but `rig` describe the twin, as far as the rig has one.

    Attributes:
        rig: "twin", or a rig file.
        subject: A name, `random-N`, a TOML file, or a recorded subject's file.
        seed: The same seed gives the same results.
        electrodes: A layout's name; by default the twin wears what the decoder needs.
        rate_hz: The EMG's sample rate.
        protocol: "static" calibrates in one position of the arm, and "dynamic" while it moves under a load.
        practice_s: How long the virtual user practises with the decoder before the task.
        hand: "michelangelo", "transhumeral" or "cursor"; by default the scenario's, or else the subject's own.
        dofs: A cursor's, beside those of the task and the decoder. With none of these, it has the subject's.
    """

    rig: str = "twin"
    subject: str = "tr1"
    seed: int = 0
    electrodes: str | None = None
    rate_hz: float = 2048
    protocol: str = "static"
    practice_s: float = 0.0
    hand: str | None = None
    dofs: tuple[str, ...] = ()

    def suited_to(self, decoder: object) -> Self:
        """Choose the electrodes, unless some were chosen.

        Args:
            decoder: A decoder in any form, or the `EmgInfo` of its training files.

        Returns:
            This setup, with the layout that the decoder needs or was fitted to.
        """
        if self.electrodes:
            return self
        if isinstance(decoder, str):
            decoder = resolve(decoder)
        return replace(self, electrodes=layout_for(decoder))


DEFAULT_SETUP = Setup()


def set_up(
    scenario: Scenario,
    decoder: Decoder | None,
    setup: Setup,
    conditions: Mapping[str, Any],
    duration_s: float | None,
) -> Stage:
    """Build the rig, and refuse whatever can be refused before it is connected."""
    from scenarios.rigs import has_virtual_user, open_rig
    from twin import Twin
    from twin.version import MODEL_VERSION

    def make_twin() -> Twin:
        return Twin(setup.subject, setup.seed, setup.electrodes, setup.rate_hz, scenario.props, setup.hand, setup.dofs)

    _check_values(setup, duration_s)
    setup = with_hand(setup, scenario, conditions, decoder)
    rng = stream(setup.seed, "task")
    parameters, conditions = _own_settings(scenario, conditions)

    rig, twin = open_rig(setup.rig, make_twin)
    wearer = None  # the twin, if the EMG is its own
    if twin and has_virtual_user(rig, twin):
        wearer = twin
    hand = getattr(rig.prosthesis, "hand", None)
    simulated_hand = twin is not None and hand is twin.prosthesis
    if scenario.props and not simulated_hand:
        raise InputError(f'The objects of {scenario.name} are simulated: it needs [prosthesis] device = "twin".')

    timeline: Timeline = ()  # on a person, the operator supplies the disturbance
    start: Mapping[str, Any] = {}
    notes: list[str] = []
    if wearer:
        start = _starting_conditions(scenario, conditions, wearer)
        timeline = [(0.0, start), *scenario.timeline]
        notes += wearer.notes
    elif conditions:
        raise InputError("Conditions disturb the twin's EMG, and this rig has other EMG. Leave out --set.")
    elif setup.practice_s:
        raise InputError("--practice is for the virtual user. A person practises by running the scenario beforehand.")

    settings = {
        "scenario": scenario.name,
        "decoder": None,
        **vars(setup),
        "subject": getattr(setup.subject, "name", setup.subject),
        "rate_hz": rig.emg.info.rate_hz,
        "hand": twin.prosthesis.info.name if twin and simulated_hand else None,
        "dofs": list(rig.prosthesis.dofs),
        "conditions": start,
        "parameters": parameters.model_dump(mode="json") if parameters else {},
        "duration_s": duration_s,
        "simulated": {"emg": wearer is not None, "prosthesis": simulated_hand},
        "recorded": bool(wearer and wearer.recorded),
        "twin_version": MODEL_VERSION if twin else None,
    }
    scheme = Scheme(dofs=rig.prosthesis.dofs)
    stage = Stage(rig, twin, None, scheme, rng, settings, timeline, parameters, notes)
    if decoder is None:
        return stage
    return with_decoder(stage, decoder)


def with_hand(setup: Setup, scenario: Scenario | None, settings: Mapping[str, Any], decoder: object) -> Setup:
    """The setup with the scenario's hand, unless one was chosen. A cursor gets the DOFs of the task and the decoder.

    Args:
        setup: As it was given, or as an earlier call left it.
        scenario: The task, if it is known.
        settings: What `--set` gave.
        decoder: A `Recipe`, a fitted decoder, or None.

    Raises:
        InputError: A hand was chosen, and the rig has its own; or a setting cannot be used.
    """
    from scenarios.rigs import check_hand
    from twin.body.hands import is_cursor

    hand = setup.hand or (scenario.hand if scenario else None)
    if hand is None:
        return setup
    rig_file = RigFile.read(setup.rig)
    check_hand(rig_file, setup.hand)
    if rig_file.prosthesis:
        return setup
    if not is_cursor(hand):
        return replace(setup, hand=hand)
    wanted = {*setup.dofs, *_task_dofs(scenario, settings), *_dofs_of(decoder)}
    for dof in wanted.difference(DOFS):
        raise unknown("DOF of the cursor", dof, DOFS)
    return replace(setup, hand=hand, dofs=tuple(dof for dof in DOFS if dof in wanted))


def note_dropped_dofs(stage: Stage) -> None:
    """Say which DOFs of the decoder, or of a recorded subject, the prosthesis lacks."""
    moved = set(stage.scheme.dofs)
    # A cursor has the DOFs that its decoder names, so the subject's others were left out by choice.
    by_choice = stage.cursor and hasattr(stage.decoder, "scheme")
    if stage.settings["recorded"] and not by_choice:
        moved |= {dof for dof, _ in stage.directions or ()}
    dropped = [dof for dof in DOFS if dof in moved and dof not in stage.rig.prosthesis.dofs]
    if not dropped:
        return
    mover = "The decoder" if set(dropped) <= set(stage.scheme.dofs) else "The subject"
    if stage.cursor:
        cure = "The scenario `cursor` steers any, with --set dofs=."
    elif stage.settings["simulated"]["prosthesis"]:
        cure = "To steer every DOF, give --hand cursor or --hand transhumeral."
    else:
        cure = 'To steer every DOF, give --hand cursor on a rig with [prosthesis] device = "twin".'
    stage.note(f"{mover} moves {' and '.join(dropped)}, which the prosthesis lacks. {cure}")


def with_decoder(stage: Stage, decoder: Decoder) -> Stage:
    """A stage that had no decoder, with this one. Raises `InputError` if the participant cannot operate it."""
    scheme = checked_scheme(getattr(decoder, "scheme", stage.scheme))
    if stage.twin and stage.settings["simulated"]["emg"]:
        stage.twin.check_scheme(scheme)
    name = getattr(decoder, "name", type(decoder).__name__)
    settings = {**stage.settings, "decoder": str(name)}
    return replace(stage, decoder=decoder, scheme=scheme, settings=settings)


def checked_scheme(scheme: object, dofs: Sequence[str] = DOFS) -> Scheme:
    """`scheme`, if a participant can be told it."""
    if not (isinstance(scheme, Scheme) and _are_some_of(scheme.dofs, dofs)):
        raise InputError(f"The scheme is {scheme!r}. Make it a hal.Scheme with some of {dofs}, or leave it out.")
    if scheme.kind not in SCHEME_KINDS:
        raise unknown("kind of scheme", scheme.kind, SCHEME_KINDS)
    return scheme


def layout_for(decoder: object) -> str | None:
    """The twin's electrodes for a `Recipe`, a fitted decoder or an `EmgInfo`; None if any would do."""
    from twin.person.electrodes import layout_of

    if isinstance(decoder, Recipe):
        needed = decoder.needs.electrodes
        if needed or not decoder.fitted:
            return needed
        decoder = decoder.make()
    emg = getattr(decoder, "emg", decoder)
    if isinstance(emg, EmgInfo):
        return layout_of(emg)
    return None


def _task_dofs(scenario: Scenario | None, settings: Mapping[str, Any]) -> Sequence[str]:
    if scenario is None:
        return ()
    parameters, _ = _own_settings(scenario, settings)
    dofs = getattr(parameters, "dofs", ())
    return dofs if isinstance(dofs, tuple | list) else ()  # a lab's scenario may mean something else by the name


def _dofs_of(decoder: object) -> Sequence[str]:
    """Those that a decoder moves, as far as that is known before it is fitted."""
    if isinstance(decoder, Recipe):
        if not decoder.fitted:
            return decoder.dofs
        decoder = decoder.make()
    if not hasattr(decoder, "scheme"):
        return ()
    return checked_scheme(decoder.scheme).dofs


def _are_some_of(chosen: Sequence[str], dofs: Sequence[str]) -> bool:
    return bool(chosen) and all(dof in dofs for dof in chosen)


def _check_values(setup: Setup, duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s <= MAX_DURATION_S:
        raise InputError(f"The duration is {duration_s:g} s; give more than 0 and at most {MAX_DURATION_S}.")
    if not 0 <= setup.practice_s <= MAX_DURATION_S:
        raise InputError(f"The practice is {setup.practice_s:g} s; give 0 to {MAX_DURATION_S}.")
    if setup.protocol not in CALIBRATION_PROTOCOLS:
        raise unknown("calibration protocol", setup.protocol, CALIBRATION_PROTOCOLS)


def _starting_conditions(scenario: Scenario, conditions: Mapping[str, Any], twin: "Twin") -> dict[str, Any]:
    """Those that are set, with their types. The scenario's later changes are checked too."""
    given = {**scenario.conditions, **conditions}
    start = twin.checked(given).model_dump(include=set(given))
    for _, changes in scenario.timeline:
        twin.checked(changes)
    posture = start.get("posture", "e90s0")
    if scenario.props and posture != "e90s0":
        raise InputError("A task with objects moves the arm itself, from posture e90s0. Leave `posture` unset.")
    return start


def _own_settings(scenario: Scenario, given: Mapping[str, Any]) -> tuple[BaseModel | None, dict[str, Any]]:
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
