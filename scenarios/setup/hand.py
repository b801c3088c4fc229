"""Which of the twin's prostheses is worn, and with which DOFs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from decoders.catalogue.recipe import Recipe
from hal import DOFS
from hal.devices.rigfile import RigFile
from hal.errors import unknown
from hal.motion import in_order
from scenarios.scenario import Scenario, Stage
from scenarios.setup.checks import checked_scheme, own_settings
from scenarios.setup.choices import Setup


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

    hand = setup.hand
    if scenario and not hand:
        hand = scenario.hand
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
    dofs = in_order(wanted)
    return replace(setup, hand=hand, dofs=dofs)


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


def _task_dofs(scenario: Scenario | None, settings: Mapping[str, Any]) -> Sequence[str]:
    if scenario is None:
        return ()
    parameters, _ = own_settings(scenario, settings)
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
