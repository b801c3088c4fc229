"""The pipes between the control loop's process and the viewer's. A message is a line of JSON, then its bytes."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, NamedTuple

from hal.documents.plain import plain

HOST = "127.0.0.1"
FRAMES_A_MESSAGE = 4
BACKLOG = 25  # messages: a second of a run


class Message(NamedTuple):
    kind: str
    content: dict[str, Any]
    payload: bytes = b""


def send(pipe: IO[bytes], message: Message) -> None:
    header = json.dumps([message.kind, len(message.payload), message.content], default=plain)
    pipe.write(header.encode() + b"\n")
    pipe.write(message.payload)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Message]:
    """Until the other end closes, or dies in mid-message."""
    while (line := pipe.readline()).endswith(b"\n"):
        kind, size, content = json.loads(line)
        if len(payload := pipe.read(size)) < size:
            return
        yield Message(kind, content, payload)


class Outbox:
    """Builds and sends messages from a thread, so that whoever posts them never waits for the reader."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._queue: SimpleQueue[Callable[[], Message] | None] = SimpleQueue()
        Thread(target=self._keep_sending, name="myotwin view out", daemon=True).start()

    def post(self, message: Message) -> None:
        self._queue.put(lambda: message)

    def offer(self, build: Callable[[], Message]) -> None:
        """Dropped if the reader has fallen behind."""
        if self._queue.qsize() < BACKLOG:
            self._queue.put(build)

    def close(self) -> None:
        """The pipe closes once what was posted has gone."""
        self._queue.put(None)

    def _keep_sending(self) -> None:
        with suppress(OSError), self._pipe:  # a dead reader is noticed on the other pipe
            while build := self._queue.get():
                send(self._pipe, build())
