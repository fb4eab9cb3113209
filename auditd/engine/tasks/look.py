"""Listing and probing a store."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from auditd.engine.tasks.check import recordable
from auditd.engine.tasks.identity import Identity, Opener
from auditd.stores.base import Absent, Entry, Skipped, StoreError, Unreachable, Unreadable

_PAGE = 1000
_PROBE_BYTES = 64

Listed = tuple[bytes, int, int, str | None, bool]  # the fields of an `Entry`


@dataclass(frozen=True, slots=True)
class ListStore:
    store: str
    identity: Identity
    folder: bytes = b""

    def run(self, open_store: Opener) -> Iterator[list[Entry | Skipped]]:
        store = open_store(self.store)
        self.identity.confirm(store)
        items = store.list(self.folder)
        while page := list(islice(items, _PAGE)):
            yield [recordable(item) if isinstance(item, Entry) else item for item in page]
        self.identity.confirm(store)


@dataclass(frozen=True, slots=True)
class ListFiles:
    """A whole store. Its entries go as plain tuples, which pickle several times faster."""

    store: str
    identity: Identity

    def run(self, open_store: Opener) -> Iterator[tuple[list[Listed], list[Skipped]]]:
        for page in ListStore(self.store, self.identity).run(open_store):
            yield (
                [item[:] for item in page if isinstance(item, Entry)],
                [item for item in page if isinstance(item, Skipped)],
            )


@dataclass(frozen=True, slots=True)
class ProbeStore:
    """Gives the sampled names that deserve a proper check."""

    store: str
    identity: Identity
    names: tuple[bytes, ...]

    def run(self, open_store: Opener) -> list[bytes]:
        store = open_store(self.store)
        self.identity.confirm(store)
        suspects, failures = [], 0
        for name in self.names:
            try:
                with closing(store.open(name, 0, _PROBE_BYTES)) as reading:
                    b"".join(reading)
            except (Absent, Unreadable):
                suspects.append(name)
            except Unreachable:
                # One bad file is no bad store; a store that serves only its marker is.
                suspects.append(name)
                failures += 1
                if failures == len(self.names) > 2:
                    raise Unreachable("its marker can be read, but none of its files") from None
            except StoreError:
                continue
        return suspects
