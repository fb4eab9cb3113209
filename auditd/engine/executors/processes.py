"""An executor of local processes, each of which can be abandoned.

A read on a dead mount may outlive even SIGKILL, and the standard pools cannot give up on one
worker. Each store has workers of its own, so that a bad store holds up no other.
"""

import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from auditd.engine.executors.base import Lane, OnBytes, Stalled, Task, WorkerLost
from auditd.errors import Stopped
from auditd.stores.kinds import kind_of
from auditd.stores.spec import StoreSpec
from auditd.units import show_duration

T = TypeVar("T")
R = TypeVar("R")

MOST_STUCK = 4
START_UP_SECONDS = 30.0
# A network client has timeouts of its own, and one call may be a large upload or copy.
REMOTE_PATIENCE = 30

_PROGRAM = (
    "import sys; sys.path.append(sys.argv[2]); from auditd.engine.tasks.worker import main; main()"
)


def side_by_side(function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(max(width, 1)) as threads:
        for item in items:
            waiting.append(threads.submit(function, item))
            if len(waiting) >= width:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


class _Process:
    def __init__(self, preload: str = "") -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # -P: a file in the working directory must never be imported in place of a module.
            home = str(Path(__file__).parents[3])
            self.child = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno()), home, preload],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())

    def let_go(self) -> None:
        if self.child.stdin:
            self.child.stdin.close()

    def end(self, grace_seconds: float) -> bool:
        """Whether the process is gone."""
        self.let_go()
        try:
            self.child.wait(grace_seconds)
        except subprocess.TimeoutExpired:
            self.child.kill()
            with suppress(subprocess.TimeoutExpired):
                self.child.wait(1)
        return self.child.returncode is not None


class ProcessExecutor:
    def __init__(self, specs: Mapping[str, StoreSpec], readers: Mapping[str, int]) -> None:
        self._specs = dict(specs)
        self._readers = dict(readers)
        self._lanes = {name: threading.Semaphore(count) for name, count in readers.items()}
        self._lock = threading.Lock()
        self._idle: defaultdict[str, list[_Process]] = defaultdict(list)
        self._stuck: defaultdict[str, list[_Process]] = defaultdict(list)
        self._closed = threading.Event()

    def readers(self, store: str) -> int:
        return self._readers[store]

    def start_workers(self) -> None:
        """One for each store, ahead of its first task. They touch no store until then."""
        with self._lock:
            for name, spec in self._specs.items():
                self._idle[name].append(_Process(kind_of(spec.url).store_module))

    def run(self, task: Task[R], lane: Lane = Lane.BULK, on_bytes: OnBytes | None = None) -> R:
        with self._lanes[task.store] if lane is Lane.BULK else nullcontext():
            result: R
            (result,) = self._exchange(task, lane, on_bytes, streaming=False)
            return result

    def stream(self, task: Task[Iterator[R]]) -> Iterator[R]:
        return self._exchange(task, Lane.BULK, None, streaming=True)

    def map(self, function: Callable[[T], R], items: Iterable[T], width: int) -> Iterator[R]:
        return side_by_side(function, items, width)

    def close(self) -> None:
        """Busy workers are ended by the threads that wait on them."""
        self._closed.set()
        with self._lock:
            idle = [process for group in self._idle.values() for process in group]
            self._idle.clear()
        for process in idle:
            process.let_go()
        for process in idle:
            process.end(1)
            process.connection.close()

    def _exchange(
        self, task: Task[Any], lane: Lane, on_bytes: OnBytes | None, streaming: bool
    ) -> Iterator[Any]:
        process, reusable, reported = self._take(task.store), False, 0
        try:
            process.connection.send((self._specs, task, streaming))
            for kind, value, bytes_read in self._messages(process, task.store, lane):
                if on_bytes and bytes_read > reported:
                    on_bytes(bytes_read - reported)
                    reported = bytes_read
                reusable = kind in ("done", "error")
                if kind == "error":
                    raise value
                if kind == "item" or (kind == "done" and not streaming):
                    yield value
                if reusable:
                    return
        except (EOFError, OSError) as error:
            raise WorkerLost("a worker process died; it may have run out of memory") from error
        finally:
            self._give_back(task.store, process, reusable)

    def _messages(
        self, process: _Process, store: str, lane: Lane
    ) -> Iterator[tuple[str, Any, int]]:
        # Silence is counted in beats and polls, so that a suspended host is no stalled store.
        doing: tuple[int, str, bytes | None] | None = None
        still_seconds = 0.0
        while not self._closed.is_set():
            began = time.monotonic()
            message = process.connection.recv() if process.connection.poll(0.25) else None
            still_seconds += min(time.monotonic() - began, 1.0)
            if message:
                if message[0] != "beat":
                    still_seconds = 0.0
                elif message[1] != doing:
                    doing, still_seconds = message[1], 0.0
                yield message
            _, blamed, name = doing or (0, store, None)
            spec = self._specs[blamed]
            limit = spec.timeout_seconds
            if not kind_of(spec.url).can.read_without_network:
                limit = max(limit, 5) * (1 if lane is Lane.QUICK else REMOTE_PATIENCE)
            if still_seconds > (limit if doing else limit + START_UP_SECONDS):
                raise Stalled(f"no answer for {show_duration(limit)}", blamed, name)
        raise Stopped

    def _take(self, store: str) -> _Process:
        with self._lock:
            if self._closed.is_set():
                raise Stopped
            stuck = self._stuck[store] = [p for p in self._stuck[store] if p.child.poll() is None]
            if len(stuck) >= MOST_STUCK:
                raise Stalled(f"{len(stuck)} earlier calls have still not returned", store)
            while self._idle[store]:
                process = self._idle[store].pop()
                if process.child.poll() is None:
                    return process
                process.let_go()
                process.connection.close()
        return _Process()

    def _give_back(self, store: str, process: _Process, reusable: bool) -> None:
        with self._lock:
            if reusable and not self._closed.is_set():
                self._idle[store].append(process)
                return
        process.connection.close()
        if not process.end(4):
            with self._lock:
                self._stuck[store].append(process)
