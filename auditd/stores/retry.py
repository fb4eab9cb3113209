"""Asks again when a store could not be asked."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

from auditd.stores.base import (
    Entry,
    NewFile,
    Reading,
    Refused,
    Skimmed,
    Skipped,
    Store,
    Traits,
    Unreachable,
)
from auditd.stores.rules import changed
from auditd.stores.wrapper import WrappedReading, Wrapper

T = TypeVar("T")

PAUSES_SECONDS = (0.2, 0.5, 1.0, 2.0)


class GaveUp(Unreachable):
    """Already asked again. An outer layer must not multiply the attempts."""


@dataclass(frozen=True, slots=True)
class Backoff:
    sleep: Callable[[float], None] = time.sleep
    timeout_seconds: float = 60.0
    now: Callable[[], float] = time.monotonic

    @property
    def request_seconds(self) -> float:
        """How long one request may stay silent: two of them fit well within the timeout."""
        return self.timeout_seconds / 3

    def run(self, call: Callable[[], T], may_repeat: Callable[[], bool] = lambda: True) -> T:
        last_start = self.now() + 1.2 * self.request_seconds
        pauses = iter(PAUSES_SECONDS)
        while True:
            try:
                return call()
            except (Refused, GaveUp):
                raise
            except Unreachable as error:
                if not may_repeat():
                    raise
                pause = next(pauses, None)
                if pause is None or self.now() + pause > last_start:
                    raise GaveUp(str(error)) from error
            self.sleep(pause)


class Retrying(Wrapper):
    def __init__(
        self,
        inner: Store,
        sleep: Callable[[float], None] = time.sleep,
        timeout_seconds: float = 60.0,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(inner)
        self._backoff = Backoff(sleep, timeout_seconds, now)

    def place(self) -> str:
        return self._backoff.run(self.inner.place)

    def list(self, folder: bytes = b"") -> Iterator[Entry | Skipped]:
        # Only the start is repeated: a second pass would give some names twice.
        def start() -> Iterator[Entry | Skipped]:
            listing = self.inner.list(folder)
            return chain(tuple(islice(listing, 1)), listing)

        yield from self._backoff.run(start)

    def skim(self, names: Sequence[bytes]) -> Iterator[Skimmed]:
        return self.inner.skim(names)

    def stat(self, name: bytes) -> Entry:
        return self._backoff.run(lambda: self.inner.stat(name))

    def open(self, name: bytes, offset: int = 0, length: int | None = None) -> Reading:
        def open_after(done: int) -> Reading:
            return self.inner.open(name, offset + done, None if length is None else length - done)

        return _Resuming(self._backoff.run(lambda: open_after(0)), open_after, self._backoff)

    def write(
        self,
        name: bytes,
        chunks: Iterable[bytes],
        size: int,
        traits: Traits,
        replacing: Entry | None = None,
        quarantine: bytes | None = None,
    ) -> Entry:
        untouched = True

        def watched() -> Iterator[bytes]:
            nonlocal untouched
            untouched = False
            yield from chunks

        return self._backoff.run(
            lambda: self.inner.write(name, watched(), size, traits, replacing, quarantine),
            may_repeat=lambda: untouched,
        )

    def create(self, files: Iterable[NewFile]) -> Sequence[bytes]:
        return self.inner.create(files)

    def remove(self, name: bytes) -> None:
        self._backoff.run(lambda: self.inner.remove(name))

    # `move` is not repeated: one that had landed would then pass for a changed file.

    def erase(self, name: bytes) -> None:
        self._backoff.run(lambda: self.inner.erase(name))

    def space(self) -> int | None:
        return self._backoff.run(self.inner.space)

    def sweep(self, names: Sequence[bytes]) -> None:
        self._backoff.run(lambda: self.inner.sweep(names))


class _Resuming(WrappedReading):
    def __init__(
        self, inner: Reading, open_after: Callable[[int], Reading], backoff: Backoff
    ) -> None:
        super().__init__(inner)
        self._open_after = open_after
        self._backoff = backoff
        self._done = 0
        self._chunks: Iterator[bytes] | None = iter(inner)

    def __iter__(self) -> Iterator[bytes]:
        while (chunk := self._backoff.run(self._next)) is not None:
            self._done += len(chunk)
            yield chunk

    def _next(self) -> bytes | None:
        chunks, self._chunks = self._chunks, None
        if chunks is None:
            chunks = self._reopen()
        chunk = next(chunks, None)
        self._chunks = chunks
        return chunk

    def _reopen(self) -> Iterator[bytes]:
        self.inner.close()
        again = self._open_after(self._done)
        if not again.entry.fits(self.entry.stamp):
            again.close()
            raise changed(self.entry.name)
        self.inner = again
        return iter(again)
