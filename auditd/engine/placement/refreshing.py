"""Placing files again, when the stores or the rules have changed."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial

from auditd.catalog.records import CopyState, StoreRecord, StoreState
from auditd.catalog.tables import Transaction
from auditd.config import Setting
from auditd.engine.context import Engine, pages
from auditd.engine.ledger import writing
from auditd.engine.placement.placer import OWED, Placer
from auditd.planning import live
from auditd.planning.inputs import failure_domains

_NOT_YET = (*OWED, CopyState.UNVERIFIED)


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
        sorted(
            (s.prefix, s.capacity_bytes or 0, name)
            for name, s in config.stores.items()
            if s.prefix or s.capacity_bytes
        ),
        sorted(
            (part.prefix, part.copies or 0, part.stores or ())
            for part in config.collections.values()
        ),
        [
            (
                i,
                s.enrolled_at,
                s.marker,
                s.in_service,
                s.retired,
                s.draining,
                engine.writable(s),
                sorted(failure_domains(config, s.name)),
            )
            for i, s in stores.items()
        ],
    ]
    return hashlib.sha256(repr(rules).encode()).hexdigest()
