"""`myotwin decode`."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import Options
from myotwin.commands.shared.options import Overwrite, reads_files, tell_notes
from myotwin.inputs.parsing import pairs

if TYPE_CHECKING:
    from decoders import Decoder, Recipe
    from hal import Recording
    from hal.emg import Array
    from hal.files import ReadOptions


@reads_files
def decode(
    file: Annotated[
        Path, typer.Argument(help="A recording, or a folder of them. Without angles in it, the pose is neutral.")
    ],
    decoder: Annotated[
        str,
        typer.Option(
            metavar="D.json",
            help="A decoder file, a run file, mine.py:load, or with --train a name or mine.py:make. Add +clean to any.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="OUT.csv", help="A row for each 10 ms. Replaces an unchanged earlier decoding.")
    ],
    train: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A recording or folder to fit the decoder to; repeat for more."),
    ] = None,
    overwrite: Overwrite = False,
    option: Options = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Stream a recording through a decoder, causally."""
    from decoders import Calibrated, resolve
    from decoders.catalogue.own import is_own, split_own
    from decoders.donning.screening import Screening
    from decoders.running.streaming import decode_chunks, output_columns, replay
    from decoders.saved import split_aids
    from hal import InputError
    from hal.files import check_table, is_run, list_recordings, open_run, read_chunks, table_writer
    from myotwin.output.progress import bar
    from myotwin.output.stamps import is_stamped, stamp

    overwrite = overwrite or is_stamped(out)  # a decoding can be made again, so replacing it loses nothing
    source = split_own(decoder)[0] if is_own(decoder) else split_aids(decoder)[0]
    check_table(out, overwrite, (source, *list_recordings([file, *(train or ())]), *reading.join))
    chosen = _fitted(resolve(decoder, pairs("--option", option)), train or [], reading)
    screening = Screening(chosen)
    notes: list[str] = []
    frames = 0

    def chunks() -> Iterator["Recording"]:
        for chunk in read_chunks(file, reading):
            notes.extend(chunk.notes)
            screening.see(chunk)
            yield chunk

    def pieces() -> Iterator["Array"]:
        if isinstance(chosen, Calibrated) or reading.channels or file.is_dir() or not is_run(file):
            yield from decode_chunks(chosen, chunks())
        else:  # a user's decoder may depend on the grip force, or on how the stream was cut
            with open_run(file) as run:
                yield from replay(chosen, run.info, run.steps())
            deque(chunks(), maxlen=0)

    with bar(f"Decoding {file.name}"), table_writer(out, output_columns(chosen), overwrite) as table:
        for rows in pieces():
            table.write(rows)
            frames += len(rows)
        if not frames:
            raise InputError(f"{file} is shorter than one frame of 10 ms. Give a longer recording.")
        notes += screening.verdict()
    stamp(out)
    tell_notes(file, notes)
    print(f"Wrote {out}: {frames} frames of 10 ms.")


def _fitted(recipe: "Recipe", train: list[Path], reading: "ReadOptions") -> "Decoder":
    from dataclasses import replace

    from decoders import Calibrated
    from hal import InputError
    from hal.files import read_trials

    if recipe.fitted and train:
        raise InputError(
            f"{recipe.name} is already calibrated, and --train is for a name or mine.py:make. Leave it out."
        )
    if recipe.fitted:
        return recipe.make()
    if train:
        recordings = read_trials(train, replace(reading, join=()))
        for recording in recordings:
            tell_notes(recording.name, recording.notes)
        decoder = recipe.make(recordings)
        if isinstance(decoder, Calibrated):
            tell_notes(recipe.name, decoder.fit.notes_beyond(recordings))
        return decoder
    if recipe.built_in:
        raise InputError(
            f"{recipe.name} must be calibrated first: myotwin calibrate FILE --decoder {recipe.name} --out D.json. "
            "Then give --decoder D.json; or give --train FILE here."
        )
    try:
        return recipe.make()
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. It got no recordings; give some with --train FILE.") from error
