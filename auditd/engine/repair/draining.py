"""Retiring a store once the others have taken its copies over."""

from auditd.catalog.records import CopyState, Saw, StoreRecord
from auditd.engine import placement
from auditd.engine.context import Engine, pages
from auditd.engine.fleet import probe, retire_store
from auditd.engine.inventory import inventory
from auditd.engine.ledger import Ledger
from auditd.engine.repair.rounds import repair
from auditd.engine.repair.writer import Repaired
from auditd.errors import BadInput, NotDone
from auditd.names import shown
from auditd.units import counted


def drain_store(engine: Engine, name: str, force: bool = False) -> Repaired:
    """If this is cut short, the store stays marked, and the daemon goes on making the copies."""
    store = engine.store(name)
    if store.retired:
        raise BadInput(
            f"{name} is retired already. `auditd repair` makes any copies that are owed."
        )
    _mark(engine, store, draining=True)
    probe(engine)
    inventory(engine, [s for s in engine.online() if s.id == store.id])
    made = repair(engine, [s for s in engine.online() if s.id != store.id])
    count, example = _short_without(engine, store)
    try:
        if count and not force:
            raise NotDone(
                f"{name} was not retired: {counted(count, 'file')} would have too few good copies "
                f"without it, such as {shown(example)}. Add a store, make room, bring back one "
                "that is away or lower `copies`, and run this again."
            )
        retire_store(engine, name, force)
    except (BadInput, NotDone):
        _mark(engine, store, draining=False)
        raise
    _mark(engine, store, draining=False)
    return made


def _mark(engine: Engine, store: StoreRecord, draining: bool) -> None:
    with engine.catalog.write() as tx:
        tx.stores.update(store.id, draining=draining)
    placement.refresh(engine)


def _short_without(engine: Engine, store: StoreRecord) -> tuple[int, bytes]:
    count, example = 0, b""
    for ids in pages(engine, lambda tx, after: tx.copies.any_state(store.id, after)):
        with engine.catalog.read() as tx:
            ledger = Ledger(tx, engine.clock())
            placer = placement.Placer(engine, ledger.stores)
            for record in ledger.load(ids):
                barred = placer.barred(record.path)
                whole = sum(
                    copy.state in (CopyState.GOOD, CopyState.COLD) and copy.saw is Saw.BYTES
                    for store_id, copy in record.copies.items()
                    if store_id not in barred and ledger.stores[store_id].at_rest
                )
                # The new path of a move has its copies under the old one.
                if record.moved_from is None and whole < placer.copies_wanted(ledger, record):
                    count, example = count + 1, example or record.path
    return count, example
