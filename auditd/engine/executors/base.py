"""Where tasks run. The engine itself never calls a store, since any such call may hang."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum
from typing import Protocol, TypeVar

from auditd.engine.tasks import Opener
from auditd.stores.base import Store, Unreachable

T = TypeVar("T")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)

OnBytes = Callable[[int], None]


class Stalled(Unreachable):
    """A call to a store did not return. Its worker has been abandoned."""

    def __init__(self, message: str, store: str = "", name: bytes | None = None) -> None:
        super().__init__(message)
        self.store = store
        self.name = name


class WorkerLost(Unreachable):
    """A worker died. That is no evidence about the store."""


class NoWorker(WorkerLost):
    """None of the workers that a store is tied to is running."""


class Lane(Enum):
    BULK = "bulk"  # takes one of the store's readers
    QUICK = "quick"  # never waits behind bulk work, and has a deadline


class Task(Protocol[R_co]):
    """A value that can be pickled. No executor runs one twice: a proof would repeat its nonces."""

    @property
    def store(self) -> str: ...

    def run(self, open_store: Opener) -> R_co: ...


class Executor(Protocol):
    def run(self, task: Task[R], lane: Lane = Lane.BULK, on_bytes: OnBytes | None = None) -> R: ...

    def stream(self, task: Task[Iterator[R]]) -> Iterator[R]: ...

    def map(self, function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
        """Results in order, with up to `width` calls under way in this process."""

    def readers(self, store: str) -> int: ...

    def close(self) -> None:
        """Ends the workers. Calls that are under way, and later ones, raise `Stopped`."""


class InlineExecutor:
    """One thing at a time, in this thread, so that a seed replays a simulation."""

    def __init__(self, stores: Mapping[str, Store]) -> None:
        self.stores = stores

    def run(self, task: Task[R], lane: Lane = Lane.BULK, on_bytes: OnBytes | None = None) -> R:
        return task.run(self.stores.__getitem__)

    def stream(self, task: Task[Iterator[R]]) -> Iterator[R]:
        return self.run(task)

    def map(self, function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
        return map(function, items)

    def readers(self, store: str) -> int:
        return 1

    def close(self) -> None:
        """There are no workers to end."""
