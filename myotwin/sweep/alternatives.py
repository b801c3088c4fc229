"""An option with several values, which makes several decoders of one."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod

from decoders.catalogue.recipe import COMMON_OPTIONS, DecoderLike, resolve
from hal import InputError
from myotwin.inputs.parsing import Alternatives, listed
from myotwin.sweep.sources import Decoders, by_label, split_options

MAX_DECODERS = 1000


def spread(given: Decoders, options: Mapping[str, object]) -> tuple[dict[str, DecoderLike], dict[str, object]]:
    """The decoders by label, such as `ridge[penalty=0.1]`, and options that give each of them one value.

    A list, or a text with commas, counts as several values unless the option takes it whole, as `dofs` does.
    """
    labelled = by_label(given)
    general, particular = split_options(options, labelled)
    decoders: dict[str, DecoderLike] = {}
    settings: dict[str, object] = {}
    for label, decoder in labelled.items():
        own = particular.get(label, {})
        several = {key: values for key, value in (general | own).items() if (values := _values(decoder, key, value))}
        if prod(map(len, several.values())) > MAX_DECODERS:
            raise InputError(f"The options make over {MAX_DECODERS} decoders of {label}. Give fewer values.")
        for values in product(*several.values()):
            chosen = dict(zip(several, values, strict=True))
            stated = " ".join(f"{key}={_text(value)}" for key, value in chosen.items())
            name = f"{label}[{stated}]" if chosen else label
            if name in decoders:
                raise InputError(f"The options give {name} twice. Give each value once.")
            decoders[name] = decoder
            settings |= {f"{name}:{key}": value for key, value in (own | chosen).items()}

    return decoders, general | settings


def _values(decoder: DecoderLike, key: str, value: object) -> Sequence[object]:
    """The values that the decoder is to be run with; none if there is only one, or it has no such option."""
    if isinstance(value, Alternatives):
        return value if _has(decoder, key) else ()
    parts = listed(value) if isinstance(value, str) and "," in value else value
    if key in COMMON_OPTIONS or not isinstance(parts, list | tuple) or not parts:
        return ()
    return parts if not _takes(decoder, key, value) and _takes(decoder, key, parts[0]) else ()


def _takes(decoder: DecoderLike, key: str, value: object) -> bool:
    try:
        resolve(decoder, {key: value})
    except InputError:
        return False
    return True


def _has(decoder: DecoderLike, key: str) -> bool:
    return key in (*resolve(decoder).option_names, *COMMON_OPTIONS)


def _text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
