"""Looking through a copy's older versions, and asking for cold copies to be restored."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from auditd.engine.tasks.check import Check, Found, read_once
from auditd.engine.tasks.identity import Identity, Opener
from auditd.engine.tasks.write import find
from auditd.stores.base import Cold, Denied, Entry, Unsteady
from auditd.stores.vault import OldName, Thaw, vault_of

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
                # The vault lies beneath the worker's watcher, which must see a call for each name.
                find(store, name)
                results.append(vault.thaw(name, self.tier, self.days) if vault else Thaw.READY)
            except (Denied, Cold, Unsteady) as error:
                results.append(str(error))
        return results
