"""A job runs one kind of work on a thread of its own, so that a hang holds up no other job."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from auditd.catalog.records import Notice, StoreRecord
from auditd.catalog.tables import Totals
from auditd.engine.context import Engine
from auditd.errors import AuditdError
from auditd.planning import live

log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 900.0


@dataclass(frozen=True, slots=True)
class View:
    """The catalog at one moment. Taking it costs the same at any size of collection."""

    now: float
    stores: dict[int, StoreRecord]
    totals: Totals
    notices: list[Notice]
    probe_seconds: float

    @classmethod
    def of(cls, engine: Engine) -> "View":
        with engine.catalog.read() as tx:
            stores, totals, notices = tx.stores.all(), tx.tallies.totals(), tx.notices.all()
            probe_seconds = live.probe_seconds(engine.config, tx)
        return cls(engine.clock(), stores, totals, notices, probe_seconds)

    def passed(self, seconds: float, since: float | None) -> bool:
        """Also true when the clock has been set back to before `since`."""
        return since is None or not 0 <= self.now - since < seconds


class Work(Protocol):
    """The two methods are never called at the same time."""

    def due(self, view: View) -> bool:
        """Is quick, and asks no store."""

    def run(self, view: View) -> bool:
        """Gives False when the work was cut short, and should rest before another try."""


class Backoff:
    """A pause that doubles with each setback in a row, up to the probe interval."""

    def __init__(self, engine: Engine) -> None:
        self._longest_seconds = min(engine.config.policy.probe_every_seconds, LONGEST_PAUSE_SECONDS)
        self._seconds = 0.0
        self._until = -math.inf

    @property
    def resting(self) -> bool:
        return time.monotonic() < self._until

    def note(self, succeeded: bool) -> None:
        longer = max(FIRST_PAUSE_SECONDS, min(2 * self._seconds, self._longest_seconds))
        self._seconds = 0.0 if succeeded else longer
        self._until = time.monotonic() + self._seconds


class Failures:
    """Logs a failure once, however often it repeats, and then its end."""

    def __init__(self, engine: Engine, what: str) -> None:
        self.backoff = Backoff(engine)
        self._stop = engine.stop
        self._what = what
        self._said: set[type[Exception]] = set()

    @contextmanager
    def contained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.backoff.note(succeeded=False)
            if self._stop.is_set() or type(error) in self._said:
                return
            self._said.add(type(error))
            log.error(
                "The %s failed, and will be tried again: %s",
                self._what,
                str(error) or type(error).__name__,
                exc_info=not isinstance(error, AuditdError),
                extra={"action": "job_failed"},
            )

    def note(self, succeeded: bool) -> None:
        self.backoff.note(succeeded)
        if succeeded and self._said:
            self._said.clear()
            log.info("The %s works again.", self._what, extra={"action": "job_recovered"})


class Job:
    def __init__(self, engine: Engine, name: str, duty: Work) -> None:
        self.name = name
        self._work = duty
        self._failures = Failures(engine, name)
        self._thread: threading.Thread | None = None

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def ready(self) -> bool:
        return not self.running and not self._failures.backoff.resting

    def start_if_due(self, view: View) -> None:
        with self._failures.contained():
            if self._work.due(view):
                thread = threading.Thread(
                    target=self._run, args=(view,), name=self.name, daemon=True
                )
                thread.start()
                self._thread = thread

    def join(self, seconds: float) -> None:
        if self._thread:
            self._thread.join(max(seconds, 0.0))

    def _run(self, view: View) -> None:
        with self._failures.contained():
            self._failures.note(self._work.run(view))
