import logging

from hal.devices.config import EmgConfig
from hal.devices.pacing import Paced
from hal.devices.replay.driver import Replay
from hal.documents.settings import Rate, RelativePath
from hal.errors import InputError
from hal.files import ReadOptions, read
from hal.rig import EmgSource

READ_OPTIONS = ("channels", "columns", "rate_hz", "unit", "time_unit", "time_column", "encoding", "envelopes")


class ReplayConfig(EmgConfig):
    """See examples/rigs/replay.toml."""

    file: RelativePath
    loop: bool = False
    channels: tuple[str, ...] = ()
    rate_hz: Rate | None = None
    unit: str | None = None
    columns: tuple[str, ...] = ()
    time_unit: str | None = None
    encoding: str | None = None
    time_column: str | int | None = None
    envelopes: bool | None = None

    def driver(self) -> EmgSource:
        options = ReadOptions(**{key: getattr(self, key) for key in READ_OPTIONS})
        try:
            recording = read(self.file, options)
        except InputError as error:
            if "--" not in str(error):
                raise
            keys = ", ".join(READ_OPTIONS)
            raise InputError(f"{error} In a rig file, these options are {keys}, under [emg].") from error
        for note in recording.notes:  # a replay runs across gaps
            logging.getLogger(__name__).warning("myotwin: note: %s: %s", recording.name, note)
        return Paced(Replay(recording, self.loop))
