"""A sweep's decoders in a form that can be sent to a worker."""

import pickle
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256
from os import PathLike, fspath
from typing import Any, cast

import decoders
from decoders import Calibrated
from decoders.catalogue.own import is_own
from decoders.catalogue.recipe import COMMON_OPTIONS, DecoderLike, Recipe, resolve, resolve_offering, taken
from decoders.protocol import name_of
from hal import InputError
from hal.errors import say, unknown
from myotwin.sweep.files import file_of, located
from myotwin.sweep.loaded import digest

Decoders = Sequence[DecoderLike] | Mapping[str, DecoderLike]
ByLabel = dict[str, dict[str, object]]


@dataclass(frozen=True)
class Source:
    """A decoder's name, or else a pickled function or object, or else the text of a decoder file."""

    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    pickled: bytes | None = None
    text: bytes | None = None

    def resolve(self) -> Recipe:
        if self.text is not None:
            return resolve(_copy(_parsed(self.text)))
        if self.pickled is not None:
            return resolve(pickle.loads(self.pickled), self.options)  # our own process made it
        path = file_of(self.name)
        if path and not is_own(self.name):
            saved = _opened(self.name, digest(path))
            return resolve(_copy(saved), self.options)
        return resolve(self.name, self.options)


@lru_cache(maxsize=8)
def _parsed(text: bytes) -> Calibrated[Any]:
    """A worker is sent the same decoder for run after run."""
    return decoders.loads(text)


@lru_cache(maxsize=8)
def _opened(name: str, content: str) -> Calibrated[Any]:
    """A decoder file or a run file. The digest of its `content` keeps the cache from giving an earlier one."""
    return cast(Calibrated[Any], resolve(name).make())


def _copy(decoder: Calibrated[Any]) -> Calibrated[Any]:
    """So that no run leaves anything to the next one on its worker."""
    return decoder.donned(decoder.donning)


class Lineup:
    """The decoders of a sweep, or of several, resolved once.

    Args:
        given: The decoders, as `design` takes them.
        options: Their settings. `KEY` goes to every decoder that has it, and `DECODER:KEY` to one.
        resolved: By label, the recipes that the caller has already, with those settings.

    Attributes:
        options: By label, the settings of each decoder that has any.
        recipes: By label, for this process.
        sources: By label, for the workers.
    """

    def __init__(
        self, given: Decoders, options: Mapping[str, object], resolved: Mapping[str, Recipe] | None = None
    ) -> None:
        self._given = by_label(given)
        general, self.options = split_options(options, self._given)
        self.recipes: dict[str, Recipe] = {}
        for label, decoder in self._given.items():
            own = self.options.get(label, {})
            recipe = (resolved or {}).get(label) or resolve_offering(decoder, own, general)
            self.recipes[label] = recipe
            if settings := taken(general, recipe.option_names) | own:
                self.options[label] = settings
        _check_taken(general, self.recipes.values())
        self.sources = {label: self._source(label) for label in self._given}

    def digests(self) -> dict[str, str]:
        """By label, the digest of what is behind it, unless it is built in."""
        digests = {}
        for label, source in self.sources.items():
            if source.pickled is not None:
                digests[label] = sha256(source.pickled).hexdigest()
                continue
            path = file_of(source.name)
            content = digest(path) if path else ""
            if label != self._given[label]:  # the label does not say which decoder it is
                content = sha256(f"{self._given[label]} {content}".encode()).hexdigest()
            if content:
                digests[label] = content
        return digests

    def _source(self, label: str) -> Source:
        decoder = self._given[label]
        options = self.options.get(label, {})
        if isinstance(decoder, str | PathLike):
            return Source(located(fspath(decoder)), options)
        return Source(label, options, _pickled(label, decoder))


def by_label(given: Decoders) -> dict[str, DecoderLike]:
    """The decoders under the names that results give them. A second function named `make` becomes `make-2`."""
    if isinstance(given, Mapping):
        return {str(label): decoder for label, decoder in given.items()}
    labelled: dict[str, DecoderLike] = {}
    names = [fspath(decoder) for decoder in given if isinstance(decoder, str | PathLike)]
    for decoder in given:
        if isinstance(decoder, str | PathLike):
            if fspath(decoder) in labelled:
                say(f"{decoder} is named twice, and is run once. For two settings, give --option KEY=V1,V2.")
            labelled[fspath(decoder)] = fspath(decoder)
            continue
        name = name_of(decoder)
        label, number = name, 1
        while label in labelled or label in names:
            number += 1
            label = f"{name}-{number}"
        labelled[label] = decoder
    return labelled


def fairness(recipes: Mapping[str, Recipe]) -> list[str]:
    """A note for each decoder that is already fitted, if another is not."""
    if all(recipe.fitted for recipe in recipes.values()):
        return []
    return [
        f"{label} was fitted beforehand, while its rivals are calibrated on each subject. "
        "If it was fitted to one person, test it on that person alone, with --subjects."
        for label, recipe in recipes.items()
        if recipe.fitted
    ]


def _pickled(label: str, decoder: DecoderLike) -> bytes:
    """cloudpickle also takes the functions of a notebook or a script, which a worker could not import."""
    import cloudpickle

    try:
        return cloudpickle.dumps(decoder)
    except Exception as error:  # pickling runs users' code
        raise InputError(
            f"{label} cannot be sent to a worker process ({error}). Give a function that makes the decoder instead."
        ) from error


def split_options(options: Mapping[str, object], labels: Collection[str]) -> tuple[dict[str, object], ByLabel]:
    """The options that name no decoder, and those that do."""
    general: dict[str, object] = {}
    particular: ByLabel = {}
    for text, value in options.items():
        label, _, key = text.rpartition(":")
        if not label:
            general[key] = value
        elif label in labels:
            particular.setdefault(label, {})[key] = value
        else:
            raise unknown("decoder in an option", label, labels)
    return general, particular


def _check_taken(options: Mapping[str, object], recipes: Iterable[Recipe]) -> None:
    """Refuse an option that none of the decoders has."""
    known = dict.fromkeys(name for recipe in recipes for name in (*recipe.option_names, *COMMON_OPTIONS))
    for key in options:
        if key not in known:
            raise unknown("option", key, known)
