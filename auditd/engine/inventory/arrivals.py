"""New files: whether each is a known file that was moved, and when it can be placed.

A file that vanishes while the same bytes appear elsewhere was probably moved. Restoring the old
path and spreading the new one would double the tree on every store, so both wait for a person.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence

from auditd.catalog.records import PRESUMED_WHOLE, CopyState, Hold, Outcome, Record, StoreRecord
from auditd.catalog.tables import Ending
from auditd.engine.context import Engine, listing_lock, pages
from auditd.engine.ledger import Ledger, writing
from auditd.engine.placement import Placer
from auditd.names import shell_word, shown
from auditd.units import counted


def explain_missing(
    engine: Engine, store: StoreRecord, listed: Callable[[int], bool]
) -> Iterator[list[int]]:
    """After a full listing, pairs missing copies with arrivals. Gives those that are just gone."""
    for hold in (Hold.MOVE, Hold.LISTING):
        _forget_undone(engine, store, hold)
    for hold in (Hold.MOVE, Hold.LISTING):
        for ids in _held(engine, store, hold):
            with writing(engine) as ledger:
                # A copy that was listed went missing since; the next listing will explain it.
                gone = _pair(ledger, store, ledger.load([i for i in ids if not listed(i)]))
            yield gone


def _held(engine: Engine, store: StoreRecord, hold: Hold) -> Iterator[list[int]]:
    return pages(engine, lambda tx, after: tx.copies.held(store.id, after, hold))


def _forget_undone(engine: Engine, store: StoreRecord, hold: Hold) -> None:
    """The new path of an undecided move has gone again. Its bytes were the old object's."""
    for ids in _held(engine, store, hold):
        with writing(engine) as ledger:
            for record in ledger.load(ids):
                gone = all(copy.state is CopyState.MISSING for copy in record.copies.values())
                if record.moved_from is not None and not record.placed and gone:
                    for store_id in list(record.copies):
                        ledger.set(record, store_id, None, Ending(Outcome.MOVED))
                    ledger.forget(record)


def _pair(ledger: Ledger, store: StoreRecord, records: list[Record]) -> list[int]:
    objects, gone, news = ledger.tx.objects, [], []
    paired = {new.moved_from: new for new in objects.moved_from([r.id for r in records])}
    for old in records:
        copy = old.copies.get(store.id)
        if copy is None or copy.hold not in (Hold.LISTING, Hold.MOVE):
            continue
        new = paired.get(old.id)
        if new is None and old.sha256 is not None:
            new = _likeliest(old, objects.arrivals_like(old), store.id)
            if new:
                (new,) = ledger.own([new])
                new.moved_from = old.id
                objects.save([new])
        moved = new is not None and store.id in new.copies
        old.copies[store.id] = copy._replace(hold=Hold.MOVE if moved else None)
        if not moved:
            gone.append(old.id)
        elif new and copy.hold is Hold.LISTING:
            news.append((old.path, new.path))
    if news:
        before, after = common_move(*news[0]) if len(news) > 1 else news[0]
        ledger.say(
            logging.WARNING,
            "likely_move",
            f"{store.name}: {counted(len(news), 'file')} likely moved, such as {shown(before)} to "
            f"{shown(after)}. Keep the move with `auditd accept {shell_word(before)} --from "
            f"{store.name}`, or bring the old path back with `auditd repair {shell_word(before)}`.",
        )
    return gone


def _likeliest(old: Record, arrivals: list[Record], store_id: int) -> Record | None:
    here = [record for record in arrivals if store_id in record.copies]
    name = old.path.rpartition(b"/")[2]
    namesakes = [record for record in here if record.path.rpartition(b"/")[2] == name]
    # All empty files are alike, so there the bytes are no evidence.
    return next(iter(namesakes or (here if old.size else [])), None)


def common_move(old: bytes, new: bytes) -> tuple[bytes, bytes]:
    """The folders that were renamed: both paths without the tail that they share."""
    before, after = old.split(b"/"), new.split(b"/")
    while len(before) > 1 and len(after) > 1 and before[-1] == after[-1]:
        before.pop()
        after.pop()
    return b"/".join(before), b"/".join(after)


def undecided_moves(ledger: Ledger, ids: Sequence[int]) -> list[tuple[Record, Record]]:
    """The old and the new object of each likely move that has one of them among `ids`."""
    news = ledger.own(ledger.tx.objects.moved_from(ids)) + ledger.load(ids)
    return [
        (old, new)
        for new in {record.id: record for record in news}.values()
        if new.moved_from is not None
        for old in ledger.load([new.moved_from])
    ]


def awaits_decision(ledger: Ledger, record: Record, listed: set[int]) -> bool:
    """Whether `record` is the new path of a move that nobody has accepted or undone.

    When the old path is back, only a listing shows whether the new one is still there.
    `listed` holds the stores that have just had one.
    """
    olds = ledger.load([record.moved_from]) if record.moved_from is not None else []
    if olds and listed.isdisjoint(record.copies):
        return True
    return any(copy.hold is Hold.MOVE for old in olds for copy in old.copies.values())


def place_arrivals(engine: Engine, listed: set[int], coming: set[int]) -> None:
    """`listed` have just had an inventory. `coming` are about to, and will call this again."""
    with engine.catalog.locks.hold("arrivals", "new objects to be placed"):
        with engine.catalog.read() as tx:
            last_id = tx.objects.last_id()
        awaited = [s for s in engine.online() if s.id in coming or _being_listed(engine, s)]
        seen_by = min((store.inventoried_at or -math.inf for store in awaited), default=math.inf)
        for ids in pages(engine, lambda tx, after: tx.objects.unplaced(after)):
            with writing(engine) as ledger:
                placer = Placer(engine, ledger.stores)
                # A file that is missing there, and not yet explained, may have moved to a new path.
                unexplained = {
                    store_id
                    for store_id in ledger.stores.keys() - listed
                    if ledger.tx.copies.held(store_id, 0, Hold.LISTING)
                }
                for record in ledger.load([i for i in ids if i <= last_id]):
                    # It comes by here after each inventory, until it is found or reckoned lost.
                    present = any(c.state in PRESUMED_WHOLE for c in record.copies.values())
                    if record.only_imported and not present:
                        continue
                    known = record.first_seen_at < seen_by and unexplained.isdisjoint(record.copies)
                    if known and not awaits_decision(ledger, record, listed):
                        record.moved_from = None
                        placer.place(ledger, record)


def _being_listed(engine: Engine, store: StoreRecord) -> bool:
    with engine.catalog.locks.attempt(listing_lock(store)) as free:
        return not free
