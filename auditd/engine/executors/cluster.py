"""An executor on dask.distributed workers. Only this module and those it imports need Dask."""

# Much of Dask has no annotations.
# mypy: allow-untyped-calls

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import count
from typing import Any, TypeVar, cast

from distributed import fire_and_forget

from auditd import __version__
from auditd.config import Config
from auditd.engine.executors import remote
from auditd.engine.executors.base import Lane, NoWorker, OnBytes, Task
from auditd.engine.executors.processes import side_by_side
from auditd.engine.executors.remote import News, Order, Step
from auditd.engine.executors.scheduler_link import Link
from auditd.engine.tasks import (
    CLEAN_UP_SECONDS,
    UNTRIED,
    PutOwn,
    SweepStore,
    WriteCopies,
    WriteOutcome,
    Written,
)
from auditd.stores.kinds import kind_of
from auditd.stores.spec import StoreSpec
from auditd.stores.throttle import Pace

log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

# A task ends by itself when it has not heard from us for this long.
LEASE_SECONDS = 10.0
# A stream only reads, and hears nothing while its consumer is busy.
STREAM_LEASE_SECONDS = 900.0
_RESERVE_SECONDS = 30.0  # a new worker has yet to import auditd
_STEP_SECONDS = 0.5
_GRANT_SECONDS = 0.5
_PIECE_BYTES = 4 << 20


class _Account:
    """One task's reads of a throttled store. It reads a little, and gets more once that is paid."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._granted = 0.0
        self._charged = 0
        self.paid_at = 0.0

    def charge(self, used: int) -> None:
        if used > self._charged:
            self.paid_at = time.monotonic() + self._pace.wait_seconds(used - self._charged)
            self._charged = used

    def granted(self, now: float) -> float:
        if now >= self.paid_at:
            self._granted = self._charged + self._pace.bytes_per_second * _GRANT_SECONDS
        return self._granted


class ClusterExecutor:
    def __init__(
        self, config: Config, specs: Mapping[str, StoreSpec], readers: Mapping[str, int]
    ) -> None:
        self._link = Link(config.workers)
        self._ties = {name: frozenset(store.workers) for name, store in config.stores.items()}
        self._readers = dict(readers)
        self._lanes = {name: threading.Semaphore(number) for name, number in readers.items()}
        # The throttle stays here, where the reads of all workers meet. An agent paces itself.
        self._paces = {
            name: Pace(spec.max_read_bytes_per_second, spec.pace_file, time.monotonic)
            for name, spec in specs.items()
            if spec.max_read_bytes_per_second and not kind_of(spec.url).can.pace_itself
        }
        self._specs = tuple(
            replace(spec, max_read_bytes_per_second=None) if name in self._paces else spec
            for name, spec in specs.items()
        )
        self._said: set[str] = set()

    def readers(self, store: str) -> int:
        return self._readers[store]

    def run(self, task: Task[R], lane: Lane = Lane.BULK, on_bytes: OnBytes | None = None) -> R:
        if isinstance(task, SweepStore):
            # Writing that was cut short is always swept before it is taken up again. Whoever
            # began it, and wherever it runs, it must have ended by then.
            self._find([task.store])
            self._link.pause(LEASE_SECONDS + CLEAN_UP_SECONDS + 1)
        with self._lanes[task.store] if lane is Lane.BULK else nullcontext():
            if isinstance(task, WriteCopies):
                return cast(R, self._write(task, on_bytes))
            sent = task.sealed() if isinstance(task, PutOwn) else task
            result: R
            (result,) = self._exchange(Order(self._specs, sent, lane, False), [], on_bytes)
            return result

    def stream(self, task: Task[Iterator[R]]) -> Iterator[R]:
        return self._exchange(Order(self._specs, task, Lane.BULK, True), [], None)

    def map(self, function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
        return side_by_side(function, items, width)

    def close(self) -> None:
        self._link.close()

    def _reaching(self, stores: Iterable[str]) -> frozenset[str] | None:
        """The workers that reach all these stores. None: any."""
        ties = [self._ties[store] for store in stores if self._ties[store]]
        return frozenset.intersection(*ties) if ties else None

    def _find(self, stores: list[str]) -> tuple[Any, list[str]]:
        try:
            return self._link.find(self._reaching(stores), " and ".join(stores))
        except NoWorker as error:
            self._warn(f"Work has to wait: {error}.")
            raise

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            log.warning("%s", message, extra={"action": "no_worker"})

    def _write(self, task: WriteCopies, on_bytes: OnBytes | None) -> list[Written]:
        """In order, each time as many as one worker reaches the sources of."""
        results: list[Written] = []
        while left := task.mends[len(results) :]:
            sources: list[str] = []
            for write in left:
                if self._reaching({task.store, write.source, *sources}) == frozenset():
                    break
                sources.append(write.source)
            if not sources:
                # The engine then turns to the object's next source.
                why = f"no worker reaches both {left[0].source} and {task.store}"
                self._warn(f"Copies need another source: {why}. Name one in the `workers` of both.")
                results.append(Written(WriteOutcome.BAD_SOURCE, detail=why))
                continue
            part = replace(task, mends=left[: len(sources)])
            order = Order(self._specs, part, Lane.BULK, False)
            (done,) = self._exchange(order, sorted(set(sources) - {task.store}), on_bytes)
            results += done
            if UNTRIED in done:
                break
        return results + [UNTRIED] * (len(task.mends) - len(results))

    def _exchange(
        self, order: Order, sources: list[str], on_bytes: OnBytes | None
    ) -> Iterator[Any]:
        link, stores = self._link, [order.task.store, *sources]
        rates = {name: self._paces[name].bytes_per_second for name in stores if name in self._paces}
        accounts = {name: _Account(self._paces[name]) for name in rates}
        lease = STREAM_LEASE_SECONDS if order.streaming else LEASE_SECONDS
        client, among = self._find(stores)
        # The future is kept: of two idle workers, Dask picks the one that holds fewer results.
        _held, (address, key) = link.call(
            client, among, _RESERVE_SECONDS, remote.reserve, __version__, rates, lease
        )
        reported, over = 0, False
        try:
            for number, step in zip(count(), _steps(order, accounts)):
                call = remote.advance, key, number, pickle.dumps(step)
                news: News = pickle.loads(link.call(client, [address], LEASE_SECONDS, *call)[1])
                link.pause(0)
                for name, used in news.used.items():
                    accounts[name].charge(used)
                if on_bytes and news.bytes_read > reported:
                    on_bytes(news.bytes_read - reported)
                    reported = news.bytes_read
                yield from (value for kind, value in news.messages if kind == "item")
                if news.messages and news.messages[-1][0] != "item":
                    break
            kind, value = news.messages[-1]
            over = kind == "done"
            if not over:
                raise value
        finally:
            if not over:
                with suppress(Exception):  # the lease ends it anyway
                    fire_and_forget(link.submit(client, [address], remote.cancel, key))
        if order.lane is Lane.BULK:
            for account in accounts.values():
                link.pause(account.paid_at - time.monotonic())
        if not order.streaming:
            yield value


def _steps(order: Order, accounts: Mapping[str, _Account]) -> Iterator[Step]:
    if isinstance(order.task, PutOwn):
        yield Step(piece=b"")
        with order.task.source.open("rb") as file:
            while piece := file.read(_PIECE_BYTES):
                yield Step(piece=piece)
    for number in count():
        now = time.monotonic()
        granted = {name: account.granted(now) for name, account in accounts.items()}
        owing = [account.paid_at - now for account in accounts.values() if account.paid_at > now]
        yield Step(None if number else order, None, granted, min([_STEP_SECONDS, *owing]))
