"""A decoder's options: `dofs`, which every decoder has, and its own."""

from collections.abc import Mapping

from decoders.catalogue.dofs import OPTION, parse_dofs
from decoders.saved import Strict, validated
from hal import InputError
from hal.errors import unknown

Options = Mapping[str, object]


def split_off_dofs(options: Options) -> tuple[tuple[str, ...], dict[str, object]]:
    """The chosen DOFs, which are none by default, and the other options."""
    others = dict(options)
    given = others.pop(OPTION, None)
    empty = isinstance(given, tuple | list) and not given
    if given is None or empty:
        return (), others
    return parse_dofs(given), others


def checked_options(name: str, model: type[Strict], options: Options) -> Strict:
    """The options of the decoder `name`, with their types. Raises `InputError` for a wrong name or value."""
    known = model.model_fields
    for key in options:
        if not known:
            raise InputError(f"The decoder {name} has no options but dofs; leave out {key!r}.")
        if key not in known:
            choices = dict.fromkeys([*known, OPTION, "grasps"])
            raise unknown(f"option of {name}", key, choices)
    return validated(model, dict(options), f"Bad option for {name}")
