"""What a task on another host may still do: how long it may live, and how much it may read.

The process that touches the store enforces both, so they hold when the Dask worker above it is
frozen or cut off. The two share a few numbers in a mapped file.
"""

import mmap
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auditd.engine.executors.base import Task
from auditd.engine.tasks import CLEAN_UP_SECONDS, Opener, Watched
from auditd.stores.base import Store
from auditd.stores.throttle import Pace, Throttled

LOOK_SECONDS = 0.02


class Permit:
    """The deadline on this host's monotonic clock; then bytes granted and used, for each store."""

    def __init__(self, path: Path, rates: Mapping[str, float]) -> None:
        self._slots = {store: 1 + 2 * index for index, store in enumerate(sorted(rates))}
        with path.open("r+b") as file:
            file.truncate(8 * (1 + 2 * len(rates)))
            self._numbers = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")

    @property
    def expired(self) -> bool:
        return time.monotonic() > self._numbers[0]

    def last_until(self, deadline: float) -> None:
        self._numbers[0] = deadline

    def grant(self, granted: Mapping[str, float]) -> None:
        for store, size_bytes in granted.items():
            self._numbers[self._slots[store]] = size_bytes

    def use(self, store: str, size_bytes: int) -> None:
        self._numbers[self._slots[store] + 1] += size_bytes

    def used(self) -> dict[str, int]:
        return {store: int(self._numbers[slot + 1]) for store, slot in self._slots.items()}

    def spent(self, store: str) -> bool:
        slot = self._slots[store]
        return self._numbers[slot + 1] >= self._numbers[slot]


class _Ration(Pace):
    def __init__(
        self, rate: float, permit: Permit, store: str, sleep: Callable[[float], None]
    ) -> None:
        super().__init__(rate, None, time.monotonic)
        self._permit, self._store, self._sleep = permit, store, sleep

    def wait_seconds(self, size_bytes: int) -> float:
        """Waits here, since only the daemon knows for how long."""
        while self._permit.spent(self._store):
            self._sleep(LOOK_SECONDS)
        self._permit.use(self._store, size_bytes)
        return 0.0


class _Rationed(Throttled):
    def __init__(self, inner: Store, name: str, rate: float, permit: Permit) -> None:
        sleep = inner.pulse.sleep if isinstance(inner, Watched) else time.sleep
        super().__init__(inner, rate, sleep=sleep)
        self.pace = _Ration(rate, permit, name, sleep)


@dataclass(frozen=True, slots=True)
class Permitted:
    """A task, run under its permit."""

    store: str
    task: Task[Any]
    path: Path
    rates: Mapping[str, float]
    streaming: bool

    def run(self, open_store: Opener) -> Any:
        if self.streaming:
            return self._stream(open_store)
        with self._in_force(open_store) as opener:
            return self.task.run(opener)

    def _stream(self, open_store: Opener) -> Iterator[Any]:
        with self._in_force(open_store) as opener:
            yield from self.task.run(opener)

    @contextmanager
    def _in_force(self, open_store: Opener) -> Iterator[Opener]:
        permit, over = Permit(self.path, self.rates), threading.Event()
        if permit.expired:
            raise SystemExit(0)

        def opener(name: str) -> Store:
            store = open_store(name)
            return _Rationed(store, name, self.rates[name], permit) if name in self.rates else store

        threading.Thread(target=_enforce, args=(permit, over), daemon=True).start()
        try:
            yield opener
        finally:
            over.set()


def _enforce(permit: Permit, over: threading.Event) -> None:
    while not over.wait(0.25):
        if permit.expired:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
            time.sleep(CLEAN_UP_SECONDS)
            os._exit(1)
