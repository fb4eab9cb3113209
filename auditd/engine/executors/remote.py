"""What runs inside a Dask worker. Stores are touched only by its local processes.

Dask runs a task again, unasked, when a worker or a result is lost. So the one task that Dask
places, `reserve`, does nothing to a store. The work is done by numbered steps of that
reservation, which lives in one worker's memory and takes each number once.
"""

# Much of Dask has no annotations.
# mypy: allow-untyped-calls

import pickle
import queue
import shutil
import tempfile
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from distributed import get_worker, secede

from auditd import __version__
from auditd.engine.executors.base import Lane, Task, WorkerLost
from auditd.engine.executors.permit import LOOK_SECONDS, Permit, Permitted
from auditd.engine.executors.processes import ProcessExecutor
from auditd.engine.tasks import PutOwn
from auditd.errors import NotDone
from auditd.stores.spec import StoreSpec

_ITEMS_AHEAD = 4
_ANY_NUMBER = 1 << 16  # the daemon counts the readers

Specs = tuple[StoreSpec, ...]


@dataclass(frozen=True, slots=True)
class Order:
    specs: Specs
    task: Task[Any]
    lane: Lane
    streaming: bool


@dataclass(frozen=True, slots=True)
class Step:
    order: Order | None = None
    piece: bytes | None = None  # of the file that the task carries
    granted: Mapping[str, float] = field(default_factory=dict)
    wait_seconds: float = 0.0


@dataclass(frozen=True, slots=True)
class News:
    messages: list[tuple[str, Any]]  # "item", "done" or "error", and its value
    bytes_read: int = 0
    used: Mapping[str, int] = field(default_factory=dict)


_lock = threading.Lock()
_reservations: dict[str, "_Reservation"] = {}
_executors: dict[Specs, ProcessExecutor] = {}
_users: Counter[Specs] = Counter()


@contextmanager
def _executor(specs: Specs) -> Iterator[ProcessExecutor]:
    with _lock:
        outdated = [
            _executors.pop(old) for old in [*_executors] if old != specs and not _users[old]
        ]
        if specs not in _executors:
            named = {spec.name: spec for spec in specs}
            _executors[specs] = ProcessExecutor(named, dict.fromkeys(named, _ANY_NUMBER))
        _users[specs] += 1
    try:
        for executor in outdated:
            executor.close()
        yield _executors[specs]
    finally:
        with _lock:
            _users[specs] -= 1


class _Reservation:
    def __init__(self, rates: Mapping[str, float], lease_seconds: float) -> None:
        self.key = uuid.uuid4().hex
        self._rates, self._lease_seconds = rates, lease_seconds
        self._folder = Path(tempfile.mkdtemp("", "auditd-", get_worker().local_directory))
        (self._folder / "permit").touch()
        self._permit = Permit(self._folder / "permit", rates)
        self._messages: queue.Queue[tuple[str, Any]] = queue.Queue(_ITEMS_AHEAD)
        self._bytes_read = self._steps = 0
        self._answered_at = time.monotonic()
        self._permit.last_until(self._answered_at + lease_seconds)
        self._ended = threading.Event()

    def watch(self) -> None:
        while not self._ended.wait(0.5) and not self._permit.expired:
            pass
        self.end()
        with _lock:
            del _reservations[self.key]
        shutil.rmtree(self._folder, ignore_errors=True)

    def end(self) -> None:
        with _lock:
            self._ended.set()
            self._permit.last_until(0.0)

    def admit(self, number: int) -> bool:
        with _lock:
            if number != self._steps or self._permit.expired:
                return False
            self._steps += 1
            # From our last answer, which the sender had seen: a late step gains no time.
            self._permit.last_until(self._answered_at + self._lease_seconds)
            return True

    def take(self, step: Step) -> News:
        self._permit.grant(step.granted)
        if step.piece is not None:
            with (self._folder / "carried").open("ab") as file:
                file.write(step.piece)
        if step.order:
            threading.Thread(target=self._work, args=(step.order,), daemon=True).start()
        messages = self._collect(step.wait_seconds)
        if messages and messages[-1][0] != "item":
            self.end()
        self._answered_at = time.monotonic()
        return News(messages, self._bytes_read, self._permit.used())

    def _collect(self, wait_seconds: float) -> list[tuple[str, Any]]:
        """Comes back early with a message, or when the task has just used up a grant."""
        until = time.monotonic() + wait_seconds
        messages: list[tuple[str, Any]] = []
        running = [store for store in self._rates if not self._permit.spent(store)]
        while not messages and time.monotonic() < until:
            with suppress(queue.Empty):
                messages.append(self._messages.get(timeout=LOOK_SECONDS))
            if any(map(self._permit.spent, running)):
                break
        return messages + [self._messages.get() for _ in range(self._messages.qsize())]

    def _work(self, order: Order) -> None:
        task = order.task
        if isinstance(task, PutOwn):
            task = replace(task, source=self._folder / "carried")
        task = Permitted(task.store, task, self._folder / "permit", self._rates, order.streaming)
        try:
            with _executor(order.specs) as executor:
                if not order.streaming:
                    self._say("done", executor.run(task, order.lane, self._count))
                elif all(self._say("item", item) for item in executor.stream(task)):
                    self._say("done", None)
        except Exception as error:
            self._say("error", error)

    def _count(self, size_bytes: int) -> None:
        self._bytes_read += size_bytes

    def _say(self, kind: str, value: Any) -> bool:
        """Gives False when nobody listens any more."""
        while not self._ended.is_set():
            with suppress(queue.Full):
                self._messages.put((kind, value), timeout=0.5)
                return True
        return False


def reserve(version: str, rates: Mapping[str, float], lease_seconds: float) -> tuple[str, str]:
    """Gives the worker's address, and the reservation's key."""
    worker = get_worker()
    if version != __version__:
        raise NotDone(
            f"The worker {worker.name} has auditd {__version__}, and this is {version}. "
            "Install the same version on both."
        )
    reservation = _Reservation(rates, lease_seconds)
    with _lock:
        _reservations[reservation.key] = reservation
    threading.Thread(target=reservation.watch, daemon=True).start()
    return worker.address, reservation.key


def advance(key: str, number: int, step: bytes) -> bytes:
    """Takes a pickled `Step` and gives pickled `News`, so that Dask looks into neither."""
    reservation = _reservations.get(key)
    if reservation is None or not reservation.admit(number):
        lost = WorkerLost("a worker gave its batch up, having lost touch with auditd")
        return pickle.dumps(News([("error", lost)]))
    secede()  # it only waits, and a probe must not queue behind it
    return pickle.dumps(reservation.take(pickle.loads(step)))


def cancel(key: str) -> None:
    if reservation := _reservations.get(key):
        reservation.end()
