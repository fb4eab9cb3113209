"""Reading the fault log, and one object's story."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from auditd.catalog.records import DAMAGED, Event, Fault, Record, StoreRecord
from auditd.catalog.tables import FaultFilter, Imported
from auditd.engine.context import Engine
from auditd.engine.paths import readings_of, select
from auditd.engine.status.wording import step_for, when_lost
from auditd.errors import BadInput
from auditd.names import shown


@dataclass(frozen=True, slots=True)
class Story:
    record: Record
    stores: dict[int, StoreRecord]
    faults: list[Fault]
    events: list[Event]
    imported: list[Imported]
    steps: Sequence[str] = ()  # what ends its open faults

    @property
    def majority(self) -> list[str]:
        """The stores that outnumber the rest in a dispute. Advice only: they may all be stale."""
        if self.record.sha256 is not None or self.record.expected:
            return []
        found = {i: digest for i in self.record.copies if (digest := self.record.digest_on(i))}
        votes = Counter(found.values())
        return [self.stores[i].name for i in found if 2 * votes[found[i]] > len(found)]


def faults(engine: Engine, wanted: FaultFilter) -> Iterator[Fault]:
    """Oldest first, a page at a time."""
    after = 0
    while True:
        with engine.catalog.read() as tx:
            page = tx.faults.page(wanted, after)
        if not page:
            return
        yield from page
        after = page[-1].id


def story(engine: Engine, typed: bytes) -> Story:
    with engine.catalog.read() as tx:
        record = next(filter(None, map(tx.objects.find, readings_of(engine, typed))), None)
        stores, events = tx.stores.all(), tx.events.of(record.id) if record else []
        imported = tx.digests.imported([record.id])[record.id] if record else []
    if record is None:
        select(engine, [typed])  # says so if the path names nothing at all
        raise BadInput(f"{shown(typed)} is a folder. Name one file in it.")
    its_faults = list(faults(engine, FaultFilter(object_id=record.id)))
    damaged = [i for i, copy in sorted(record.copies.items()) if copy.state in DAMAGED]
    steps = [step_for(engine, record, store_id, stores) for store_id in damaged]
    steps += [when_lost(record)] if record.lost and not steps else []
    return Story(record, stores, its_faults, events, imported, list(dict.fromkeys(steps)))
