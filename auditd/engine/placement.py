"""Which stores hold an object. Placement adds copies, and never removes one that was made."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial

from auditd.catalog.records import (
    NOT_MADE,
    Copy,
    CopyState,
    Obstacle,
    Record,
    Saw,
    StoreRecord,
    StoreState,
)
from auditd.catalog.tables import Transaction
from auditd.config import Setting
from auditd.engine.context import Engine, pages
from auditd.engine.ledger import Ledger, writing
from auditd.names import composed
from auditd.planning import live
from auditd.planning.inputs import failure_domains

_BEFORE_A_PLAN = 2
_OWED = (CopyState.PENDING, CopyState.MISSING, CopyState.CORRUPT, CopyState.UNREADABLE)
_NOT_YET = (*_OWED, CopyState.UNVERIFIED)


class Placer:
    def __init__(self, engine: Engine, stores: Mapping[int, StoreRecord]) -> None:
        self._config = engine.config
        self._stores = stores
        self._domains = {i: failure_domains(engine.config, s.name) for i, s in stores.items()}
        self._open = [i for i, s in stores.items() if s.in_service and engine.writable(s)]
        self._ready = {i for i in self._open if stores[i].online}
        self._planned: dict[str, list[int]] | None = None

    def place(self, ledger: Ledger, record: Record) -> None:
        """Counts only copies that are whole or can be made now. A store that cannot gives way."""
        record.placed = True
        ledger.derive(record)
        wanted, chosen = self._wanted(ledger, record)
        self._note_obstacles(record)
        made = [i for i, copy in record.copies.items() if not _only_planned(copy)]
        holders = [i for i in made if self._counts(record, i)]
        free = [i for i in self._open if i not in made]
        holders += [i for i in free if wanted is None or i in chosen]
        while wanted and sum(self._counts_now(record, i) for i in holders) < wanted:
            # One that is away is still better than none.
            choices = [i for i in free if i in self._ready or len(holders) < wanted]
            if not (choices := [i for i in choices if i not in holders]):
                break
            holders.append(min(choices, key=lambda i: self._rank(record, i, holders)))
        wanted = len(self._open) if wanted is None else wanted
        record.short = len(holders) < wanted
        for store_id, copy in list(record.copies.items()):
            done_without = copy.obstacle is Obstacle.ROOM and record.good_copies >= wanted
            if (
                store_id not in holders
                and _nothing_there(copy)
                and (done_without or not copy.obstacle)
            ):
                ledger.set(record, store_id, None)
        for store_id in holders:
            record.copies.setdefault(store_id, NOT_MADE)

    def _note_obstacles(self, record: Record) -> None:
        for store_id, copy in record.copies.items():
            barred = store_id not in self._open and copy.state is CopyState.PENDING
            if barred and not _nothing_there(copy):
                record.copies[store_id] = copy._replace(obstacle=Obstacle.READ_ONLY)
            elif copy.obstacle is Obstacle.READ_ONLY:
                record.copies[store_id] = copy._replace(obstacle=None)

    def _counts(self, record: Record, store_id: int) -> bool:
        """Whether the copy is whole, or can become so on a store that is in service."""
        copy = record.copies[store_id]
        if copy.state not in _OWED or store_id in record.questions:
            return self._stores[store_id].in_service
        return store_id in self._open and copy.obstacle in (None, Obstacle.UNSERVED)

    def _counts_now(self, record: Record, store_id: int) -> bool:
        copy = record.copies.get(store_id, NOT_MADE)
        if copy.state is CopyState.UNVERIFIED:
            return self._stores[store_id].online
        return store_id in self._ready or store_id in record.questions or copy.state not in _OWED

    def _wanted(self, ledger: Ledger, record: Record) -> tuple[int | None, list[int]]:
        """How many copies, or None for one on each store; and the stores that a plan chose."""
        collection = self._config.collection_of(record.path)
        if self._config.copies_setting(collection) is not Setting.AUTO:
            return self._config.copies_of(collection), []
        if self._planned is None:
            self._planned = live.planned_stores(ledger.tx)
        chosen = self._planned.get(collection or "", [])
        return len(chosen) or _BEFORE_A_PLAN, chosen

    def _rank(
        self, record: Record, store_id: int, holders: list[int]
    ) -> tuple[bool, int, bool, bytes]:
        """First those that are there and share the fewest domains; then one order for a folder."""
        shared = sum(len(self._domains[store_id] & self._domains[i]) for i in holders)
        folder, slash, _ = composed(record.path).partition(b"/")
        lot = hashlib.sha256(b"%d/%s" % (store_id, folder if slash else b"")).digest()
        # A spare takes over what the store that it stands in for held.
        stands_in = self._stores[store_id].stands_in_for in record.copies
        return store_id not in self._ready, shared, not stands_in, lot


def _nothing_there(copy: Copy) -> bool:
    return copy.state is CopyState.PENDING and copy.saw is Saw.NOTHING and copy.claimed_at is None


def _only_planned(copy: Copy) -> bool:
    return _nothing_there(copy) and copy.obstacle is None


def is_current(engine: Engine, tx: Transaction) -> bool:
    """Whether the files were placed for today's stores and settings."""
    return bool(
        tx.settings.get("placement") == _rules(engine, tx.stores.all(), live.planned_stores(tx))
    )


def refresh(engine: Engine) -> None:
    """Goes over every object if the stores in service, or the rules, are not as last time."""
    with engine.catalog.locks.hold("placement", "another auditd to place copies"):
        with engine.catalog.read() as tx:
            rules = _rules(engine, tx.stores.all(), live.planned_stores(tx))
            # A catalog that was upgraded has yet to learn which files are short of copies.
            current = rules == tx.settings.get("placement") and not tx.settings.get("upgraded")
        if not current:
            # If this pass is cut short, the old rules no longer hold either, should they return.
            with engine.catalog.write() as tx:
                tx.settings.set("placement", None)
            _place_again(engine, lambda tx, after: tx.objects.ids(after))
            with engine.catalog.write() as tx:
                tx.settings.set("placement", rules)
                tx.settings.set("upgraded", None)
        _give_way(engine)


def _give_way(engine: Engine) -> None:
    """Finds other stores for the copies that are owed to those that cannot be written now."""
    config = engine.config
    settings = (
        (config.copies_of(c), config.copies_setting(c)) for c in (None, *config.collections)
    )
    if not any(copies or setting is Setting.AUTO for copies, setting in settings):
        return  # every store is to hold every file
    with engine.catalog.read() as tx:
        totals, stores, last = tx.tallies.totals(), tx.stores.all(), tx.settings.get("gave_way")
    away = [s.id for s in stores.values() if s.in_service and not (s.online and engine.writable(s))]
    owed = [[store_id, *totals.on(store_id, *_NOT_YET)] for store_id in away]
    if owed == (last or []):
        return
    for store_id in away:
        _place_again(engine, partial(_owed_to, store_id))
    with engine.catalog.write() as tx:
        totals = tx.tallies.totals()
        tx.settings.set("gave_way", [[i, *totals.on(i, *_NOT_YET)] for i in away])


def _owed_to(store_id: int, tx: Transaction, after: int) -> list[int]:
    return tx.copies.in_states(store_id, after, _NOT_YET)


def _place_again(engine: Engine, fetch: Callable[[Transaction, int], list[int]]) -> None:
    for ids in pages(engine, fetch):
        with writing(engine) as ledger:
            placer = Placer(engine, ledger.stores)
            for record in ledger.load(ids):
                for store_id, copy in record.copies.items():
                    # If a dead store returns, each of its copies is read before it counts.
                    if ledger.stores[store_id].health is StoreState.DEAD:
                        record.copies[store_id] = copy._replace(stale=True)
                if record.placed and not record.retired:
                    placer.place(ledger, record)


def _rules(engine: Engine, stores: Mapping[int, StoreRecord], planned: object) -> str:
    config = engine.config
    rules = [
        config.policy.copies,
        [config.copies_setting(name).name for name in (None, *config.collections)],
        planned or None,
        sorted((part.prefix, part.copies or 0) for part in config.collections.values()),
        [
            (
                i,
                s.enrolled_at,
                s.marker,
                s.in_service,
                s.retired,
                engine.writable(s),
                sorted(failure_domains(config, s.name)),
            )
            for i, s in stores.items()
        ],
    ]
    return hashlib.sha256(repr(rules).encode()).hexdigest()
