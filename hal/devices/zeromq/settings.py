from typing import Self

from pydantic import model_validator

from hal.devices.config import LOOPBACK, DeviceConfig
from hal.devices.links import is_loopback
from hal.documents.settings import Host, Port, RelativePath, Seconds

PORT = 5570


class RemoteSettings(DeviceConfig):
    """See examples/rigs/zeromq.toml."""

    host: Host = LOOPBACK
    port: Port = PORT
    keys: RelativePath | None = None
    timeout_s: Seconds = 2.0  # longer than a driver's, so that the server can tell what went wrong

    @model_validator(mode="after")
    def _encrypted_off_loopback(self) -> Self:
        if self.keys is None and not is_loopback(self.host):
            raise ValueError("a host other than loopback needs keys; make them with `myotwin serve --make-keys DIR`")
        return self
