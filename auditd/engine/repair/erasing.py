"""Deleting from a store what a person has purged: at once, or when the store is back."""

import logging
from collections.abc import Iterable
from itertools import chain

from auditd.catalog.records import Amount, Fate, Leftover, Question, Record, StoreRecord
from auditd.catalog.tables import Erasure, Transaction
from auditd.engine.context import Engine, pages, sole_lister, sole_writer
from auditd.engine.fleet import guarded
from auditd.engine.ledger import Ledger, writing
from auditd.engine.tasks import Erase, Erased, EraseFiles
from auditd.names import shown


def erasure_due(engine: Engine, store: StoreRecord) -> bool:
    """What could not be deleted is tried again after each inventory."""
    with engine.catalog.read() as tx:
        tried = tx.settings.get(f"erased:{store.id}") == store.inventoried_at
        return bool(tx.erasures.ids(store.id, 0, untried=tried))


def erase_purged(engine: Engine, store: StoreRecord, untried: bool = False) -> None:
    """Time has passed since the purge, so a file that may be another one is spared."""

    def owed(tx: Transaction, after: int) -> list[int]:
        return tx.erasures.ids(store.id, after, untried)

    left = pages(engine, owed)
    if first := next(left, None):
        erase(engine, store, chain([first], left), whatever_is_there=False)
        if not untried:
            with engine.catalog.write() as tx:
                tx.settings.set(f"erased:{store.id}", store.inventoried_at)


def erase(
    engine: Engine, store: StoreRecord, groups: Iterable[list[int]], whatever_is_there: bool
) -> Amount:
    """Gives what was deleted: files, those in quarantine, and older versions."""
    files = size = 0
    with guarded(engine, store), engine.progress(f"Purging {store.name}", 0):
        for ids in groups:
            with sole_lister(engine, [store]), sole_writer(engine, store):
                with engine.catalog.read() as tx:
                    owed, records = tx.erasures.among(store.id, ids), tx.objects.load(ids)
                if not owed:
                    continue
                orders = (_order(records[i], row, whatever_is_there) for i, row in owed.items())
                task = EraseFiles(store.name, engine.identity(store), tuple(orders))
                results = engine.executor.run(task)
                with writing(engine) as ledger:
                    for record, result in zip(ledger.load(list(owed)), results, strict=True):
                        _record(ledger, record, owed[record.id], result)
                        files, size = files + result.files, size + result.size
    return Amount(files, size)


def _order(record: Record, row: Erasure, whatever_is_there: bool) -> Erase:
    if whatever_is_there and record.retired:
        return Erase(row.name)
    last = max(n for n, past in enumerate(record.past) if past.fate is Fate.PURGED)
    digests = frozenset(past.sha256 for past in record.past[: last + 1] if past.sha256)
    if not record.retired and record.sha256 in digests:  # a person has taken it in again
        return Erase(row.name, None, digests - {record.sha256})
    return Erase(row.name, (row.size, row.mtime_ns, row.tag), digests)


def _record(ledger: Ledger, record: Record, row: Erasure, result: Erased) -> None:
    tx, store = ledger.tx, ledger.stores[row.store_id]
    if result.quarantined:
        tx.contents.forget(store.id, result.quarantined)
    if result.files:
        tx.events.add(
            ledger.now, "auditd", "erase", store.id, record, files=result.files, bytes=result.size
        )
    if result.problem:
        tx.erasures.put([row._replace(problem=result.problem)])
        if result.problem != row.problem:
            message = (
                f"{store.name}: {shown(row.name)} is purged, and still there: {result.problem}."
            )
            ledger.say(logging.WARNING, "not_erased", message)
        return
    tx.erasures.drop(store.id, [record.id])
    tx.tallies.changed()
    if not result.spared:
        ledger.forget_leftover(record, store.id)
    elif record.retired:
        entry, digest = result.spared
        record.leftovers[store.id] = Leftover(
            None if entry.name == record.path else entry.name, *entry.stamp, digest
        )
        record.questions[store.id] = Question.STRAY
