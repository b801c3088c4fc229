"""`myotwin decode`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.options import Overwrite, reads_files, tell_notes

if TYPE_CHECKING:
    from decoders import Decoder
    from hal import Recording
    from hal.emg import Array
    from hal.files import ReadOptions


@reads_files
def decode(
    file: Annotated[Path, typer.Argument(help="A recording. Without angles in it, the pose is neutral.")],
    decoder: Annotated[
        str, typer.Option(metavar="D.json", help="A decoder file, a run file, or your own mine.py:make.")
    ],
    out: Annotated[Path, typer.Option(metavar="OUT.csv", help="A row for each 10 ms. Replaces an earlier decoding.")],
    train: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A recording to give to mine.py:make; repeat for more.")
    ] = None,
    overwrite: Overwrite = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Stream a recording through a decoder, causally."""
    from decoders import Calibrated
    from decoders.streaming import decode_chunks, output_columns, replay
    from hal import InputError
    from hal.files import check_table, is_run, open_run, read_chunks, table_writer
    from myotwin.progress import bar

    overwrite = overwrite or _is_decoding(out)
    check_table(out, overwrite, (file, decoder, decoder.rpartition(":")[0], *(train or ()), *reading.join))
    chosen = _open(decoder, train or [], reading)
    notes: list[str] = []
    frames = 0

    def chunks() -> Iterator["Recording"]:
        for chunk in read_chunks(file, reading):
            notes.extend(chunk.notes)
            yield chunk

    def pieces() -> Iterator["Array"]:
        if isinstance(chosen, Calibrated) or reading.channels or not is_run(file):
            yield from decode_chunks(chosen, chunks())
        else:  # a user's decoder may depend on the grip force, or on how the stream was cut
            with open_run(file) as run:
                yield from replay(chosen, run.info, run.steps())

    with bar(f"Decoding {file.name}"), table_writer(out, output_columns(chosen), overwrite) as table:
        for rows in pieces():
            table.write(rows)
            frames += len(rows)
        if not frames:
            raise InputError(f"{file} is shorter than one frame of 10 ms. Give a longer recording.")
    tell_notes(file, notes)
    print(f"Wrote {out}: {frames} frames of 10 ms.")


def _open(name: str, train: list[Path], reading: "ReadOptions") -> "Decoder":
    from dataclasses import replace

    import decoders
    from decoders.own import find_own, is_own
    from decoders.registry import check_is_file
    from hal import InputError
    from hal.files import is_run, open_run, read_trials

    if is_own(name) and train:
        return decoders.calibrate(name, read_trials(train, replace(reading, join=())))
    if is_own(name):
        find_own(name)  # a mistake in the file itself has nothing to do with --train
        try:
            return decoders.calibrate(name, [])
        except InputError as error:
            raise InputError(f"{str(error).rstrip('.')}. It got no recordings; give some with --train FILE.") from error
    if name in decoders.NAMES and not Path(name).is_file():
        raise InputError(
            f"{name} must be calibrated first: myotwin calibrate FILE --decoder {name} --out D.json. "
            "Then give --decoder D.json."
        )
    check_is_file(name)
    if train:
        raise InputError(f"{name} is already calibrated, and --train is for mine.py:make. Leave it out.")
    if not (Path(name).is_file() and is_run(name)):
        return decoders.load(name)
    with open_run(name) as run:
        if not run.decoder:
            raise InputError(
                f"{name} holds no decoder: it is a calibration, or a run of your own. Give a decoder file."
            )
        return decoders.loads(run.decoder, f"The decoder in {name}")


def _is_decoding(path: Path) -> bool:
    """Whether this command wrote the file. Such a file can be made again, so replacing it loses nothing."""
    import gzip
    import re
    import zlib

    if not path.is_file():
        return False
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            header = file.readline(1000)
    except (OSError, EOFError, zlib.error):
        return False
    return bool(re.fullmatch(rb"time([,\t]command_[a-z]+)+([,\t](moment|angle)_[a-z]+)*\s*", header))
