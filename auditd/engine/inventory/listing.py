"""The inventory: lists the stores, records new objects, and notes what is gone or changed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from auditd.catalog.records import (
    Activity,
    CopyState,
    Effort,
    Fate,
    Hold,
    Leftover,
    NoticeKind,
    Record,
    StoreRecord,
)
from auditd.catalog.tables import Target, Transaction
from auditd.catalog.temp import Unread
from auditd.engine import placement, schedule
from auditd.engine.context import Engine, pages, sole_lister
from auditd.engine.fleet import check_others, compare_snapshots, guarded, settle_claims_if_free
from auditd.engine.inventory import arrivals
from auditd.engine.inventory.comparing import Comparison, by_key
from auditd.engine.ledger import Ledger, writing
from auditd.engine.tasks import Check, CheckCopies, Finding, Found
from auditd.engine.verify import Ask, Batch, Checked, Reader
from auditd.names import key_of, shown
from auditd.stores.base import Entry, StoreError

log = logging.getLogger(__name__)

_NEW = 0  # the object id of a file that has none yet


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

    # First on every store, since a catalog that turns out to be old judges edits otherwise.
    if stores:
        engine.each(partial(_compare_snapshots, engine), stores)
    total = Inventoried()
    for part in (part for wave in _waves(engine, stores) for part in engine.each(take, wave)):
        total.listed += part.listed
        total.new_objects += part.new_objects
        total.read.add(part.read)
        total.incomplete += part.incomplete
    for store in stores:
        if store.name not in total.incomplete:
            total.read.add(_read_unverified(engine, store))
    tried = {store.id for store in stores}
    unlisted = [s for s in engine.online() if s.id not in tried and s.needs_inventory]
    arrivals.place_arrivals(
        engine,
        listed={store.id for store in stores if store.name not in total.incomplete},
        coming={store.id for store in unlisted if inventory_due(engine, store)},
    )
    return total


def _compare_snapshots(engine: Engine, store: StoreRecord) -> None:
    with suppress(StoreError):  # the listing will fail too, and say why
        compare_snapshots(engine, store)


def _read_unverified(engine: Engine, store: StoreRecord) -> Checked:
    """Leftovers become copies again when a new file takes their path on a store listed later."""
    with engine.catalog.read() as tx:
        if not tx.tallies.totals().on(store.id, CopyState.UNVERIFIED).number:
            return Checked()
    reader = Reader(engine, store, Activity.INVENTORY)
    unread = pages(
        engine, lambda tx, after: tx.copies.in_states(store.id, after, [CopyState.UNVERIFIED])
    )
    groups = (
        [a for a in reader.asks(ids) if a.target.copy and not a.target.copy.problem]
        for ids in unread
    )
    with guarded(engine, store):
        for damaged in reader.check(groups):
            check_others(engine, store, damaged)
    return reader.total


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
        self.comparison = Comparison(engine, store)
        self.notices, self.scratch = self.comparison.notices, self.comparison.scratch

    def run(self) -> Inventoried:
        engine, store, began = self.engine, self.store, self.engine.clock()
        settle_claims_if_free(engine, store)
        with closing(self.scratch), guarded(engine, store) as guard:
            self.comparison.list_files()
            self.comparison.match_other_forms()
            # What is gone comes before what is new: a file that was only moved has settled.
            self._check_unlisted()
            self._forget_leftovers()
            self._read_unread()
            for missing in arrivals.explain_missing(
                engine, store, self.scratch.saw, self.scratch.like
            ):
                self.result.read.faults += check_others(engine, store, missing).faults
        self.result.listed = self.comparison.listed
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

    def _forget_leftovers(self) -> None:
        """Once a leftover is gone, whatever comes to its path is new."""
        engine, store = self.engine, self.store
        for ids in pages(engine, lambda tx, after: tx.objects.with_leftovers(store.id, after)):
            with engine.catalog.read() as tx:
                unlisted = tx.objects.load([i for i in ids if not self.scratch.saw(i)]).values()
            lefts = [(r, r.leftovers[store.id]) for r in unlisted if store.id in r.leftovers]
            if not lefts:
                continue
            checks = tuple(Check(left.name or record.path, peek=True) for record, left in lefts)
            found = engine.executor.run(CheckCopies(store.name, engine.identity(store), checks))
            gone = [r.id for (r, _), f in zip(lefts, found, strict=False) if f.seen is Found.ABSENT]
            with writing(engine) as ledger:
                for record in ledger.load(gone):
                    record.leftovers.pop(store.id, None)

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
        candidates = by_key(ledger.tx.objects.named(name for name, _, _ in newcomers))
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
            elif record.retired:
                (record,) = ledger.own([record])
                if not self._takes_the_path(ledger, record, name, entry, finding):
                    continue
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

    def _takes_the_path(
        self, ledger: Ledger, record: Record, name: bytes, entry: Entry, finding: Finding
    ) -> bool:
        """Whether a file at a path whose version has ended is a new one, and no leftover."""
        left, digest = record.leftovers.get(self.store.id), finding.sha256
        never_seen = left is not None and left.sha256 is None and left.mtime_ns is None
        given_up = digest == record.sha256 and record.past[-1].fate is Fate.RETIRED
        unwanted = given_up or Fate.CORRUPT in record.fates(digest)
        if never_seen or unwanted or (left is not None and digest == left.sha256):
            alias = None if name == record.path else name
            record.leftovers[self.store.id] = Leftover(alias, *entry.stamp, digest)
            return False
        record.leftovers.pop(self.store.id, None)
        # Nobody may have meant an emptied leftover, or an older version, to replace the others.
        rivals = [i for i, other in record.leftovers.items() if other.sha256 == record.sha256]
        doubtful = digest != record.sha256 and (not entry.size or record.fates(digest))
        if doubtful and rivals and record.sha256:
            ledger.begin_again(record, None, entry.size, rivals)
        else:
            ledger.begin_again(record, digest, entry.size)
        record.unsettled = self.engine.unsettled(self.store, entry.mtime_ns)
        self.result.new_objects += 1
        return True

    def _is_copy_of(self, name: bytes, record: Record) -> bool:
        if record.retired:
            return True
        if record.path == name:
            return record.name_on(self.store.id) == name
        taken = self.store.id in record.copies or self.scratch.saw(record.id)
        return not taken and not self.scratch.holds(record.path)
