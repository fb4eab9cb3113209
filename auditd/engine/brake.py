"""The brake. Mass damage is more often a mistake, an attack or a reorganisation than rot."""

from auditd.catalog.records import DAMAGED, CopyState, Hold, StoreRecord
from auditd.catalog.tables import Transaction
from auditd.engine.context import Engine

MOST_FILES = 100
MOST_SHARE = 0.10


def engaged(tx: Transaction) -> dict[int, int]:
    """The stores that repair must not write to, each with its count of damaged copies."""
    totals, found = tx.tallies.totals(), {}
    for store in tx.stores.all().values():
        made = totals.on(store.id).number - totals.on(store.id, CopyState.PENDING).number
        limit = max(MOST_FILES, MOST_SHARE * made)
        if totals.on(store.id, *DAMAGED).number <= limit:
            continue
        # Moves and conflicts wait for a person anyway, and need not hold up the rest.
        waiting = tx.copies.count_held(store.id, Hold.MOVE)
        waiting += totals.on(store.id, CopyState.CONFLICT).number
        damaged = tx.faults.open_on_copies(store.id, store.brake_released_through) - waiting
        if damaged > limit:
            found[store.id] = damaged
    return found


def release(engine: Engine) -> None:
    """For the damage known now. As much again, found later, sets the brake anew."""
    with engine.catalog.write() as tx:
        for store_id, damaged in engaged(tx).items():
            tx.stores.update(store_id, brake_released_through=tx.faults.last_id())
            tx.events.add(engine.clock(), engine.actor, "release_brake", store_id, damaged=damaged)


def explanation(store: StoreRecord) -> str:
    return (
        f"The brake is on for {store.name}: more than {MOST_SHARE:.0%} of its copies changed or "
        f"vanished. Find out why (`auditd faults --open --store {store.name}`), then release it "
        "with `auditd repair --force`."
    )
