"""Locks across hosts: PostgreSQL's advisory locks, held on one connection that is watched.

The server frees a lock when its connection ends, while the holder may still be writing to a
store. So a holder gives up all work once the server has been silent for LEASE_SECONDS, and
whoever finds that a store's lock was not given back waits longer than that before using it.
"""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import psycopg

from auditd.catalog import postgres
from auditd.catalog.locks import WRITES_TO_STORE, wait_until
from auditd.catalog.sql import LOCAL_SETTING, lock_number

PING_SECONDS = 0.5
LEASE_SECONDS = 10.0
GRACE_SECONDS = 20.0  # the lease, and time for the workers to end

_TAKE = f"SELECT pg_try_advisory_lock({lock_number('%s::text')})"
_FREE = f"SELECT pg_advisory_unlock({lock_number('%s::text')})"
_MARK = "INSERT INTO settings VALUES (%s, 'true') ON CONFLICT DO NOTHING RETURNING true"
_UNMARK = "DELETE FROM settings WHERE name = %s RETURNING true"


class AdvisoryLocks:
    """Once a lock is lost, this object is spent: only a newly opened catalog takes locks again."""

    def __init__(self, server: postgres.Server, stop: threading.Event) -> None:
        self._server = server
        self._stop = stop
        self._mutex = threading.RLock()
        self._link: postgres.Link | None = None
        # The server grants a connection the same lock twice, so threads are kept apart here.
        self._held: set[str] = set()
        self._token = ""
        self._heard_at = 0.0
        self._ended = threading.Event()
        self._watchers: list[threading.Thread] = []
        self.lost: str | None = None
        self.on_loss: Callable[[], None] = lambda: None

    @property
    def token(self) -> str | None:
        """While locks are held: the name of one that is free only if they all are."""
        return self._token if self._held else None

    @contextmanager
    def hold(self, name: str, waiting_for: str) -> Iterator[None]:
        with ExitStack() as stack:
            # A waiter stands in the turnstile, so a busy holder cannot take the lock again first.
            wait_until(lambda: self._take(name + ".next"), waiting_for, self._stop)
            try:
                wait_until(lambda: self._take(name), waiting_for, self._stop)
                stack.callback(self._free, name)
            finally:
                self._free(name + ".next")
            stack.enter_context(self._fenced(name))
            yield

    @contextmanager
    def attempt(self, name: str) -> Iterator[bool]:
        with ExitStack() as stack:
            if taken := self._take(name):
                stack.callback(self._free, name)
                stack.enter_context(self._fenced(name))
            yield taken

    def check(self) -> None:
        if self.lost:
            raise postgres.interrupted(self._server.label, self.lost)

    def lose(self, why: object) -> None:
        if not self.lost and not self._ended.is_set():
            self.lost = postgres.first_line(why)
            self._ended.set()
            self.on_loss()

    def close(self) -> None:
        self._ended.set()
        # A call that hangs on a dead network keeps the connection until TCP gives up.
        if self._mutex.acquire(timeout=PING_SECONDS):
            self._hang_up()
            self._mutex.release()

    @contextmanager
    def _fenced(self, name: str) -> Iterator[None]:
        if not name.startswith(WRITES_TO_STORE):
            yield
            return
        mark = LOCAL_SETTING + name
        if not self._ask(_MARK, mark):
            free_at = time.monotonic() + GRACE_SECONDS
            waiting_for = "an interrupted repair to come to a halt"
            wait_until(lambda: time.monotonic() > free_at, waiting_for, self._stop)
            self._ask("SELECT true")
        try:
            yield
        finally:
            with suppress(postgres.CatalogUnreachable):
                self._ask(_UNMARK, mark)

    def _take(self, name: str) -> bool:
        with self._mutex:
            self.check()
            if name in self._held:
                return False
            try:
                taken = self._ask(_TAKE, name)
            except postgres.CatalogUnreachable:
                if self.lost:
                    raise
                # With no lock held, a restart of the server has cost nothing.
                self._connect()
                taken = self._ask(_TAKE, name)
            if taken:
                self._held.add(name)
            return taken

    def _free(self, name: str) -> None:
        if self.lost:
            return
        with self._mutex, suppress(postgres.CatalogUnreachable):
            self._held.discard(name)
            self._ask(_FREE, name)

    def _connect(self) -> None:
        self._link = self._server.connect_patiently(self._stop.is_set)
        self._token = uuid.uuid4().hex
        self._ask(_TAKE, self._token)
        if not self._watchers:
            # Two, since a ping may hang.
            for watch in (self._ping, self._keep_lease):
                self._watchers.append(threading.Thread(target=watch, name="locks", daemon=True))
                self._watchers[-1].start()

    def _ask(self, statement: str, *values: str) -> bool:
        self.check()
        with self._mutex:
            self.check()
            if self._link is None:
                raise postgres.interrupted(self._server.label, "it is closed")
            asked_at = time.monotonic()
            try:
                row = self._link.execute(statement, values).fetchone()
            except psycopg.Error as error:
                if self._held:
                    self.lose(error)
                self._hang_up()
                raise postgres.interrupted(self._server.label, error) from error
            self._heard_at = asked_at
            return bool(row and row[0])

    def _hang_up(self) -> None:
        if self._link:
            self._link.close()
            self._link = None

    def _ping(self) -> None:
        while not self._ended.wait(PING_SECONDS):
            if self._held:
                with suppress(postgres.CatalogUnreachable):
                    self._ask("SELECT true")
        with self._mutex:
            self._hang_up()

    def _keep_lease(self) -> None:
        while not self._ended.wait(PING_SECONDS):
            if self._held and time.monotonic() - self._heard_at > LEASE_SECONDS:
                self.lose(f"no answer for {LEASE_SECONDS:g} seconds")
