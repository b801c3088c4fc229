"""What the settings of all devices have in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

from pydantic import Field, model_validator

from hal.devices.faults import Faults
from hal.devices.links import is_loopback
from hal.documents.settings import Dof, Host, Index, Port, Positive, Seconds, Settings
from hal.emg import MAX_CHANNELS, Array, EmgInfo
from hal.errors import InputError
from hal.motion import RANGES, ProsthesisState
from hal.rig import EmgSource, Participant, Prosthesis, Rig

LOOPBACK = "127.0.0.1"


class Emulator(Protocol):
    """Open from its making until `close`. No method may wait."""

    @property
    def config(self) -> DeviceConfig:
        """Settings with which a driver reaches it."""

    @property
    def in_use(self) -> bool:
        """Whether a client is there."""

    def listen(self) -> None:
        """Deal with whatever the client has sent."""

    def emit(self, samples: Array, state: ProsthesisState) -> None:
        """Tell the client of the next 10 ms.

        Args:
            samples: The rig's EMG, shape (n, channels).
            state: Its prosthesis's readings.
        """

    def close(self) -> None:
        """Free its ports."""


class DeviceConfig(Settings):
    """A device's table in a rig file.

    Attributes:
        timeout_s: A device that is silent for this long ends the run. The guard stops the hand much sooner.
        connect_timeout_s: How long to wait for the device at the start.
        emulator_is_exposed: Its emulator listens on every interface, and cannot be kept to loopback.
    """

    emulator_is_exposed: ClassVar[bool] = False

    timeout_s: Seconds = 1.0
    connect_timeout_s: Seconds = 5.0

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        """The table for an emulator that carries this EMG, where the user gives none.

        Args:
            info: The EMG.

        Returns:
            Settings, as a rig file would have them.
        """
        return {}

    def changed(self, **settings: Any) -> Self:
        """A copy with some other settings, which are not checked."""
        return self.model_copy(update=settings)

    def emulator(self, rig: Rig, faults: Faults) -> Emulator:
        """Something that speaks as this device does, on behalf of `rig`.

        Args:
            rig: Whose EMG it sends, or whose prosthesis it moves.
            faults: The faults that it is to show.

        Returns:
            The emulator, already open.

        Raises:
            InputError: The device has no emulator, or its port is taken.
        """
        raise InputError(f"{type(self).__name__} has no emulator.")


class EmgConfig(DeviceConfig):
    """The settings of a source of EMG: the table `[emg]`. A subclass adds its fields, and `driver`."""

    @abstractmethod
    def driver(self) -> EmgSource:
        """The device, not yet connected."""

    def participant(self) -> Participant | None:
        """The way to whoever wears the electrodes, if the device has one of its own."""
        return None

    @property
    def goal_port(self) -> int | None:
        """The UDP port on loopback where the virtual user listens, should this device turn out to be an emulator."""
        return None


class HandConfig(DeviceConfig):
    """The settings of a prosthesis: the table `[prosthesis]`. A subclass adds its fields, and `driver`."""

    @abstractmethod
    def driver(self) -> Prosthesis:
        """The device, not yet connected."""


class Grid(Settings):
    """Electrodes on consecutive inputs from `first`, numbered along each row or down each column."""

    first: Index
    rows: Annotated[int, Field(ge=1, le=64)]
    columns: Annotated[int, Field(ge=1, le=64)]
    order: Literal["rows", "columns"] = "rows"

    def wiring(self, number: int) -> dict[str, int]:
        """Each electrode's input, by its name in the grid of this number."""
        return {
            f"G{number}r{row + 1}c{column + 1}": self._input(row, column)
            for row in range(self.rows)
            for column in range(self.columns)
        }

    def _input(self, row: int, column: int) -> int:
        along = row * self.columns + column if self.order == "rows" else column * self.rows + row
        return self.first + along


class WiredConfig(EmgConfig):
    """An amplifier with numbered inputs.

    Attributes:
        channels: Each channel's name and its place in the stream, from 0.
        grids: Electrode grids, whose channels are named like `G1r3c8`.
        envelopes: The electrodes give envelopes, as clinical ones do, and not raw EMG.
        unit_mv: Give the EMG in steps of so many mV, with no unit stated, for a decoder that was calibrated on counts.
    """

    channels: dict[Annotated[str, Field(min_length=1, max_length=100)], Index] = Field(default_factory=dict)
    grids: Annotated[tuple[Grid, ...], Field(max_length=16)] = ()
    envelopes: bool = False
    unit_mv: Positive | None = None

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        """The table for an emulator that carries this EMG: its channels on the first inputs, in order."""
        return {"channels": {name: place for place, name in enumerate(info.names)}}

    @property
    def wiring(self) -> dict[str, int]:
        """Every channel's place in the stream, by name."""
        wiring = dict(self.channels)
        for number, grid in enumerate(self.grids, 1):
            wiring |= grid.wiring(number)
        return wiring

    @property
    def inputs(self) -> int:
        """How many EMG channels the stream has, at most."""
        return MAX_CHANNELS

    @property
    def needs_wiring(self) -> bool:
        """False for a device that names its channels itself."""
        return True

    def describe(self, rate_hz: float, scale_known: bool = True) -> EmgInfo:
        """The description of the wired channels.

        Args:
            rate_hz: The device's sample rate.
            scale_known: Whether its samples are in mV, and not in counts.

        Returns:
            What its driver's `info` should be.

        Raises:
            InputError: The rate is out of range.
        """
        unit = "mV" if scale_known and self.unit_mv is None else ""
        return EmgInfo(rate_hz, tuple(self.wiring), (unit,) * len(self.wiring), self.envelopes)

    def in_own_unit(self, samples_mv: Array) -> Array:
        """Convert samples as `unit_mv` asks.

        Args:
            samples_mv: Samples in mV, of any shape.

        Returns:
            What the driver's `read` must give.
        """
        return samples_mv if self.unit_mv is None else samples_mv / self.unit_mv

    def check_wiring(self, inputs: int) -> None:
        """Check the wiring against a device.

        Args:
            inputs: How many EMG channels it has.

        Raises:
            InputError: A channel is beyond them, or two share one.
        """
        taken: dict[int, str] = {}
        for name, place in self.wiring.items():
            if place >= inputs:
                raise InputError(f"{name} is on channel {place}, but the device's EMG channels are 0 to {inputs - 1}")
            if taken.setdefault(place, name) != name:
                raise InputError(f"{taken[place]} and {name} are both on channel {place}")

    @model_validator(mode="after")
    def _wired(self) -> Self:
        if self.needs_wiring and not self.wiring:
            raise ValueError("name the channels to read, as in channels = { FCR = 0, ECR = 1 }")
        self.check_wiring(self.inputs)
        return self


class NetworkedConfig(WiredConfig):
    """An amplifier on TCP. Its emulator hears goals on the UDP port of the same number, so they need no setting."""

    host: Host = LOOPBACK
    port: Port

    @property
    def goal_port(self) -> int | None:
        return self.port if is_loopback(self.host) else None


class JointedConfig(HandConfig):
    """A hand whose directions `myotwin check --move` establishes.

    Attributes:
        reverse_commands: The DOFs that move against their name.
        reverse_sensors: The DOFs whose sensor reads against their name.
    """

    reverse_commands: tuple[Dof, ...] = ()
    reverse_sensors: tuple[Dof, ...] = ()

    def command_sign(self, dof: str) -> int:
        return -1 if dof in self.reverse_commands else 1

    def sensor_sign(self, dof: str) -> int:
        return -1 if dof in self.reverse_sensors else 1

    def grip_angle(self, closure: float) -> float:
        """From a sensor's share of its travel, 0 when open."""
        opened, closed = RANGES["grip"]
        return (opened + closed) / 2 + self.sensor_sign("grip") * (closure - 0.5) * (closed - opened)

    def closure(self, grip_angle: float) -> float:
        """The inverse of `grip_angle`, within 0..1."""
        share = (grip_angle - self.grip_angle(0.0)) / (self.grip_angle(1.0) - self.grip_angle(0.0))
        return min(max(share, 0.0), 1.0)
