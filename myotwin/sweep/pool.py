"""What a sweep needs of the processes that do its work."""

from dataclasses import dataclass
from typing import Any, Protocol


class Job(Protocol):
    """A piece of work that is sent to another process and called there."""

    @property
    def size(self) -> int:
        """How many runs or calibrations it holds."""

    def __call__(self) -> Any: ...


@dataclass(frozen=True)
class Failure:
    """Stands for a job's result. If it was `lost`, it never answered; `retry` says that it may not be to blame."""

    reason: str
    lost: bool = False
    retry: bool = False


class Pool(Protocol):
    @property
    def has_room(self) -> bool: ...

    def submit(self, job: Job) -> None: ...

    def wait(self) -> tuple[Job, Any]:
        """The next job to end, with its result or a `Failure`."""

    def close(self) -> None: ...
