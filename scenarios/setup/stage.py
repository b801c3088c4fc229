"""Building the rig of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from decoders import Decoder
from decoders.protocol import name_of
from hal import InputError, Scheme
from hal.seeds import stream
from scenarios.scenario import Scenario, Stage, Timeline, check_hand_has, with_settings
from scenarios.setup.checks import check_values, checked_scheme, own_settings, starting_conditions
from scenarios.setup.choices import Setup
from scenarios.setup.hand import with_hand


def set_up(
    scenario: Scenario,
    decoder: Decoder | None,
    setup: Setup,
    conditions: Mapping[str, Any],
    duration_s: float | None,
    noise_seed: int | None = None,
) -> Stage:
    """Build the rig, and refuse whatever can be refused before it is connected.

    A `noise_seed` stands in for the setup's seed in all but the way that the electrodes lie on each day.
    """
    from scenarios.rigs import has_virtual_user, open_rig
    from twin import Twin
    from twin.version import MODEL_VERSION

    def make_twin() -> Twin:
        twin = Twin(
            setup.subject,
            setup.seed,
            setup.electrodes,
            setup.rate_hz,
            scenario.props,
            setup.hand,
            setup.dofs,
        )
        twin.donning_seed = donning_seed
        return twin

    check_values(setup, duration_s)
    donning_seed = setup.seed
    if noise_seed is not None:
        setup = replace(setup, seed=noise_seed)
    setup = with_hand(setup, scenario, conditions, decoder)
    rng = stream(setup.seed, "task")
    parameters, conditions = own_settings(scenario, conditions)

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
        start = starting_conditions(scenario, conditions, wearer)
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


def with_decoder(stage: Stage, decoder: Decoder) -> Stage:
    """A stage that had no decoder, with this one. Raises `InputError` if the participant cannot operate it."""
    scheme = checked_scheme(getattr(decoder, "scheme", stage.scheme))
    if "grip" in stage.rig.prosthesis.dofs:
        check_hand_has(stage.prosthesis_info, scheme.grasps)
    if stage.twin and stage.settings["simulated"]["emg"]:
        stage.twin.check_scheme(scheme)
    stage = with_settings(stage, decoder=name_of(decoder))
    return replace(stage, decoder=decoder, scheme=scheme)
