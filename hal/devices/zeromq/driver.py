from contextlib import closing, suppress
from functools import cached_property
from math import isfinite
from typing import Any, TypeVar

from hal.devices.links import not_connected
from hal.devices.participants.coding import GoalEncoder
from hal.devices.zeromq import packets
from hal.devices.zeromq.channel import Channel
from hal.devices.zeromq.settings import RemoteSettings
from hal.emg import EmgBlock, EmgInfo
from hal.errors import DeviceFault
from hal.goal import Goal, Scheme
from hal.motion import Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo

OPENING_S = 20.0  # the server may itself be waiting for a device to call

Value = TypeVar("Value")


class _RemotePart:
    part: packets.Part

    def __init__(self, config: RemoteSettings) -> None:
        self._config = config
        self._channel: Channel | None = None

    @cached_property
    def _description(self) -> tuple[packets.Reply, bytes]:
        with closing(Channel(self._config)) as channel:
            return channel.ask("describe", self._config.connect_timeout_s)

    def connect(self) -> None:
        if self._channel is not None:
            return
        self._channel = Channel(self._config)
        try:
            self._description = self._channel.ask("describe", self._config.connect_timeout_s)
            self._channel.ask("open", self._config.connect_timeout_s + OPENING_S, part=self.part)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            with closing(channel), suppress(DeviceFault):
                channel.ask("close", self._config.timeout_s, part=self.part)

    def _ask(self, ask: packets.Ask, timeout_s: float | None = None, **fields: Any) -> tuple[packets.Reply, bytes]:
        if self._channel is None:
            raise not_connected(f"served {self.part}")
        return self._channel.ask(ask, timeout_s or self._config.timeout_s, **fields)


class RemoteEmg(_RemotePart):
    part = "emg"
    _flowing = False

    @cached_property
    def info(self) -> EmgInfo:
        described, _ = self._description
        names, units = _given(described.names), _given(described.units)
        return EmgInfo(_given(described.rate_hz), names, units, bool(described.envelopes))

    def close(self) -> None:
        self._flowing = False
        super().close()

    def read(self) -> EmgBlock:
        config = self._config
        reply, body = self._ask("read", config.timeout_s + (0 if self._flowing else config.connect_timeout_s))
        self._flowing = True
        try:
            samples = packets.decode_samples(body, len(self.info.names))
        except ValueError:
            raise DeviceFault("The served EMG no longer has the channels that it had. Start the run again.") from None
        return EmgBlock(samples, _given(reply.first), _given(reply.lost))


class RemoteHand(_RemotePart):
    """Each call waits for one round trip. The server's own guard stops the hand if the calls cease.

    Attributes:
        stopped_because: Why that guard held a stop at the last command, or None.
    """

    part = "prosthesis"
    stopped_because: str | None = None

    @property
    def dofs(self) -> tuple[str, ...]:
        described, _ = self._description
        return _given(described.dofs)

    @property
    def info(self) -> ProsthesisInfo:
        _, body = self._description
        if not body:  # a server of an earlier release tells only the DOFs
            return ProsthesisInfo("served prosthesis", self.dofs)
        try:
            return packets.decode_prosthesis(body)
        except ValueError:
            raise DeviceFault(
                "The served prosthesis's description cannot be read. Install the same myotwin at both ends."
            ) from None

    def state(self) -> ProsthesisState:
        reply, _ = self._ask("state", with_grasps=self._has_grasps or None)
        return _given(reply.state).with_grasp(reply.grasp)

    def send(self, command: Command) -> Command:
        command = command if isfinite(sum(command)) else Command()
        reply, _ = self._ask("send", command=command, grasp=command.grasp if self._has_grasps else None)
        self.stopped_because = reply.stopped_because
        return _given(reply.sent).with_grasp(reply.grasp)

    @cached_property
    def _has_grasps(self) -> bool:
        """A server of an earlier release has one at most, and would refuse the keys for them."""
        return len(self.info.grasps) > 1


class RemoteScreen:
    """Shows the goals to the served rig's participant."""

    def __init__(self, config: RemoteSettings) -> None:
        self._config = config
        self._encoder = GoalEncoder()
        self._channel: Channel | None = None

    def connect(self) -> None:
        self._channel = self._channel or Channel(self._config)

    def close(self) -> None:
        if self._channel is not None:
            self._channel.close()
            self._channel = None

    def wear(self, info: ProsthesisInfo) -> None:
        self._encoder.wear(info)

    def instruct(self, scheme: Scheme) -> None:
        self._encoder.instruct(scheme)

    def show(self, goal: Goal) -> None:
        if self._channel is not None:
            self._channel.tell("show", self._encoder.encode(goal))


def _given(value: Value | None) -> Value:
    if value is None:
        raise DeviceFault("The server's reply is incomplete. Install the same myotwin at both ends.")
    return value
