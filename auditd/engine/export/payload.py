"""Fetching a bag's payload. A file gets its name only once it has matched the recorded digest."""

import errno
import hashlib
import os
from pathlib import Path

from auditd.catalog.records import CopyState, Record, StoreRecord
from auditd.engine.context import Engine
from auditd.engine.executors import OnBytes
from auditd.engine.export.output import flush
from auditd.engine.tasks import FetchFile
from auditd.formats.entries import Warn
from auditd.names import shell_word, shown
from auditd.stores.base import StoreError, Unreachable

_READABLE = (CopyState.GOOD, CopyState.UNVERIFIED)
_BAD_NAME = (errno.ENAMETOOLONG, errno.EEXIST, errno.ENOTDIR, errno.EINVAL, errno.EILSEQ)


class Payload:
    def __init__(self, engine: Engine, bag: Path, warn: Warn, on_bytes: OnBytes) -> None:
        self._engine, self._bag, self._warn, self._on_bytes = engine, bag, warn, on_bytes
        # Disks first, since reading a bucket may cost money.
        settings = engine.config.stores
        stores = sorted(
            engine.online(), key=lambda s: not settings[s.name].can.read_without_network
        )
        self._stores = {store.id: (store, engine.identity(store)) for store in stores}

    def fetch(self, record: Record, sha256: bytes) -> str | None:
        """Puts the object under data/, or gives the reason why it could not."""
        partial = self._bag / "partial"
        for store, _ in list(self._stores.values()):
            copy = record.copies.get(store.id)
            if copy and copy.state in _READABLE and self._read(store, record, sha256, partial):
                if copy.mtime_ns is not None:
                    os.utime(partial, ns=(copy.mtime_ns, copy.mtime_ns))
                return self._name(partial, record.path)
        return "no good copy of it could be read"

    def _read(self, store: StoreRecord, record: Record, sha256: bytes, partial: Path) -> bool:
        name, digest = record.name_on(store.id), hashlib.sha256()
        task = FetchFile(store.name, self._stores[store.id][1], name)
        try:
            with partial.open("wb") as file:
                for chunk in self._engine.executor.stream(task):
                    digest.update(chunk)
                    file.write(chunk)
                    self._on_bytes(len(chunk))
        except Unreachable as error:
            del self._stores[store.id]  # or each file would wait for it again
            self._warn(f"{store.name} could not be asked, and is passed over: {error}.")
            return False
        except StoreError as error:
            problem = f"could not be read ({error})"
        else:
            if digest.digest() == sha256:
                return True
            problem = "does not match its digest"
        self._warn(f"{store.name}: {shown(name)} {problem}. Run `auditd audit {shell_word(name)}`.")
        return False

    def _name(self, partial: Path, path: bytes) -> str | None:
        target = self._bag / "data" / os.fsdecode(path)
        flush(partial)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                return "another file or folder has taken its name in the bag"
            partial.rename(target)
        except OSError as error:
            if error.errno not in _BAD_NAME:
                raise
            return f"the bag's file system cannot hold its name ({error.strerror})"
        return None
