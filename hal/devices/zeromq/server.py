"""Offering a rig over ZeroMQ."""

import socket
from collections.abc import Callable
from contextlib import ExitStack
from math import inf, isfinite
from pathlib import Path
from threading import Event
from time import perf_counter
from typing import Any, Self

import zmq

from hal.devices.config import LOOPBACK
from hal.devices.links import cause, is_loopback
from hal.devices.participants.coding import GoalDecoder
from hal.devices.zeromq import packets
from hal.devices.zeromq.keys import read_key
from hal.devices.zeromq.settings import PORT
from hal.errors import DeviceFault, InputError, MyotwinError
from hal.goal import Goal
from hal.motion import FRAME_S, Command
from hal.rig import Rig, info_of

TAKEOVER_S = 1.0  # a client that has been silent for this long can be replaced


def check_exposure(host: str, keys: Path | None) -> None:
    if keys is None and not is_loopback(host):
        raise InputError(
            f"Serving on {host} would let anybody who can reach it move the prosthesis. "
            "Make keys with `myotwin serve --make-keys DIR`, and give --keys DIR/server."
        )


class Server:
    """Serves one client at a time, and keeps the rig connected only while it has one. A context manager.

    Give it a guarded rig: that guard is what stops the hand when the client or the network fails.
    """

    def __init__(
        self,
        rig: Rig,
        host: str = LOOPBACK,
        port: int = PORT,
        keys: Path | None = None,
        tell: Callable[[str], None] = lambda news: None,
    ) -> None:
        check_exposure(host, keys)
        self.port = port
        self._rig, self._host, self._keys, self._tell = rig, host, keys, tell
        self._goals = GoalDecoder(rig.participant)
        self._session = ExitStack()
        self._client = ""
        self._parts: set[str | None] = set()
        self._ended = ("", "")  # the last client to be cut off, and why
        self._heard_at = self._read_at = -inf
        self._origin: int | None = None  # each client counts samples from 0

    def __enter__(self) -> Self:
        info = self._rig.emg.info
        self._description = {"rate_hz": info.rate_hz, "names": info.names, "units": info.units}
        self._description |= {"envelopes": info.envelopes or None, "dofs": self._rig.prosthesis.dofs}
        self._prosthesis = packets.encode_prosthesis(info_of(self._rig.prosthesis))
        with ExitStack() as stack:
            context = stack.enter_context(zmq.Context())
            self._socket = stack.enter_context(context.socket(zmq.ROUTER))
            self._socket.linger, self._socket.maxmsgsize = 0, packets.MAX_REQUEST_BYTES
            try:
                if self._keys:
                    self._admit_only_known_clients(context, self._keys, stack)
                self._socket.bind(f"tcp://{socket.gethostbyname(self._host)}:{self.port or '*'}")
            except (zmq.ZMQError, OSError, UnicodeError) as error:
                raise InputError(
                    f"Cannot serve on {self._host}:{self.port} ({cause(error)}). "
                    "The host must be an address of this computer, and the port free."
                ) from error
            self.port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
            stack.callback(self._session.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def run(self, duration_s: float = inf, stop: Event | None = None) -> None:
        """Answer requests until the time is up or `stop` is set."""
        end = perf_counter() + duration_s
        while perf_counter() < end and not (stop and stop.is_set()):
            # A client that uses only the hand leaves the EMG, which is the rig's clock, for us to read.
            idle = self._parts == {"prosthesis"}
            if idle and perf_counter() - self._read_at > FRAME_S:
                try:
                    self._read()
                except MyotwinError as error:
                    self._end(str(error))
            if self._socket.poll(2 if idle else 50):
                peer, header, *body = self._socket.recv_multipart()
                if reply := self._answer(header, b"".join(body)):
                    self._socket.send_multipart([peer, *reply])

    def _admit_only_known_clients(self, context: zmq.Context, keys: Path, stack: ExitStack) -> None:
        from zmq.auth.thread import ThreadAuthenticator

        self._socket.curve_publickey, self._socket.curve_secretkey = read_key(keys / "server.key_secret")
        self._socket.curve_server = True
        if not [read_key(path) for path in (keys / "clients").glob("*.key")]:
            raise InputError(f"{keys / 'clients'} has no client's public key, so nobody could connect.")
        authenticator = ThreadAuthenticator(context)
        authenticator.start()
        stack.callback(authenticator.stop)
        stack.callback(self._socket.close)  # first: without its authenticator, the socket would admit any key
        authenticator.configure_curve(location=keys / "clients")

    def _answer(self, header: bytes, body: bytes) -> list[bytes]:
        try:
            request = packets.decode(packets.Request, header)
        except ValueError as error:
            return [packets.Reply(fault=str(error)).encode()]
        fields: dict[str, Any]
        if request.ask == "describe":
            fields, body = self._description, self._prosthesis
        elif refusal := self._refusal(request):
            fields, body = {"fault": refusal}, b""
        else:
            try:
                fields, body = self._carry_out(request, body)
            except MyotwinError as error:
                self._end(str(error))
                fields, body = {"fault": str(error)}, b""
            self._heard_at = perf_counter()
        return [] if request.ask == "show" else [packets.Reply(number=request.number, **fields).encode(), body]

    def _refusal(self, request: packets.Request) -> str | None:
        if self._parts and request.client == self._client:
            return None
        if request.ask != "open":
            return self._ended[1] if request.client == self._ended[0] else "Nothing is open for this client."
        if self._parts and perf_counter() - self._heard_at < TAKEOVER_S:
            return "Another client is using it. End that run first."
        if self._parts:
            self._end("This client fell silent, and another took over.")
        return None

    def _carry_out(self, request: packets.Request, body: bytes) -> tuple[dict[str, Any], bytes]:
        rig = self._rig
        match request.ask:
            case "open":
                if not self._parts:
                    self._client, self._origin = request.client, None
                    self._session.enter_context(rig.connected())
                    self._session.callback(rig.participant.show, Goal())
                    self._tell("A client has connected.")
                self._parts.add(request.part)
            case "close":
                rig.prosthesis.send(Command())
                self._parts.discard(request.part)
                if not self._parts:
                    self._end("The client has left.")
            case "read":
                return self._read()
            case "state":
                state = rig.prosthesis.state()
                if not isfinite(sum(state)):
                    raise DeviceFault("The prosthesis reports readings that are not finite.")
                return {"state": state, "grasp": state.grasp if request.with_grasps else None}, b""
            case "send":
                sent = rig.prosthesis.send((request.command or Command()).with_grasp(request.grasp))
                reason = getattr(rig.prosthesis, "reason", None)
                return {"sent": sent, "grasp": sent.grasp if request.grasp else None, "stopped_because": reason}, b""
            case "show":
                rig.participant.show(self._goals.decode(body) or Goal())
        return {}, b""

    def _read(self) -> tuple[dict[str, Any], bytes]:
        block = self._rig.emg.read()
        self._read_at = perf_counter()
        if self._origin is None:
            self._origin = block.first - block.lost
        return {"first": block.first - self._origin, "lost": block.lost}, packets.encode_samples(block.samples)

    def _end(self, why: str) -> None:
        self._ended = self._client, why
        self._parts.clear()
        self._session.close()
        self._tell(why)
