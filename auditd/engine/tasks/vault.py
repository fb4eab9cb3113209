"""Looking through and deleting older versions, and asking for cold copies to be restored."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import NamedTuple

from auditd.engine.tasks.check import Check, Found, read_once
from auditd.engine.tasks.identity import Identity, Opener
from auditd.engine.tasks.write import find
from auditd.stores.base import Cold, Denied, Entry, Store, StoreError, Unreachable, Unsteady
from auditd.stores.vault import OldName, Thaw, Vault, vault_of

_PAGE = 1000


class Searched(NamedTuple):
    match: OldName | None
    wrong: list[str]  # versions that were read in full, and hold other bytes
    problem: str | None  # why the search is not conclusive


@dataclass(frozen=True, slots=True)
class SearchVersions:
    store: str
    identity: Identity
    name: bytes
    size: int
    sha256: bytes
    known_wrong: frozenset[str]

    def run(self, open_store: Opener) -> Searched:
        store = open_store(self.store)
        self.identity.confirm(store)
        vault = vault_of(store)
        try:
            versions = vault.versions(self.name) if vault else ()
        except Denied as error:
            return Searched(None, [], f"{error}; it needs s3:ListBucketVersions")
        wrong: list[str] = []
        problem = None
        for old, entry in versions:
            if entry.size != self.size or old.version in self.known_wrong:
                continue
            finding = read_once(store, Check(old))
            if finding.sha256 == self.sha256:
                return Searched(old, wrong, None)
            if finding.seen is Found.READ:
                wrong.append(old.version)
            elif finding.seen is Found.COLD:
                problem = f"version {old.version} is in cold storage; restore it by hand"
            elif finding.seen is not Found.ABSENT:
                problem = finding.detail
        return Searched(None, wrong, problem)


@dataclass(frozen=True, slots=True)
class ListHidden:
    """Pages of `Vault.hidden`. A store that is no vault has none."""

    store: str
    identity: Identity
    folder: bytes

    def run(self, open_store: Opener) -> Iterator[list[Entry]]:
        store = open_store(self.store)
        self.identity.confirm(store)
        if vault := vault_of(store):
            entries = vault.hidden(self.folder)
            while page := list(islice(entries, _PAGE)):
                yield page


@dataclass(frozen=True, slots=True)
class ListBuried:
    """The names that lie only behind a delete marker, each as its newest version."""

    store: str
    identity: Identity
    folder: bytes

    def run(self, open_store: Opener) -> Iterator[Entry]:
        store = open_store(self.store)
        pages = ListHidden(self.store, self.identity, self.folder).run(open_store)
        for name, entries in groupby(chain.from_iterable(pages), lambda entry: entry.name):
            # Past its last version first, so that the listing never goes on from an erased one.
            newest = max(entries, key=lambda entry: entry.mtime_ns)
            if find(store, name) is None:
                yield newest


class Twin(NamedTuple):
    """The version that a repair left under a file's own name, with the bytes that it kept."""

    old: OldName
    sha256: bytes


@dataclass(frozen=True, slots=True)
class FindTwins:
    """Gives, for each file in quarantine, its twin, or why one may have been missed, or None."""

    store: str
    identity: Identity
    files: tuple[tuple[Entry, bytes, bytes | None], ...]  # with its path, and its digest if known

    def run(self, open_store: Opener) -> list[Twin | str | None]:
        store = open_store(self.store)
        self.identity.confirm(store)
        vault = vault_of(store)
        return [_twin(store, vault, *file) if vault else None for file in self.files]


def _twin(
    store: Store, vault: Vault, kept: Entry, path: bytes, sha256: bytes | None
) -> Twin | str | None:
    try:
        versions = vault.versions(path)
        alike = [old for old, e in versions if e.size == kept.size and e.mtime_ns <= kept.mtime_ns]
        if alike and sha256 is None:
            buried = () if find(store, kept.name) else vault.versions(kept.name)
            sha256 = read_once(store, Check(buried[0][0] if buried else kept.name)).sha256
    except Denied:
        return None  # said once for the store, by `ListBuried`
    if alike and sha256 is None:
        return "the file in quarantine could not be read, to compare them"
    problem = None
    for old in alike:
        finding = read_once(store, Check(old))
        if finding.sha256 and finding.sha256 == sha256:
            return Twin(old, finding.sha256)
        if finding.seen not in (Found.READ, Found.ABSENT):
            problem = f"version {old.version} could not be read, to compare it"
    return problem


@dataclass(frozen=True, slots=True)
class DropVersions:
    """Gives, for each version, why it stays, or None."""

    store: str
    identity: Identity
    versions: tuple[OldName, ...]

    def run(self, open_store: Opener) -> list[str | None]:
        store = open_store(self.store)
        self.identity.confirm(store)
        vault = vault_of(store)
        problems: list[str | None] = [None] * len(self.versions)
        for at, old in enumerate(self.versions):
            try:
                if vault:
                    vault.drop(old)
            except Unreachable:
                raise
            except StoreError as error:
                problems[at] = str(error)
        return problems


@dataclass(frozen=True, slots=True)
class ThawCopies:
    """Gives, for each name, how its restore stands or why it was refused."""

    store: str
    identity: Identity
    names: tuple[bytes, ...]
    tier: str
    days: int

    def run(self, open_store: Opener) -> list[Thaw | str]:
        store = open_store(self.store)
        self.identity.confirm(store)
        vault = vault_of(store)
        results: list[Thaw | str] = []
        for name in self.names:
            try:
                # A thaw is not watched, and the worker's watcher must see a call for each name.
                find(store, name)
                results.append(vault.thaw(name, self.tier, self.days) if vault else Thaw.READY)
            except (Denied, Cold, Unsteady) as error:
                results.append(str(error))
        return results
