"""A sweep's decoders in a form that can be sent to a worker."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath

import decoders
from decoders.catalogue.dofs import OPTION
from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from hal import InputError
from hal.errors import unknown

Decoders = Sequence[DecoderLike] | Mapping[str, DecoderLike]


@dataclass(frozen=True)
class Source:
    """A decoder's name, or else a pickled function or object, or else the text of a decoder file."""

    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    pickled: bytes | None = None
    text: bytes | None = None

    def resolve(self) -> Recipe:
        if self.text is not None:
            return resolve(decoders.loads(self.text))
        if self.pickled is not None:
            return resolve(pickle.loads(self.pickled), self.options)  # our own process made it
        return resolve(self.name, self.options)


def by_label(given: Decoders) -> dict[str, DecoderLike]:
    """The decoders under the names that results give them. A second function named `make` becomes `make-2`."""
    if isinstance(given, Mapping):
        return {str(label): decoder for label, decoder in given.items()}
    labelled: dict[str, DecoderLike] = {}
    names = [fspath(decoder) for decoder in given if isinstance(decoder, str | PathLike)]
    for decoder in given:
        if isinstance(decoder, str | PathLike):
            labelled[fspath(decoder)] = fspath(decoder)
            continue
        name = str(getattr(decoder, "name", None) or getattr(decoder, "__name__", type(decoder).__name__))
        label, number = name, 1
        while label in labelled or label in names:
            number += 1
            label = f"{name}-{number}"
        labelled[label] = decoder
    return labelled


def pickled(label: str, decoder: DecoderLike) -> bytes:
    """cloudpickle also takes the functions of a notebook or a script, which a worker could not import."""
    import cloudpickle

    try:
        return cloudpickle.dumps(decoder)
    except Exception as error:  # pickling runs users' code
        raise InputError(
            f"{label} cannot be sent to a worker process ({error}). Give a function that makes the decoder instead."
        ) from error


def shared_out(options: Mapping[str, object], recipes: Mapping[str, Recipe]) -> dict[str, dict[str, object]]:
    """By decoder, its options. `KEY` goes to every decoder that has it, and `DECODER:KEY` to one."""
    by_decoder: dict[str, dict[str, object]] = {}
    for text in sorted(options, key=lambda text: ":" in text):  # the particular overrides the general
        label, _, key = text.rpartition(":")
        if label and label not in recipes:
            raise unknown("decoder in an option", label, recipes)
        takers = [label] if label else [name for name, recipe in recipes.items() if key in _options_of(recipe)]
        if not takers:
            known = (name for recipe in recipes.values() for name in _options_of(recipe))
            raise unknown("option", key, dict.fromkeys(known))
        for taker in takers:
            by_decoder.setdefault(taker, {})[key] = options[text]
    return by_decoder


def _options_of(recipe: Recipe) -> tuple[str, ...]:
    return (*recipe.option_names, OPTION)
