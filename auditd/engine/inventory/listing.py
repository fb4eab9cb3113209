"""The inventory: lists the stores, records new objects, and notes what is gone or changed."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from auditd.catalog.records import (
    Activity,
    CopyState,
    Effort,
    Hold,
    NoticeKind,
    Record,
    StoreRecord,
)
from auditd.catalog.sqlite import files_of
from auditd.catalog.tables import Known, Target, Transaction
from auditd.catalog.temp import Scratch, Unread
from auditd.engine import placement, schedule
from auditd.engine.context import Engine, pages, sole_lister
from auditd.engine.fleet import check_others, guarded, settle_claims_if_free
from auditd.engine.inventory import arrivals
from auditd.engine.inventory.notices import NoticeBoard
from auditd.engine.ledger import Ledger, writing
from auditd.engine.tasks import Finding, Found, Listed, ListFiles
from auditd.engine.verify import Ask, Batch, Checked, Reader
from auditd.names import composed, key_of, shown
from auditd.stores.base import Entry

log = logging.getLogger(__name__)

_NEW = 0  # the object id of a file that has none yet
# Somebody may have put a good file back, under the time that the bad one had.
_WORTH_REREADING = {
    CopyState.UNVERIFIED,
    CopyState.MISSING,
    CopyState.CORRUPT,
    CopyState.UNREADABLE,
}


@dataclass(slots=True)
class Inventoried:
    listed: int = 0
    new_objects: int = 0
    read: Checked = field(default_factory=Checked)
    incomplete: list[str] = field(default_factory=list)  # names of stores


def inventory_due(engine: Engine, store: StoreRecord) -> bool:
    policy, now = engine.config.policy, engine.clock()
    tried_at, done_at = store.inventory_tried_at, store.inventoried_at
    if tried_at is not None and tried_at != done_at:
        return not 0 <= now - tried_at < min(policy.probe_every_seconds, 3600)
    overdue = done_at is None or not 0 <= now - done_at < policy.inventory_every_seconds
    return overdue or needs_listing(engine, store)


def needs_listing(engine: Engine, store: StoreRecord) -> bool:
    """Whether repair must not trust the catalog's picture of this store."""
    with engine.catalog.read() as tx:
        return store.needs_inventory or bool(tx.copies.held(store.id, 0, Hold.LISTING))


def inventory(engine: Engine, stores: Sequence[StoreRecord]) -> Inventoried:
    def take(store: StoreRecord) -> Inventoried:
        with sole_lister(engine, [store]):
            return _StoreInventory(engine, engine.store(store.name)).run()

    total = Inventoried()
    for part in (part for wave in _waves(engine, stores) for part in engine.each(take, wave)):
        total.listed += part.listed
        total.new_objects += part.new_objects
        total.read.add(part.read)
        total.incomplete += part.incomplete
    tried = {store.id for store in stores}
    unlisted = [s for s in engine.online() if s.id not in tried and s.needs_inventory]
    arrivals.place_arrivals(
        engine,
        listed={store.id for store in stores if store.name not in total.incomplete},
        coming={store.id for store in unlisted if inventory_due(engine, store)},
    )
    return total


def _waves(engine: Engine, stores: Sequence[StoreRecord]) -> list[list[StoreRecord]]:
    """Agents come last, and new ones singly: a file that is known by then need not be sent."""
    settings = engine.config.stores
    agents = [s for s in stores if s.name in settings and settings[s.name].can.hash_remotely]
    waves = [
        [store for store in stores if store not in agents],
        [store for store in agents if store.inventoried_at is not None],
        *([store] for store in agents if store.inventoried_at is None),
    ]
    return [wave for wave in waves if wave]


class _StoreInventory:
    def __init__(self, engine: Engine, store: StoreRecord) -> None:
        self.engine = engine
        self.store = store
        self.result = Inventoried()
        self.notices = NoticeBoard(store)
        with engine.catalog.read() as tx:
            self.retired = {composed(path) for path in tx.objects.retired_paths()}
            self.scratch = Scratch(tx.objects.last_id())
        self.catalog_files = _catalog_files_within(engine, store)

    def run(self) -> Inventoried:
        engine, store, began = self.engine, self.store, self.engine.clock()
        settle_claims_if_free(engine, store)
        with closing(self.scratch), guarded(engine, store) as guard:
            self._list()
            self._match_other_forms()
            # What is gone comes before what is new: a file that was only moved has settled.
            self._check_unlisted()
            self._read_unread()
            for missing in arrivals.explain_missing(engine, store, self.scratch.saw):
                self.result.read.faults += check_others(engine, store, missing).faults
        if guard.error:
            self.result.incomplete.append(store.name)
            self.notices.note(NoticeKind.INCOMPLETE, str(guard.error))
        with writing(engine) as ledger:
            tx = ledger.tx
            self.notices.post(ledger)
            tx.exposure.add(store.id, Activity.LISTING, Effort(self.result.listed), ledger.now)
            tx.stores.update(store.id, inventory_tried_at=began)
            if not guard.error:
                tx.stores.update(store.id, inventoried_at=began, needs_inventory=False)
            if ledger.stores[store.id].tour is None:
                tx.stores.update(store.id, tour=schedule.first_position(engine, tx, store, began))
        return self.result

    def _list(self) -> None:
        task = ListFiles(self.store.name, self.engine.identity(self.store))
        with self.engine.progress(f"Listing {self.store.name}", 0):
            for files, skipped in self.engine.executor.stream(task):
                self.engine.check_stop()
                for item in skipped:
                    if not self._left_out(item.name):
                        detail = f" ({item.detail})" if item.detail else ""
                        self.notices.note(NoticeKind(item.why), shown(item.name) + detail)
                self.result.listed += len(files)
                if files and (others := self._sift(files)):
                    self._compare(others)

    def _sift(self, files: list[Listed]) -> list[Entry]:
        """Sees the unchanged good copies that come in the order of their ids. Gives the rest.

        Ids are given in the order of a listing, so one run of rows saves most look-ups by name.
        """
        with self.engine.catalog.read() as tx:
            rows = tx.copies.sound_from(self.store.id, files[0][0], len(files))
        sound = {(name, size, mtime_ns, tag, False): i for i, name, size, mtime_ns, tag in rows}
        others = []
        for file in files:
            if object_id := sound.get(file):
                self.scratch.see(object_id)
            else:
                others.append(Entry._make(file))
        return others

    def _compare(self, entries: list[Entry]) -> None:
        keys = [key_of(entry.name) for entry in entries]
        with self.engine.catalog.read() as tx:
            rows = tx.copies.known(self.store.id, keys)
        by_name: dict[bytes, Known] = {}
        for row in rows:
            if row.state or (row.name or row.path) not in by_name:
                by_name[row.name or row.path] = row
        retired_keys = {row.key for row in rows if row.retired}
        unread = []
        for entry, key in zip(entries, keys, strict=True):
            known = by_name.get(entry.name)
            if known is None:
                if key not in retired_keys and not self._left_out(entry.name):
                    unread.append(Unread(entry.name, entry.size, entry.mtime_ns, entry.cold, None))
            elif not known.retired:
                self.scratch.see(known.object_id)
                if _needs_reading(known, entry):
                    file = Unread(
                        entry.name, entry.size, entry.mtime_ns, entry.cold, known.object_id
                    )
                    unread.append(file)
        self.scratch.add(unread)

    def _left_out(self, name: bytes) -> bool:
        if self.engine.config.excludes(name):
            return True
        folder = composed(name) if self.retired or self.catalog_files else b""
        while folder:
            if folder in self.retired or folder in self.catalog_files:
                return True
            folder = folder.rpartition(b"/")[0]
        return b"" in self.retired

    def _match_other_forms(self) -> None:
        """A name that differs from an object's only in Unicode form is a copy of that object."""
        for page in self.scratch.pages():
            names = [f.name for f in page if f.object_id is None and not f.name.isascii()]
            with self.engine.catalog.read() as tx:
                candidates = _by_key(tx.objects.named(names))
            for name in names:
                for record in candidates[key_of(name)]:
                    if not self.scratch.saw(record.id) and not self.scratch.holds(record.path):
                        self.scratch.assign(name, record.id)
                        break

    def _check_unlisted(self) -> None:
        """A listing is no snapshot, so each copy that it lacks is asked for by name."""
        reader = Reader(self.engine, self.store, Activity.INVENTORY)

        def fetch(tx: Transaction, after: int) -> list[int]:
            return tx.copies.any_state(self.store.id, self.scratch.seen_through(after))

        def unlisted() -> Iterator[list[Ask]]:
            for ids in pages(self.engine, fetch):
                absent = [i for i in ids if not self.scratch.saw(i)]
                asks = reader.asks(absent) if absent else []
                copies = [(ask, ask.target.copy) for ask in asks if ask.target.copy]
                for _, copy in copies:
                    self.scratch.note_vanished(copy.size, copy.mtime_ns)
                yield [ask for ask, c in copies if c.state is not CopyState.MISSING or c.problem]

        for batch in reader.read(unlisted()):
            with writing(self.engine) as ledger:
                reader.record(ledger, batch)
                self._place_again(ledger, batch)
        self.result.read.add(reader.total)

    def _place_again(self, ledger: Ledger, batch: Batch) -> None:
        """A copy that was only supposed to be here, and is not, is owed only if it is wanted."""
        targets = [ask.target for ask, finding in batch.found if finding.seen is Found.ABSENT]
        ids = [t.object_id for t in targets if t.copy and t.copy.state is CopyState.UNVERIFIED]
        placer = placement.Placer(self.engine, ledger.stores)
        for record in ledger.load(ids):
            if record.placed and not record.retired:
                placer.place(ledger, record)

    def _read_unread(self) -> None:
        engine, store = self.engine, self.store
        with engine.progress(f"Reading {store.name}", self.scratch.bytes_unread()) as on_bytes:
            reader = Reader(engine, store, Activity.INVENTORY, on_bytes)
            for batch in reader.read(map(self._asks, self.scratch.pages())):
                with writing(engine) as ledger:
                    found, again = self._admit(ledger, batch)
                    damaged = reader.record(ledger, Batch(found, batch.seconds))
                for more in reader.check([again]):
                    damaged += more
                self.result.read.faults += check_others(engine, store, damaged).faults
        self.result.read.add(reader.total)
        self.notices.add(NoticeKind.WAITING, reader.total.waiting)

    def _asks(self, page: list[Unread]) -> list[Ask]:
        with self.engine.catalog.read() as tx:
            ids = [file.object_id for file in page if file.object_id]
            targets = {t.object_id: t for t in tx.copies.targets(self.store.id, ids)}
        patient = self.engine.unattended and self.store.inventoried_at is not None
        asks = []
        for file in page:
            fresh = patient and self.engine.unsettled(self.store, file.mtime_ns)
            if file.object_id is None and fresh and not self.scratch.looks_moved(file):
                self.notices.note(NoticeKind.WAITING, shown(file.name))
                self.result.read.waiting += 1
            elif file.object_id is None:
                asks.append(Ask(Target(_NEW, file.name, file.size, None, None, 0, None), file.name))
            elif target := targets.get(file.object_id):
                copy = target.copy
                same = copy and copy.state is CopyState.GOOD and copy.mtime_ns == file.mtime_ns
                asks.append(Ask(target, file.name, peek=bool(file.cold and same)))
        return asks

    def _admit(self, ledger: Ledger, batch: Batch) -> tuple[list[tuple[Ask, Finding]], list[Ask]]:
        """Gives new files their objects. Also gives those that must be read a second time."""
        found = [pair for pair in batch.found if pair[0].target.object_id != _NEW]
        newcomers = []
        for ask, finding in batch.found:
            if ask.target.object_id != _NEW or finding.seen is Found.ABSENT:
                continue
            if finding.entry and finding.seen in (Found.READ, Found.COLD):
                newcomers.append((ask.name, finding.entry, finding))
            elif finding.seen is Found.UNSTEADY:
                self.notices.note(NoticeKind.WAITING, shown(ask.name))
                self.result.read.waiting += 1
            else:
                self.notices.note(NoticeKind.UNREAD, f"{shown(ask.name)} ({finding.detail})")
                self.result.read.unchecked += 1
        # Another store's inventory, running beside this one, may have recorded them meanwhile.
        candidates = _by_key(ledger.tx.objects.named(name for name, _, _ in newcomers))
        new: list[Record] = []
        chosen = []
        for name, entry, finding in newcomers:
            forms = candidates[key_of(name)]
            record = next((r for r in forms if self._is_copy_of(name, r)), None)
            if record is None:
                if forms:
                    self.notices.note(NoticeKind.TWIN, shown(name))
                record = Record(_NEW, name, entry.size, finding.sha256, ledger.now)
                record.unsettled = self.engine.unsettled(self.store, entry.mtime_ns)
                forms.append(record)
                new.append(record)
            chosen.append((name, record, finding))
        ledger.tx.objects.add(new)
        self.result.new_objects += len(new)
        again = []
        for name, record, finding in chosen:
            ledger.own([record])
            copy = record.copies.get(self.store.id)
            target = Target(
                record.id, record.path, record.size, record.sha256, None, 0, copy, record.expected
            )
            doubted = record.expected or record.sha256 not in (None, finding.sha256)
            if finding.seen is Found.READ and doubted:
                again.append(Ask(target, name))
            else:
                found.append((Ask(target, name), finding))
        return found, again

    def _is_copy_of(self, name: bytes, record: Record) -> bool:
        if record.path == name:
            return record.name_on(self.store.id) == name
        taken = self.store.id in record.copies or self.scratch.saw(record.id)
        return not taken and not self.scratch.holds(record.path)


def _needs_reading(known: Known, entry: Entry) -> bool:
    if known.expected and not entry.cold:
        return True
    if known.state == CopyState.GOOD and not entry.cold and known.problem is None:
        return (known.size, known.mtime_ns, known.tag) != entry.stamp
    if known.state == CopyState.COLD:
        return not entry.cold or known.problem is not None
    unchanged = (known.size, known.mtime_ns, known.tag) == entry.stamp and known.problem is None
    return not unchanged or known.lost or known.state in {*_WORTH_REREADING, CopyState.GOOD}


def _by_key(records: list[Record]) -> defaultdict[bytes, list[Record]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[key_of(record.path)].append(record)
    return grouped


def _catalog_files_within(engine: Engine, store: StoreRecord) -> set[bytes]:
    """The catalog changes all the time, and must never be taken up as an object."""
    if not engine.config.catalog_is_file:
        return set()
    name = catalog_name_within(engine.config.catalog, engine.config.stores[store.name].url)
    return {composed(os.fsencode(file)) for file in files_of(name)} if name else set()


def catalog_name_within(catalog: str, root: str) -> str | None:
    for resolve in (os.path.abspath, os.path.realpath):
        # The root is not resolved: that would touch a mount that may hang.
        path, folder = resolve(catalog), root.rstrip("/") + "/"
        if path.startswith(folder):
            return path[len(folder) :]
    return None
