from typing import Annotated, Literal

from pydantic import Field

from hal.devices.config import WiredConfig
from hal.documents.settings import Port, Rate, RelativePath

Text = Annotated[str, Field(max_length=1000)]


class BrainFlowSettings(WiredConfig):
    """See examples/rigs/brainflow.toml. Without `channels`, all the board's EMG channels are read, as emg1, emg2..."""

    board: Text | int
    master_board: Text | int | None = None
    file: RelativePath | None = None
    loop: bool = False
    serial_port: Text = ""
    mac_address: Text = ""
    serial_number: Text = ""
    ip_address: Text = ""
    ip_port: Port = 0
    ip_protocol: Literal["udp", "tcp"] | None = None
    other_info: Text = ""
    rate_hz: Rate | None = None
    commands: Annotated[tuple[Text, ...], Field(max_length=100)] = ()

    @property
    def needs_wiring(self) -> bool:
        return False
