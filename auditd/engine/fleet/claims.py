"""Settling the repairs that a crash interrupted.

A repair claims its copies in the catalog before it writes, and holds the store's lock until
it has recorded the result. So a claim that is found with the lock free was left by a crash.
"""

from datetime import UTC, datetime

from auditd.catalog.records import (
    THERE,
    Activity,
    Fate,
    Outcome,
    Record,
    Saw,
    StoreRecord,
)
from auditd.catalog.tables import Ending
from auditd.engine.context import Engine, pages, writing_lock
from auditd.engine.fleet.probing import guarded
from auditd.engine.ledger import Ledger, writing
from auditd.engine.tasks import Finding, Found, SweepStore
from auditd.engine.verify import Ask, Reader, judge, matches, with_stamp
from auditd.stores.rules import BATCH_FORMAT, quarantine_name


def batch_of(claimed_at: float) -> str:
    """The folder in quarantine for a repair that was claimed at this time."""
    return datetime.fromtimestamp(claimed_at, UTC).strftime(BATCH_FORMAT)


def settle_claims_if_free(engine: Engine, store: StoreRecord) -> None:
    with engine.catalog.locks.attempt(writing_lock(store)) as free:
        if free:
            with guarded(engine, store):
                settle_claims(engine, store)


def settle_claims(engine: Engine, store: StoreRecord) -> None:
    """The caller is the store's sole writer."""
    for ids in pages(engine, lambda tx, after: tx.copies.claimed(store.id, after)):
        with engine.catalog.read() as tx:
            asks = [Ask.of(target) for target in tx.copies.targets(store.id, ids)]
        names = tuple(ask.name for ask in asks)
        engine.executor.run(SweepStore(store.name, engine.identity(store), names))
        for batch in Reader(engine, store, Activity.EXTRA).read([asks]):
            with writing(engine) as ledger:
                for ask, finding in batch.found:
                    for record in ledger.load([ask.target.object_id]):
                        _settle(ledger, record, store.id, ask, finding)


def _settle(ledger: Ledger, record: Record, store_id: int, ask: Ask, finding: Finding) -> None:
    claimed = record.copies.get(store_id)
    if claimed is None or claimed.claimed_at is None:
        return
    copy = record.copies[store_id] = claimed._replace(claimed_at=None)
    if record.sha256 != ask.target.sha256 or finding.seen is Found.UNSTEADY:
        return
    replaced = copy.saw in THERE
    kept = quarantine_name(batch_of(claimed.claimed_at), ask.name) if replaced else None
    ending = Ending(Outcome.REPAIRED, claimed.claimed_at, copy.source_id, kept)
    if matches(finding, record.sha256):
        record.copies[store_id] = copy._replace(written_at=ledger.now)
    elif Fate.EDITED in record.fates(finding.sha256) and store_id not in record.questions:
        # The repair wrote what was right then. That is no edit, and is simply written again.
        written = copy._replace(saw=Saw.BYTES, found=finding.sha256, seen_at=ledger.now)
        ledger.set(record, store_id, with_stamp(written, finding.entry), ending)
        return
    judge(ledger, record, store_id, ask.name, finding, ending)
