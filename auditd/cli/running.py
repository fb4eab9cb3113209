"""An engine for the length of one command, and what signals do to it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from queue import SimpleQueue
from typing import TYPE_CHECKING

from auditd.cli.progress import reporting
from auditd.config import Config
from auditd.engine.executors import Executor, ProcessExecutor, process_executor
from auditd.errors import Stopped

if TYPE_CHECKING:
    from auditd.engine.context import Engine


@contextmanager
def running(
    config: Config, unattended: bool, log_format: str | None = None, early: bool = False
) -> Iterator["Engine"]:
    """With `early`, the workers start while this process imports the catalog and the engine."""
    if unattended:
        log_format = log_format or config.service.log_format
    stop = threading.Event()
    with ExitStack() as stack:
        progress = stack.enter_context(reporting(log_format))
        executor = stack.enter_context(closing(process_executor(config)))
        stack.enter_context(_stop_on_signal(stop, executor))
        if early and isinstance(executor, ProcessExecutor):
            executor.start_workers()
        from auditd.catalog.database import Catalog
        from auditd.engine.context import Engine

        catalog = stack.enter_context(closing(Catalog.open(config.catalog, stop=stop)))
        engine = Engine(
            config, catalog, executor, progress=progress, stop=stop, unattended=unattended
        )
        catalog.on_loss(engine.halt)
        try:
            yield engine
        except Stopped:
            catalog.check_locks()
            raise
        catalog.check_locks()


@contextmanager
def hangups() -> Iterator[Callable[[], bool]]:
    """Gives a function that says whether SIGHUP has come since it was last called."""
    # Unlike an Event, this queue is safe to use in a signal handler.
    come: SimpleQueue[int] = SimpleQueue()
    before = signal.signal(signal.SIGHUP, lambda number, _: come.put(number))
    try:
        yield lambda: bool([come.get() for _ in range(come.qsize())])
    finally:
        signal.signal(signal.SIGHUP, before)


@contextmanager
def _stop_on_signal(stop: threading.Event, executor: Executor) -> Iterator[None]:
    def end() -> None:
        stop.set()
        executor.close()

    def handle(*_: object) -> None:
        # In a thread, because the code that was interrupted may hold a lock that `end` needs.
        threading.Thread(target=end, daemon=True).start()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
