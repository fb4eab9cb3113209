"""The tasks that read files out of a store, many in one call."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from auditd.engine.tasks.identity import Identity, Opener
from auditd.stores.base import CHUNK_BYTES, SMALL_BYTES, Store, StoreError, Traits, Unreachable


class Piece(NamedTuple):
    """Part of a file. The last one has its `end`: its traits, or why it could not be read."""

    number: int
    data: bytes
    end: Traits | StoreError | None = None


@dataclass(frozen=True, slots=True)
class ReadFiles:
    store: str
    identity: Identity
    files: tuple[tuple[bytes, int | None], ...]  # each name, and its size where that is known

    def run(self, open_store: Opener) -> Iterator[list[Piece]]:
        store = open_store(self.store)
        self.identity.confirm(store)
        parcel: list[Piece] = []
        held_bytes = 0
        for piece in self._pieces(store):
            parcel.append(piece)
            held_bytes += len(piece.data)
            if held_bytes >= CHUNK_BYTES:
                yield parcel
                parcel, held_bytes = [], 0
        yield parcel

    def _pieces(self, store: Store) -> Iterator[Piece]:
        left = dict(enumerate(self.files))
        small = {name: n for n, (name, size) in left.items() if size and size <= SMALL_BYTES}
        for entry, data, traits in store.skim(list(small)):
            number = small[entry.name]
            del left[number]
            yield (
                Piece(number, data, traits) if isinstance(data, bytes) else Piece(number, b"", data)
            )
        for number, (name, size) in left.items():
            try:
                with closing(store.open(name)) as reading:
                    if size in (None, reading.entry.size):
                        yield from (Piece(number, chunk) for chunk in reading)
                    yield Piece(number, b"", reading.traits)
            except Unreachable:
                raise
            except StoreError as error:
                self.identity.confirm(store)  # a disk that was just pulled has lost nothing
                yield Piece(number, b"", error)


@dataclass(frozen=True, slots=True)
class ReadDates:
    """The dates that these files keep in their metadata."""

    store: str
    identity: Identity
    names: tuple[bytes, ...]

    def run(self, open_store: Opener) -> dict[bytes, int | None]:
        store, dates = open_store(self.store), {}
        self.identity.confirm(store)
        for name in self.names:
            try:
                with closing(store.open(name, 0, 0)) as reading:
                    dates[name] = reading.traits.mtime_ns
            except Unreachable:
                raise
            except StoreError:
                continue
        return dates
