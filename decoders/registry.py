"""Decoders by name: calibrating, saving and loading. A decoder's module is imported only when it is used."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from decoders.base import Calibrated
from decoders.own import is_own, make_own
from decoders.protocol import Decoder, Progress
from decoders.saved import DecoderFile, Strict, read_bytes, validated
from hal import InputError, Recording
from hal.errors import unknown

_CLASSES = {
    "nms": "decoders.nms:Nms",
    "nms-2018": "decoders.nms:Nms2018",
    "nms-tmr": "decoders.tmr:NmsTmr",
    "nms-units": "decoders.units:NmsUnits",
    "nms-dynamics": "decoders.dynamics:NmsDynamics",
    "classic": "decoders.rivals.classic:Classic",
    "ridge": "decoders.rivals.ridge:Ridge",
    "lda": "decoders.rivals.lda:Lda",
    "ann": "decoders.rivals.ann:Ann",
}
NAMES = tuple(_CLASSES)


def decoder_class(name: str) -> type[Calibrated[Any]]:
    if name not in _CLASSES:
        raise unknown("decoder", name, NAMES)
    module, attribute = _CLASSES[name].split(":")
    return getattr(import_module(module), attribute)


def checked_options(name: str, options: Mapping[str, object]) -> Strict:
    """A decoder's options, from values or their text. Call it to refuse a mistake before anyone is recorded."""
    model = Strict if is_own(name) else decoder_class(name).Options
    for key in options:
        if not model.model_fields:
            raise InputError(f"The decoder {name} has no options; leave out {key!r}.")
        if key not in model.model_fields:
            raise unknown(f"option of {name}", key, model.model_fields)
    return validated(model, dict(options), f"Bad option for {name}")


def calibrate(
    name: str,
    recordings: Sequence[Recording],
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Decoder:
    """Fit one of `NAMES`, or a user's `mine.py:make`, to recordings."""
    settings = checked_options(name, options or {})
    progress = progress or (lambda share: None)
    if is_own(name):
        decoder = make_own(name, recordings)
    else:
        decoder = decoder_class(name).calibrate(list(recordings), settings, progress)
    progress(1.0)
    return decoder


def loads(text: str | bytes, source: str = "The decoder") -> Calibrated[Any]:
    """A decoder from the text of its file. Nothing in the text is run."""
    saved = DecoderFile.from_json(text, source)
    kind = decoder_class(saved.decoder)
    parameters = validated(kind.Parameters, saved.parameters, f"{source} is damaged", "Calibrate again.")
    try:
        return kind(parameters, saved.emg, saved.fit)
    except (ValueError, LookupError) as error:
        raise InputError(f"{source} is damaged: {str(error).rstrip('.')}. Calibrate again.") from error


def load(path: str | PathLike[str]) -> Calibrated[Any]:
    """Open a calibrated decoder."""
    return loads(read_bytes(Path(path), "myotwin calibrate"), str(path))


def check_is_file(name: str) -> None:
    """For a name that is no decoder's: one with neither an ending nor a file is taken for a misspelling."""
    if not (Path(name).suffix or Path(name).exists()):
        raise unknown("decoder", name, [*NAMES, "a .json file", "mine.py:make"])


def save(decoder: Decoder, path: str | PathLike[str]) -> None:
    """Write a built-in decoder as JSON. An existing file is replaced whole or not at all."""
    from hal.files import replacing

    if not isinstance(decoder, Calibrated) or decoder.name not in NAMES:
        raise InputError(
            "Only built-in decoders are saved, because a decoder file never runs code. "
            "Give yours as --decoder mine.py:make to `run`, `sweep` or `decode --train FILE`, which make it afresh."
        )
    with replacing(Path(path)) as temporary:
        temporary.write_text(decoder.to_json(), encoding="utf-8")
