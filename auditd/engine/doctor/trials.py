"""What `auditd doctor` tries on a store. It writes only in auditd's folder, and tidies up."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from auditd.catalog.sqlite import network_file_system
from auditd.engine.tasks import Identity, Marker, Opener, read_marker
from auditd.names import shown
from auditd.stores.base import (
    Absent,
    CannotHold,
    Cold,
    Entry,
    Skip,
    Skipped,
    Store,
    StoreError,
    Traits,
    Unreadable,
    Unsteady,
)
from auditd.stores.spec import StoreSpec

if TYPE_CHECKING:
    from auditd.stores.s3.quirks import Quirks

LISTED = 200
READ = 5
_ODD_TIME_NS = 1_000_000_001_234_567_800


@dataclass(slots=True)
class Disk:
    device: int
    free_bytes: int | None  # None where the file system reports no size
    may_write: bool
    network: str | None
    zfs: bool


@dataclass(slots=True)
class Sight:
    place: str
    marker: Marker | None
    doubt: str | None = None  # why it is not the store that was enrolled
    listed: int = 0
    read: int = 0
    cold: int = 0
    denied: list[str] = field(default_factory=list)
    disk: Disk | None = None
    versioning: bool | None = None
    locked: bool = False


@dataclass(slots=True)
class Trial:
    failed: tuple[str, str] | None = None  # the step, and why
    left: str | None = None  # why the file could not be removed
    versions_left: bool = False
    folds_case: bool = False
    folds_unicode: bool = False
    coarse_times: bool = False
    conditional: bool | None = None


def _quirks(spec: StoreSpec) -> "Quirks":
    from auditd.stores.s3.quirks import Quirks  # boto3 is slow to import

    return Quirks(spec)


@dataclass(frozen=True, slots=True)
class LookOver:
    store: str
    spec: StoreSpec
    identity: Identity | None

    def run(self, open_store: Opener) -> Sight:
        store = open_store(self.store)
        sight = Sight(store.place(), read_marker(store))
        if self.identity:
            try:
                self.identity.confirm(store)
            except StoreError as error:
                sight.doubt = str(error)
                return sight
        _sample(store, sight)
        if self.spec.is_local:
            sight.disk = _disk(sight.place)
        elif self.spec.url.startswith("s3://"):
            quirks = _quirks(self.spec)
            sight.versioning, sight.locked = quirks.versioning(), quirks.locks_new_objects()
        return sight


def _sample(store: Store, sight: Sight) -> None:
    items = list(islice(store.list(), LISTED))
    files = [item for item in items if isinstance(item, Entry)]
    sight.listed, sight.cold = len(files), sum(entry.cold for entry in files)
    for item in items:
        if isinstance(item, Skipped) and item.why is Skip.UNLISTED:
            sight.denied.append(f"{shown(item.name)}: {item.detail}")
    for entry in [entry for entry in files if entry.size and not entry.cold][:READ]:
        try:
            _read(store, entry.name, 4096)
            sight.read += 1
        except (Absent, Unsteady, Cold):
            continue
        except StoreError as error:
            sight.denied.append(str(error))


def _read(store: Store, name: bytes, most_bytes: int) -> bytes:
    with closing(store.open(name, 0, most_bytes)) as reading:
        return b"".join(reading)


def _disk(root: str) -> Disk:
    try:
        space, device = os.statvfs(root), os.stat(root).st_dev
    except OSError as error:
        raise StoreError(f"its file system does not answer: {error.strerror}") from error
    return Disk(
        device,
        space.f_bavail * space.f_frsize if space.f_blocks else None,
        os.access(root, os.W_OK),
        network_file_system(Path(root)),
        is_zfs(device),
    )


def is_zfs(device: int, mounts: Path = Path("/proc/self/mountinfo")) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        lines = mounts.read_text(errors="replace").splitlines()
        return any(line.split()[2] == number and " - zfs " in line for line in lines)
    return False


@dataclass(frozen=True, slots=True)
class TryWriting:
    store: str
    spec: StoreSpec
    identity: Identity
    name: bytes  # free, in lower case, and in auditd's own folder
    versioning: bool | None

    def run(self, open_store: Opener) -> Trial:
        store, trial, step = open_store(self.store), Trial(), "write"
        self.identity.confirm(store)
        try:
            with self._removing(store, self.name, trial):
                first = store.write(self.name, [b"one"], 3, Traits(mtime_ns=_ODD_TIME_NS))
                step = "read back"
                self._expect(store, b"one")
                step = "replace"
                store.write(self.name, [b"other"], 5, Traits(), replacing=first)
                self._expect(store, b"other")
                step = "examine"
                if self.spec.is_local:
                    trial.coarse_times = abs(first.mtime_ns - _ODD_TIME_NS) > 10**8
                    self._try_names(store, trial)
                elif self.spec.url.startswith("s3://"):
                    trial.conditional = _quirks(self.spec).honours_conditions(self.name)
        except StoreError as error:
            trial.failed = step, str(error)
        return trial

    def _expect(self, store: Store, data: bytes) -> None:
        if _read(store, self.name, 100) != data:
            raise Unreadable("it gave back other bytes than were written")

    def _try_names(self, store: Store, trial: Trial) -> None:
        """Past the store, which hides a file system's answers for another spelling."""
        root, accent = os.fsencode(self.spec.url), "\u00e9"
        folder, leaf = os.path.split(os.path.join(root, self.name))
        trial.folds_case = os.path.lexists(os.path.join(folder, leaf.upper()))
        name, other = (
            self.name + unicodedata.normalize(form, accent).encode() for form in ("NFC", "NFD")
        )
        with self._removing(store, name, trial), suppress(CannotHold):
            store.write(name, [b"one"], 3, Traits())
            trial.folds_unicode = os.path.lexists(os.path.join(root, other))

    @contextmanager
    def _removing(self, store: Store, name: bytes, trial: Trial) -> Iterator[None]:
        try:
            yield
        finally:
            self._remove(store, name, trial)

    def _remove(self, store: Store, name: bytes, trial: Trial) -> None:
        try:
            store.stat(name)
            store.remove(name)
        except Absent:
            return
        except StoreError as error:
            trial.left = str(error)
            return
        if self.spec.url.startswith("s3://") and self.versioning is not False:
            try:
                _quirks(self.spec).remove_versions(name)
            except StoreError:
                trial.versions_left = bool(self.versioning)
