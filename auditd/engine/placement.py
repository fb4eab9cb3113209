"""Which stores hold an object. Placement adds copies, and never removes one that was made."""

import hashlib
from collections.abc import Mapping

from auditd.catalog.records import (
    NOT_MADE,
    Copy,
    CopyState,
    Hold,
    Outcome,
    Record,
    StoreRecord,
    StoreState,
)
from auditd.catalog.tables import Ending
from auditd.config import Setting
from auditd.engine.context import Engine, pages
from auditd.engine.ledger import Ledger, writing
from auditd.names import composed
from auditd.planning import live
from auditd.planning.inputs import failure_domains

STORE_GONE = Ending(Outcome.STORE_GONE)
_BEFORE_A_PLAN = 2


class Placer:
    def __init__(self, engine: Engine, stores: Mapping[int, StoreRecord]) -> None:
        self._config = engine.config
        self._stores = stores
        self._domains = {i: failure_domains(engine.config, s.name) for i, s in stores.items()}
        self._open = [i for i, s in stores.items() if s.in_service and engine.writable(s)]
        self._planned: dict[str, list[int]] | None = None

    def place(self, ledger: Ledger, record: Record) -> None:
        record.placed = True
        wanted, chosen = self._wanted(ledger, record)
        holders = [
            store_id
            for store_id, copy in record.copies.items()
            if self._stores[store_id].in_service
            and not _only_planned(copy)
            and not self._cannot_be_made(store_id, copy)
        ]
        free = [
            store_id
            for store_id in self._open
            if store_id not in record.copies or _only_planned(record.copies[store_id])
        ]
        holders += [i for i in free if i in chosen or len(holders) + len(free) <= wanted]
        while len(holders) < wanted and any(i not in holders for i in free):
            choices = (i for i in free if i not in holders)
            holders.append(min(choices, key=lambda i: self._rank(record, i, holders)))
        for store_id, copy in list(record.copies.items()):
            if _only_planned(copy) and store_id not in holders:
                ledger.set(record, store_id, None)
        for store_id in holders:
            record.copies.setdefault(store_id, NOT_MADE)

    def _wanted(self, ledger: Ledger, record: Record) -> tuple[int, list[int]]:
        """How many copies, and the stores that a plan chose for them."""
        collection = self._config.collection_of(record.path)
        if self._config.copies_setting(collection) is not Setting.AUTO:
            return self._config.copies_of(collection) or len(self._stores), []
        if self._planned is None:
            self._planned = live.planned_stores(ledger.tx)
        chosen = self._planned.get(collection or "", [])
        return len(chosen) or _BEFORE_A_PLAN, chosen

    def _cannot_be_made(self, store_id: int, copy: Copy) -> bool:
        barred = copy.hold is Hold.NAME or store_id not in self._open
        return barred and copy.state is CopyState.PENDING

    def _rank(self, record: Record, store_id: int, holders: list[int]) -> tuple[int, bool, bytes]:
        """Fewest shared domains first; then an order that is the same throughout a folder."""
        shared = sum(len(self._domains[store_id] & self._domains[i]) for i in holders)
        folder, slash, _ = composed(record.path).partition(b"/")
        lot = hashlib.sha256(b"%d/%s" % (store_id, folder if slash else b"")).digest()
        # A spare takes over what the store that it stands in for held.
        stands_in = self._stores[store_id].stands_in_for in record.copies
        return shared, not stands_in, lot


def _only_planned(copy: Copy) -> bool:
    return (
        copy.state is CopyState.PENDING
        and copy.mtime_ns is None
        and copy.claimed_at is None
        and copy.hold is None
    )


def refresh(engine: Engine) -> None:
    """Goes over every object if the stores in service, or the rules, are not as last time."""
    with engine.catalog.locks.hold("placement", "another auditd to place copies"):
        with engine.catalog.read() as tx:
            rules = _rules(engine, tx.stores.all(), live.planned_stores(tx))
            if rules == tx.settings.get("placement"):
                return
        # If this pass is cut short, the old rules no longer hold either, even should they return.
        with engine.catalog.write() as tx:
            tx.settings.set("placement", None)
        for ids in pages(engine, lambda tx, after: tx.objects.ids(after)):
            with writing(engine) as ledger:
                placer = Placer(engine, ledger.stores)
                for record in ledger.load(ids):
                    _write_off(ledger, record)
                    if record.placed and not record.retired:
                        placer.place(ledger, record)
        with engine.catalog.write() as tx:
            tx.settings.set("placement", rules)


def _write_off(ledger: Ledger, record: Record) -> None:
    """What was known of a dead store's copies no longer holds. If it returns, they are read."""
    for store_id, copy in list(record.copies.items()):
        store = ledger.stores[store_id]
        if store.retired:
            ledger.set(record, store_id, None, STORE_GONE)
        elif store.health is StoreState.DEAD and copy.state is not CopyState.UNVERIFIED:
            doubted = Copy(CopyState.UNVERIFIED, copy.name, verified_at=copy.verified_at)
            # Without its stamp, an edit comes back as a conflict, and is not taken for rot.
            if copy.found is None or copy.state is CopyState.CORRUPT:
                doubted = doubted._replace(size=copy.size, mtime_ns=copy.mtime_ns, tag=copy.tag)
            if copy.state is CopyState.PENDING and copy.found:
                continue  # it holds the version from before an `accept`, and still will
            gone = copy.state in (CopyState.PENDING, CopyState.MISSING)
            ledger.set(record, store_id, None if gone else doubted, STORE_GONE)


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
