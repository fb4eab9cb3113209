"""Single files: fetching and erasing them, and writing and deleting auditd's own."""

import hashlib
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from auditd.engine.tasks.identity import Identity, Opener
from auditd.engine.tasks.write import find
from auditd.stores.base import (
    CHUNK_BYTES,
    AppendOnly,
    Entry,
    StoreError,
    Traits,
    Unreachable,
    Unreadable,
)


@dataclass(frozen=True, slots=True)
class FetchFile:
    store: str
    identity: Identity
    name: bytes

    def run(self, open_store: Opener) -> Iterator[bytes]:
        store = open_store(self.store)
        self.identity.confirm(store)
        with closing(store.open(self.name)) as reading:
            yield from reading


@dataclass(frozen=True, slots=True)
class RemoveOwn:
    store: str
    identity: Identity
    names: tuple[bytes, ...]

    def run(self, open_store: Opener) -> None:
        store = open_store(self.store)
        self.identity.confirm(store)
        for name in self.names:
            store.remove(name)


@dataclass(frozen=True, slots=True)
class EraseNames:
    """Deletes names for good. Gives those of which something may stay, each with the reason."""

    store: str
    identity: Identity
    names: tuple[bytes, ...]

    def run(self, open_store: Opener) -> dict[bytes, str]:
        store, staying = open_store(self.store), {}
        self.identity.confirm(store)
        for name in self.names:
            try:
                store.erase(name)
            except Unreachable:
                raise
            except StoreError as error:
                staying[name] = str(error)
        # A name that was not there counts as erased, so it must have been the right disk.
        self.identity.confirm(store)
        return staying


@dataclass(frozen=True, slots=True)
class PutOwn:
    """Copies a file of this host to the store, and reads it back."""

    store: str
    identity: Identity
    name: bytes
    source: Path
    sha256: bytes | None = None  # of the original, when `source` is a copy on a worker's host

    def sealed(self) -> "PutOwn":
        with self.source.open("rb") as file:
            return replace(self, sha256=hashlib.file_digest(file, "sha256").digest())

    def run(self, open_store: Opener) -> None:
        store, back = open_store(self.store), hashlib.sha256()
        self.identity.confirm(store)
        with self.source.open("rb") as file:
            sent, size = hashlib.file_digest(file, "sha256"), file.tell()
            if self.sha256 not in (None, sent.digest()):
                raise Unreadable("it was altered on its way to the worker")
            file.seek(0)
            chunks = iter(lambda: file.read(CHUNK_BYTES), b"")
            store.write(self.name, chunks, size, Traits(), find(store, self.name))
        with closing(store.open(self.name)) as reading:
            for chunk in reading:
                back.update(chunk)
        if back.digest() != sent.digest():
            with suppress(AppendOnly):
                store.remove(self.name)
            raise Unreadable("the store did not give back what it was given")


@dataclass(frozen=True, slots=True)
class ListOwn:
    store: str
    folder: bytes

    def run(self, open_store: Opener) -> list[bytes]:
        listing = open_store(self.store).list(self.folder)
        return [item.name for item in listing if isinstance(item, Entry)]


class _Willing(Exception):
    """The store has asked for the first byte."""


def _first_chunk() -> bytes:
    raise _Willing


@dataclass(frozen=True, slots=True)
class RehearseWrite:
    """Raises what a write of `name` would at its start, and changes nothing."""

    store: str
    name: bytes

    def run(self, open_store: Opener) -> None:
        store = open_store(self.store)
        # Of more than one chunk, since only then is an agent asked before the bytes are sent.
        size, present = CHUNK_BYTES + 1, find(store, self.name)
        with suppress(_Willing):
            store.write(self.name, iter(_first_chunk, None), size, Traits(), present)
