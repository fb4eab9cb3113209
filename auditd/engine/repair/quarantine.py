"""What repairs have replaced. The stores themselves are the record, so nothing goes unlisted."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from auditd.catalog.records import StoreRecord
from auditd.engine.context import Engine, sole_writer
from auditd.engine.paths import readings_of
from auditd.engine.tasks import FetchFile, ListStore, RemoveOwn
from auditd.errors import BadInput, NotDone
from auditd.names import is_under, shown, to_text
from auditd.stores.base import QUARANTINE, Entry, StoreError
from auditd.stores.rules import BATCH_FORMAT, quarantine_name


@dataclass(frozen=True, slots=True)
class Kept:
    store: StoreRecord
    batch: str
    path: bytes
    entry: Entry

    @property
    def at(self) -> float | None:
        try:
            moment = datetime.strptime(self.batch.partition("-")[0], BATCH_FORMAT)  # noqa: DTZ007
        except ValueError:
            return None
        return moment.replace(tzinfo=UTC).timestamp()


@dataclass(slots=True)
class Quarantine:
    engine: Engine
    only_store: str | None = None
    paths: Sequence[bytes] = ()
    unasked: list[str] = field(default_factory=list)  # why a store could not be looked at

    def __iter__(self) -> Iterator[Kept]:
        engine = self.engine
        paths = [path for typed in self.paths for path in readings_of(engine, typed)]
        stores = [engine.store(self.only_store)] if self.only_store else engine.stores()
        for store in stores:
            if store.retired or store.marker is None or store.name not in engine.config.stores:
                continue
            try:
                for kept in self._list(store):
                    if not paths or any(_is_of(kept, path) for path in paths):
                        yield kept
            except StoreError as error:
                self.unasked.append(f"{store.name} could not be asked: {error}.")

    def _list(self, store: StoreRecord) -> Iterator[Kept]:
        task = ListStore(store.name, self.engine.identity(store), QUARANTINE)
        for page in self.engine.executor.stream(task):
            for item in page:
                batch, _, path = item.name.removeprefix(QUARANTINE).partition(b"/")
                if isinstance(item, Entry) and path:
                    yield Kept(store, to_text(batch), path, item)


def _is_of(kept: Kept, path: bytes) -> bool:
    return is_under(kept.path, path) or kept.entry.name == quarantine_name(kept.batch, path)


def copy_out(quarantine: Quarantine, batch: str | None, target: Path) -> tuple[Kept, Path]:
    """Copies one file out. The quarantine keeps it, and nothing is overwritten."""
    found = list(islice((kept for kept in quarantine if batch in (None, kept.batch)), 11))
    if not found:
        if quarantine.unasked:
            raise NotDone(" ".join(quarantine.unasked))
        raise BadInput("No such file is in quarantine. `auditd quarantine list` shows what is.")
    if len(found) > 1:
        choices = [f"{shown(k.path)} --store {k.store.name} --batch {k.batch}" for k in found[:10]]
        raise BadInput("\n  ".join(["Several files match. Name one:", *choices]))
    (kept,) = found
    if target.is_dir():
        target /= os.fsdecode(kept.path.rpartition(b"/")[2])
    engine = quarantine.engine
    task = FetchFile(kept.store.name, engine.identity(kept.store), kept.entry.name)
    try:
        file = target.open("xb")
    except OSError as error:
        raise BadInput(f"Cannot create {target}: {error.strerror}. Choose another --to.") from None
    try:
        with file:
            file.writelines(engine.executor.stream(task))
            file.flush()
            os.fsync(file.fileno())
    except BaseException as error:
        target.unlink()
        if isinstance(error, OSError):
            raise NotDone(f"Cannot write {target}: {error.strerror}.") from None
        raise
    return kept, target


@dataclass(slots=True)
class Emptied:
    files: int = 0
    bytes: int = 0
    spared: int = 0  # of objects with no good copy, where these bytes may be all that is left
    on_agents: int = 0  # which only their own administrators can delete


def empty(quarantine: Quarantine, before: float | None, force: bool, dry_run: bool) -> Emptied:
    engine, total = quarantine.engine, Emptied()
    chosen = (k for k in quarantine if before is None or (k.at is not None and k.at < before))
    while page := list(islice(chosen, 500)):
        ours = [kept for kept in page if engine.config.stores[kept.store.name].can.delete]
        spent = [kept for kept in ours if force or not _may_be_needed(engine, kept)]
        total.on_agents += len(page) - len(ours)
        total.spared += len(ours) - len(spent)
        for store in {kept.store.id: kept.store for kept in spent}.values():
            entries = [kept.entry for kept in spent if kept.store.id == store.id]
            size = sum(entry.size for entry in entries)
            if not dry_run:
                names = tuple(entry.name for entry in entries)
                with sole_writer(engine, store):
                    engine.executor.run(RemoveOwn(store.name, engine.identity(store), names))
                with engine.catalog.write() as tx:
                    tx.contents.forget(store.id, names)
                    now, action = engine.clock(), "empty_quarantine"
                    tx.events.add(now, engine.actor, action, store.id, files=len(names), bytes=size)
            total.files += len(entries)
            total.bytes += size
    return total


def _may_be_needed(engine: Engine, kept: Kept) -> bool:
    with engine.catalog.read() as tx:
        digest = tx.contents.quarantined_digest(kept.store.id, kept.entry.name)
        if digest and tx.objects.lack_good_copy(digest):
            return True
        record = tx.objects.find(kept.path)
        if record is None:  # a shortened name, which could be any object's
            return tx.tallies.totals().lost > 0
    return not record.retired and not record.good_copies
