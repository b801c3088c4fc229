"""The OpenBCI GUI's text files. Their time stamps are the computer's, so the board's rate is the clock."""

from dataclasses import replace
from itertools import islice

from hal.errors import InputError
from hal.files.formats.table import text_track
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import Body, Grid
from hal.files.text.header import Header, find_header
from hal.files.text.preamble import read_preamble
from hal.files.tracks.source import Source

_BOARD_CHANNELS = (16, 8, 4)


def is_openbci(grid: Grid) -> bool:
    """Whether the file begins as the GUI's do."""
    return any(grid.row(line)[0].lower().startswith("%openbci") for line in islice(grid.filled(), 4))


def read(grid: Grid) -> Source:
    """The EXG channels are the EMG, in microvolts."""
    header = find_header(grid)
    has_names = any("exg" in name.lower() or "eeg channel" in name.lower() for name in header.names)
    names = header.names if has_names else _old_names(grid, header)
    columns = []
    for number, name in enumerate(map(labels.tidy, names)):
        if name.lower().startswith(("exg", "eeg")):
            columns.append(Column(name, "uV", "emg"))
        else:
            columns.append(Column(name or f"column{number + 1}", labels.TEXT if header.holds_text(number) else ""))
    track = text_track(grid, sensors.distinct(columns), Body(len(columns), header.start))
    rate_hz = read_preamble(grid, header.start).rate_hz
    return Source(grid.name, "OpenBCI text", [replace(track, rate_hz=rate_hz, guessed=False)], grid.notes)


def _old_names(grid: Grid, header: Header) -> list[str]:
    """Before version 5 there is no header: a counter and the channels come first, then up to six other columns."""
    width = len(header.numeric)
    numbers = [*header.numeric, False].index(False)  # those before the time of day
    count = next((count for count in _BOARD_CHANNELS if count + 4 <= numbers or count + 1 == numbers), None)
    if count is None:
        raise InputError(f"{grid.name} begins like an OpenBCI file, but has only {width} columns. Export it again.")
    channels = [f"EXG Channel {number}" for number in range(count)]
    return ["Sample Index", *channels, *["Other"] * (width - count - 1)]
