"""Decoders by name: what each needs, saving and loading. A decoder's module is imported only when it is used."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, cast

from decoders.aids import Aids
from decoders.base import Calibrated
from decoders.catalogue.confined import Confined
from decoders.catalogue.needs import Needs
from decoders.protocol import Decoder
from decoders.saved import AIDS, DecoderFile, read_bytes, split_aids, validated
from hal import InputError
from hal.errors import unknown


class Entry(NamedTuple):
    """Where a built-in decoder's class is, as `module:Class`, and what it needs. See `Recipe`."""

    place: str
    needs: Needs
    operated_by: tuple[str, ...] = ()


BUILT_IN = {
    "nms": Entry("decoders.nms:Nms", Needs(estimates="moments")),
    "nms-2018": Entry("decoders.nms:Nms2018", Needs(estimates="moments")),
    "nms-tmr": Entry("decoders.tmr:NmsTmr", Needs("contractions-and-cycles", "grid-3", "moments")),
    "nms-units": Entry("decoders.units:NmsUnits", Needs("ramps", "grid-3")),
    "nms-dynamics": Entry("decoders.dynamics:NmsDynamics", Needs("maxima-and-waves")),
    "classic": Entry("decoders.rivals.classic:Classic", Needs(estimates="nothing"), operated_by=("flexion",)),
    "ridge": Entry("decoders.rivals.ridge:Ridge", Needs()),
    "lda": Entry("decoders.rivals.lda:Lda", Needs(estimates="nothing")),
    "ann": Entry("decoders.rivals.ann:Ann", Needs()),
}
NAMES = tuple(BUILT_IN)


def decoder_class(name: str) -> type[Calibrated[Any]]:
    """The class of one of `NAMES`."""
    if name not in BUILT_IN:
        raise unknown("decoder", name, NAMES)
    module, attribute = BUILT_IN[name].place.split(":")
    return getattr(import_module(module), attribute)


def is_built_in(decoder: object) -> bool:
    """Whether it is one of ours, which a decoder file can hold."""
    if not isinstance(decoder, Calibrated):
        return False
    kind, _ = split_aids(decoder.name)
    return kind in NAMES


def loads(text: str | bytes, source: str = "The decoder") -> Calibrated[Any]:
    """Make a decoder from the text of its file. Nothing in the text is run.

    Args:
        text: JSON, as `Calibrated.to_json` gives it.
        source: What to call the text in an error.

    Returns:
        The decoder, bound to the stream that it was calibrated on.

    Raises:
        InputError: If the text is damaged, is no decoder, or is from a newer myotwin.
    """
    saved = DecoderFile.from_json(text, source)
    name, aids = split_aids(saved.decoder)
    kind = decoder_class(name)
    damaged = f"{source} is damaged"
    cure = "Calibrate again."
    parameters = validated(kind.Parameters, saved.parameters, damaged, cure)
    cleaning = None
    if aids or saved.clean:
        cleaning = validated(Aids, saved.clean, f"{damaged} in `clean`", cure)
    try:
        decoder = kind(parameters, saved.emg, saved.fit, cleaning, saved.donning)
        return decoder if saved.dofs is None else Confined(decoder, saved.dofs)
    except (ValueError, LookupError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{damaged}: {cause}. {cure}") from error


def load(path: str | PathLike[str]) -> Calibrated[Any]:
    """Open a calibrated decoder.

    Args:
        path: A decoder file, or a run file, which holds the decoder of its run.

    Returns:
        The decoder, bound to the stream that it was calibrated on.

    Raises:
        InputError: If the file cannot be read, is damaged, holds no decoder, or is from a newer myotwin.
    """
    from hal.files import is_run, open_run

    file = Path(path)
    may_be_run = file.suffix != ".json" and file.is_file()
    if not (may_be_run and is_run(file)):
        text = read_bytes(file, "myotwin calibrate")
        return loads(text, str(path))
    with open_run(file) as run:
        if not run.decoder:
            raise InputError(
                f"{path} holds no decoder: it is a calibration, or a run of your own. Give a decoder file."
            )
        return loads(run.decoder, f"The decoder in {path}")


def check_is_file(name: str) -> None:
    """For a name that is no decoder's: one with neither an ending nor a file is taken for a misspelling."""
    path = Path(name)
    if not (path.suffix or path.exists()):
        choices = [*NAMES, "a .json file", "mine.py:make", f"any of them with +{', +'.join(AIDS)} or +aids"]
        raise unknown("decoder", name, choices)


def save(decoder: Decoder, path: str | PathLike[str]) -> None:
    """Write a built-in decoder as JSON. An existing file is replaced whole or not at all.

    Args:
        decoder: From `calibrate` or `load`.
        path: The file to write.

    Raises:
        InputError: If the decoder is a user's own, or the file cannot be written.
    """
    from hal.files import replacing

    if not is_built_in(decoder):
        raise InputError(
            "Only built-in decoders are saved, because a decoder file never runs code. "
            "Give yours as --decoder mine.py:make to `run`, `sweep` or `decode --train FILE`, which make it afresh."
        )
    text = cast(Calibrated[Any], decoder).to_json()
    with replacing(Path(path)) as temporary:
        temporary.write_text(text, encoding="utf-8")
