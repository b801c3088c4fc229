"""Which channel of another stream is the same one."""

from hal import EmgInfo, InputError, Recording
from hal.emg import Array
from hal.signal.placement import muscle_site


def match_channels(wanted: EmgInfo, offered: EmgInfo, source: str = "The EMG") -> list[int]:
    """The column of `offered` for each wanted channel: by name, else in any case and spacing, else by muscle."""
    columns: dict[str, int] = {}
    for key in (str, _squeezed, muscle_site):
        taken = set(columns.values())
        free: dict[str | None, list[int]] = {}
        for column, name in enumerate(offered.names):
            if column not in taken:
                free.setdefault(key(name), []).append(column)
        free.pop(None, None)
        for name in wanted.names:
            if name not in columns and len(free.get(key(name), ())) == 1:
                columns[name] = free.pop(key(name))[0]
    missing = [name for name in wanted.names if name not in columns]
    if missing:
        raise InputError(
            f"{source} lacks channels that the decoder is fitted to: {_listed(missing)}. "
            f"It has {_listed(list(offered.names))}. Give the channels the same names, or calibrate on these."
        )
    return [columns[name] for name in wanted.names]


def emg_in_order(recording: Recording, wanted: EmgInfo) -> Array:
    """A recording's samples of the wanted channels. If those are its own, they are not copied."""
    columns = match_channels(wanted, recording.info, recording.name)
    if columns == list(range(len(recording.info.names))):
        return recording.emg
    return recording.emg[:, columns]


def _squeezed(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more or "none"
