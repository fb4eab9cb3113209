"""Finding all that a store keeps of some paths, and deleting it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, islice
from typing import NamedTuple

from auditd.engine.tasks.check import Check, Found, read_once, recordable
from auditd.engine.tasks.identity import Identity, Opener
from auditd.engine.tasks.write import find
from auditd.names import is_under, shell_word, shown
from auditd.stores.base import (
    QUARANTINE,
    Denied,
    Entry,
    Skip,
    Skipped,
    Store,
    StoreError,
    Unreachable,
)
from auditd.stores.rules import quarantine_name
from auditd.stores.vault import vault_of

_PAGE = 1000


class Kept(StrEnum):
    FILE = "files"
    QUARANTINED = "quarantined"
    VERSION = "versions"


class Remnant(NamedTuple):
    path: bytes
    size: int
    kept: Kept | None  # None for a system folder, which auditd does not enter


def _in_quarantine(store: Store) -> Iterator[tuple[bytes, Entry, Kept]]:
    """Each with its name below its batch's folder."""
    listed = ((e, Kept.QUARANTINED) for e in store.list(QUARANTINE) if isinstance(e, Entry))
    for entry, kept in chain(listed, ((e, Kept.VERSION) for e in _hidden(store, QUARANTINE))):
        yield entry.name.removeprefix(QUARANTINE).partition(b"/")[2], entry, kept


def _hidden(store: Store, start: bytes) -> Iterator[Entry]:
    if vault := vault_of(store):
        with suppress(Denied):  # `erase` meets the same refusal, and reports it
            yield from vault.hidden(start)


def _tail(name: bytes) -> bytes:
    return quarantine_name("", name).removeprefix(QUARANTINE + b"/")


@dataclass(frozen=True, slots=True)
class ListRemnants:
    store: str
    identity: Identity
    paths: tuple[bytes, ...]  # files or folders

    def run(self, open_store: Opener) -> Iterator[list[Remnant]]:
        store = open_store(self.store)
        self.identity.confirm(store)
        found = self._remnants(store)
        while page := list(islice(found, _PAGE)):
            yield page
        self.identity.confirm(store)

    def _remnants(self, store: Store) -> Iterator[Remnant]:
        for path in self.paths:
            for item in chain([find(store, path)], store.list(path + b"/")):
                if isinstance(item, Entry):
                    yield Remnant(item.name, item.size, Kept.FILE)
                elif isinstance(item, Skipped) and item.why is Skip.UNLISTED:
                    raise Denied(f"{shown(item.name)} cannot be listed: {item.detail}")
                elif isinstance(item, Skipped) and item.why is Skip.SYSTEM and not item.detail:
                    yield Remnant(item.name, 0, None)
            for entry in _hidden(store, path):
                if is_under(entry.name, path):
                    yield Remnant(entry.name, entry.size, Kept.VERSION)
        shortened = {_tail(path): path for path in self.paths}
        for tail, entry, kept in _in_quarantine(store):
            if tail in shortened or any(is_under(tail, path) for path in self.paths):
                yield Remnant(shortened.get(tail, tail), entry.size, kept)


class Erase(NamedTuple):
    name: bytes
    # With `digests`, a file there goes only if it has this stamp or one of those digests.
    stamp: tuple[int | None, int | None, str | None] | None = None
    digests: frozenset[bytes] | None = None


class Erased(NamedTuple):
    files: int
    size: int
    quarantined: tuple[bytes, ...]
    spared: tuple[Entry, bytes | None] | None  # another file, with its digest, that has the name
    problem: str | None


@dataclass(frozen=True, slots=True)
class EraseFiles:
    """Gives one result for each name."""

    store: str
    identity: Identity
    names: tuple[Erase, ...]

    def run(self, open_store: Opener) -> list[Erased]:
        store = open_store(self.store)
        self.identity.confirm(store)
        with suppress(Denied):
            store.sweep([erase.name for erase in self.names])
        held: dict[bytes, list[Entry]] = {_tail(erase.name): [] for erase in self.names}
        for tail, entry, _ in _in_quarantine(store):
            if tail in held:
                held[tail].append(entry)
        results = []
        for erase in self.names:
            self.identity.confirm(store)
            results.append(_erase(store, erase, held[_tail(erase.name)]))
        self.identity.confirm(store)
        return results


def _erase(store: Store, erase: Erase, quarantined: Iterable[Entry]) -> Erased:
    sizes: defaultdict[bytes, list[int]] = defaultdict(list)
    for entry in quarantined:
        sizes[entry.name].append(entry.size)
    gone: list[bytes] = []
    dropped: list[int] = []
    spared = problem = None
    try:
        file = find(store, erase.name)
        spared = file and _other_file(store, erase, recordable(file))
        older = [entry.size for entry in _hidden(store, erase.name) if entry.name == erase.name]
        if spared and older:
            problem = _drop_versions(store, erase, dropped)
        elif not spared and (file or older or vault_of(store)):
            sizes[erase.name] = older + ([file.size] if file else [])
    except Unreachable:
        raise
    except StoreError as error:
        problem = str(error)
    for name in sizes:
        try:
            store.erase(name)
            gone.append(name)
        except Unreachable:
            raise
        except StoreError as error:
            if sizes[name] or isinstance(error, Denied):
                problem = str(error)
    freed = dropped + [size for name in gone for size in sizes[name]]
    return Erased(len(freed), sum(freed), tuple(set(gone) - {erase.name}), spared, problem)


def _drop_versions(store: Store, erase: Erase, dropped: list[int]) -> str | None:
    """Beneath another file, those that are known to be the purged one. Notes their sizes."""
    problem = None
    if vault := vault_of(store):
        for old, entry in vault.versions(erase.name):
            if _other_file(store, erase._replace(name=old), recordable(entry)):
                again = f"auditd purge {shell_word(erase.name)} --reason again"
                problem = f"its older versions may be of the file that has its name now (`{again}`)"
            else:
                vault.drop(old)
                dropped.append(entry.size)
    return problem


def _other_file(store: Store, erase: Erase, file: Entry) -> tuple[Entry, bytes | None] | None:
    if erase.digests is None or (erase.stamp and file.fits(erase.stamp)):
        return None
    finding = read_once(store, Check(erase.name))
    if finding.seen is Found.UNANSWERED:
        raise Unreachable(finding.detail)
    return None if finding.sha256 in erase.digests else (file, finding.sha256)
