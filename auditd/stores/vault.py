"""What only some stores can do: keep older versions, and bring a copy out of cold storage."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Protocol, runtime_checkable

from auditd.stores.base import Entry, Progress, Store, unheeded


class OldName(bytes):
    """A name that stands for one older version. Only the vault that gave it can open it.

    It is a name so that its read is retried, throttled and watched like any other.
    """

    version: str

    @classmethod
    def of(cls, name: bytes, version: str) -> "OldName":
        old = cls(name)
        old.version = version
        return old


class Thaw(Enum):
    READY = "ready"  # a read will now say how the copy stands
    UNDER_WAY = "under way"
    BEGUN = "begun"  # by this call, which the provider bills


@runtime_checkable
class Vault(Protocol):
    def versions(self, name: bytes) -> Sequence[tuple[OldName, Entry]]:
        """Those that are not current, newest first, also behind a delete marker."""

    def hidden(self, folder: bytes, progress: Progress = unheeded) -> Iterator[Entry]:
        """One entry for each such version of each name that starts with these bytes, `OWN` too.

        A name's entries come together, in flat memory. `progress` is called for each page.
        Empty where the server keeps no versions, and `Denied` if it may not list them.
        """

    def drop(self, old: OldName) -> None:
        """Deletes this one version for good, unless it has become the current one."""

    def thaw(self, name: bytes, tier: str, days: int) -> Thaw:
        """Asks for a restore unless one is done or under way. Changes no stored byte."""


class WrappedVault:
    def __init__(self, inner: Vault) -> None:
        self.inner = inner

    def versions(self, name: bytes) -> Sequence[tuple[OldName, Entry]]:
        return self.inner.versions(name)

    def hidden(self, folder: bytes, progress: Progress = unheeded) -> Iterator[Entry]:
        return self.inner.hidden(folder, progress)

    def drop(self, old: OldName) -> None:
        self.inner.drop(old)

    def thaw(self, name: bytes, tier: str, days: int) -> Thaw:
        return self.inner.thaw(name, tier, days)


@runtime_checkable
class _Wrapping(Protocol):
    def vault(self) -> Vault | None: ...


def vault_of(store: Store) -> Vault | None:
    """The vault beneath the store's wrappers, as they show it."""
    if isinstance(store, _Wrapping):
        return store.vault()
    return store if isinstance(store, Vault) else None
