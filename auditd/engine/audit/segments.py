"""The audit: reads copies against what is recorded, and repairs nothing."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from auditd.catalog.records import Activity, CopyState, CyclePosition, StoreRecord
from auditd.engine import budget, schedule
from auditd.engine.context import Engine, pages
from auditd.engine.fleet import check_others, guarded, settle_claims_if_free
from auditd.engine.inventory import inventory, note_unrecorded
from auditd.engine.ledger import writing
from auditd.engine.paths import Selection
from auditd.engine.tasks import CountFiles
from auditd.engine.verify import Ask, Checked, Reader
from auditd.units import HOUR

# A segment that holds a fault is read on to this many copies, so that it can show a pattern.
LEAST_SAMPLE = 10
_MADE = [state for state in CopyState if state is not CopyState.PENDING]


def audit_segments(engine: Engine, stores: Sequence[StoreRecord]) -> Checked:
    """The next segment of each store, due or not."""
    _find_imported(engine, stores)
    return _concluded(engine, stores, engine.each(lambda store: _segment(engine, store), stores))


def audit_due(engine: Engine, stores: Sequence[StoreRecord]) -> Checked:
    """Every segment that was due when the call began, as far as the budget allows."""
    began = engine.clock()

    def catch_up(store: StoreRecord) -> Checked:
        total = Checked()
        for _ in range(engine.segments(store) + 2):
            store = engine.store(store.name)
            due_at = schedule.due_at(engine, store) if engine.usable(store) else None
            if due_at is None or due_at > began:
                break
            total.add(_segment(engine, store, scheduled=True))
            tour = engine.store(store.name).tour
            if tour == store.tour or (tour and tour.segment_end is not None):
                break  # not begun, or cut short
        return total

    return _concluded(engine, stores, engine.each(catch_up, stores))


def audit_all(
    engine: Engine, stores: Sequence[StoreRecord], selection: Selection | None = None
) -> Checked:
    """Every copy on these stores, or those of some files and folders. Moves no cursor."""
    if selection is None:
        _find_imported(engine, stores)
    everywhere = {store.id for store in engine.online()} <= {store.id for store in stores}
    with engine.catalog.read() as tx:
        last_id, totals = tx.objects.last_id(), tx.tallies.totals()

    def audit(store: StoreRecord) -> Checked:
        expected = selection.amount_on(engine, store) if selection else totals.on(store.id, *_MADE)
        if not engine.usable(store):
            return Checked(unchecked=expected.number)
        settle_claims_if_free(engine, store)
        began, others = engine.clock(), Checked()
        with engine.progress(f"Auditing {store.name}", expected.size) as on_bytes:
            reader = Reader(engine, store, Activity.AUDIT, on_bytes, began)
            # Each store starts elsewhere, so that one makes a challenge and the rest answer it.
            start = last_id * stores.index(store) // len(stores)
            groups = (
                map(reader.asks, selection.pages(engine))
                if selection
                else _ranges(engine, store, [(start, last_id), (0, start)])
            )
            with guarded(engine, store) as guard:
                for damaged in reader.check(groups):
                    others.add(check_others(engine, store, () if everywhere else damaged))
                if selection:
                    note_unrecorded(engine, store, selection.folders)
                elif _holds_other_files(engine, store):
                    note_unrecorded(engine, store, [b""])
        if not guard.error and not selection:
            _excuse_lateness(engine, store, began)
        return _summed(reader.total, others, expected.number if guard.error else 0)

    return _concluded(engine, stores, engine.each(audit, stores))


def _holds_other_files(engine: Engine, store: StoreRecord) -> bool:
    """Than its sound copies. Counting is several times quicker than comparing a listing."""
    with engine.catalog.read() as tx:
        sound = tx.tallies.totals().on(store.id, CopyState.GOOD, CopyState.COLD).number
    return engine.executor.run(CountFiles(store.name, engine.identity(store))) > sound


def _find_imported(engine: Engine, stores: Sequence[StoreRecord]) -> None:
    """Only a listing shows which stores hold the files that an import has named."""
    with engine.catalog.read() as tx:
        imported_at = tx.settings.get("imported_at")
    asked = {store.id for store in stores} if imported_at is not None else set()
    unlisted = [
        store
        for store in engine.online()
        if store.id in asked
        and store.needs_inventory
        and (store.inventoried_at or 0) <= imported_at
    ]
    if unlisted:
        inventory(engine, unlisted)


def _segment(engine: Engine, store: StoreRecord, scheduled: bool = False) -> Checked:
    if not engine.usable(store):
        with engine.catalog.read() as tx:
            made = tx.tallies.totals().on(store.id, *_MADE).number
        segments = engine.segments(store) if store.name in engine.config.stores else 1
        return Checked(unchecked=math.ceil(made / segments))
    settle_claims_if_free(engine, store)
    with engine.catalog.locks.hold(f"audit-{store.id}", f"another audit of {store.name}"):
        with engine.catalog.write() as tx:
            current = tx.stores.get(store.id)
            tour = schedule.begin_segment(engine, tx, current)
            if scheduled and not budget.admits(engine, tx, current, tour):
                return Checked()
            tx.stores.update(store.id, tour=tour)
            span = (tour.cursor or 0, tour.segment_end or 0)
            number, size = tx.copies.work(store.id, *span)
        others = Checked()
        with engine.progress(f"Auditing {store.name}", size) as on_bytes:
            reader = Reader(engine, store, Activity.SEGMENT, on_bytes, tour.segment_started_at)
            with guarded(engine, store) as guard:
                for damaged in _read_segment(reader, tour, span):
                    others.add(check_others(engine, store, damaged))
                others.add(_look_further(reader))
    return _summed(reader.total, others, number if guard.error else 0)


def _read_segment(
    reader: Reader, tour: CyclePosition, span: tuple[int, int]
) -> Iterator[list[int]]:
    engine, store = reader.engine, reader.store
    troubled: list[Ask] = []

    def untroubled(asks: list[Ask]) -> list[Ask]:
        # What could not be read last time comes last, where it cannot hold up the cursor.
        retries = [ask for ask in asks if ask.target.copy and ask.target.copy.problem]
        room = max(len(asks), 1000) - len(troubled)
        troubled.extend(retries[:room])
        reader.total.unchecked += len(retries[room:])
        return [ask for ask in asks if not (ask.target.copy and ask.target.copy.problem)]

    for batch in reader.read(map(untroubled, _ranges(engine, store, [span]))):
        with writing(engine) as ledger:
            damaged = reader.record(ledger, batch)
            if not batch.cut_by:
                cursor = max(ask.target.object_id for ask, _ in batch.found)
                ledger.tx.stores.update(store.id, tour=replace(tour, cursor=cursor))
        yield damaged
    with engine.catalog.write() as tx:
        tx.stores.update(store.id, tour=schedule.end_segment(engine, store, tour))
    yield from reader.check([troubled])


def _look_further(reader: Reader) -> Checked:
    engine, store, seen = reader.engine, reader.store, reader.evidence
    if not seen.faults or seen.copies >= LEAST_SAMPLE:
        return Checked()
    with engine.catalog.read() as tx:
        ids = list(tx.copies.sample(store.id, LEAST_SAMPLE, engine.rng).values())
    further, others = Reader(engine, store, Activity.EXTRA), Checked()
    further.evidence = seen
    for damaged in further.check([further.asks(ids)]):
        others.add(check_others(engine, store, damaged))
    return _summed(further.total, others, 0)


def is_doubted(engine: Engine, store: StoreRecord) -> bool:
    """Whether some of its copies must be read now, whatever the schedule says."""
    return store.escalation is not None or schedule.holds_future_times(store, engine.clock())


def _doubted(engine: Engine, stores: Sequence[StoreRecord]) -> list[StoreRecord]:
    ids = {store.id for store in stores}
    return [store for store in engine.online() if store.id in ids and is_doubted(engine, store)]


def _read_doubted(engine: Engine, store: StoreRecord) -> Checked:
    """Every copy after an escalation, and those whose time of reading lies in the future."""
    lock = engine.catalog.locks.hold(f"audit-{store.id}", f"another audit of {store.name}")
    reader, others, now = Reader(engine, store, Activity.EXTRA), Checked(), engine.clock()
    again = Reader(engine, store, Activity.EXTRA)
    with lock, guarded(engine, store):
        for damaged in _escalate(reader):
            others.add(check_others(engine, store, damaged))
        if schedule.holds_future_times(store, now):
            future = pages(
                engine, lambda tx, after: tx.copies.verified_after(store.id, after, now + HOUR)
            )
            for damaged in again.check(map(again.asks, future)):
                others.add(check_others(engine, store, damaged))
            if not any(r.total.unchecked or r.total.waiting for r in (reader, again)):
                with engine.catalog.write() as tx:
                    tx.stores.update(store.id, latest_at=engine.clock())
    others.add(again.total)
    reader.total.unchecked += again.total.unchecked
    return _summed(reader.total, others, 0)


def _escalate(reader: Reader) -> Iterator[list[int]]:
    engine, store = reader.engine, reader.store
    with engine.catalog.read() as tx:
        owed, last_id = tx.stores.get(store.id).escalation, tx.objects.last_id()
    if owed is None:
        return
    for batch in reader.read(_ranges(engine, store, [(owed.cursor, last_id)])):
        with writing(engine) as ledger:
            damaged = reader.record(ledger, batch)
            if not batch.cut_by and (still := ledger.stores[store.id].escalation):
                cursor = max(ask.target.object_id for ask, _ in batch.found)
                ledger.tx.stores.update(store.id, escalation=replace(still, cursor=cursor))
        yield damaged
    with engine.catalog.write() as tx:
        tx.stores.update(store.id, escalation=None)


def _ranges(
    engine: Engine, store: StoreRecord, spans: Iterable[tuple[int, int]]
) -> Iterator[list[Ask]]:
    for start, through in spans:
        after = start
        while after < through:
            with engine.catalog.read() as tx:
                targets = tx.copies.made(store.id, after, through)
            if not targets:
                break
            yield [Ask(target, target.name) for target in targets]
            after = targets[-1].object_id


def _excuse_lateness(engine: Engine, store: StoreRecord, began: float) -> None:
    """Every copy has just been read, so neither a segment nor an escalation is owed."""
    with (
        engine.catalog.locks.attempt(f"audit-{store.id}") as free,
        engine.catalog.write() as tx,
    ):
        store = tx.stores.get(store.id)
        due_at = schedule.due_at(engine, store)
        tx.stores.update(store.id, escalation=None)
        if free and store.tour and due_at is not None and due_at < began:
            tx.stores.update(store.id, tour=replace(store.tour, paced_at=began))


def _summed(own: Checked, others: Checked, owed: int) -> Checked:
    """Extra checks add the faults that they find, but were not asked for and are not counted."""
    own.unchecked = max(own.unchecked, owed - own.checked - own.cold - own.waiting)
    own.faults += others.faults
    own.streamed += others.streamed
    own.needs_listing |= others.needs_listing
    return own


def _concluded(engine: Engine, stores: Sequence[StoreRecord], parts: Iterable[Checked]) -> Checked:
    total = Checked()
    for part in parts:
        total.add(part)
    for part in engine.each(lambda store: _read_doubted(engine, store), _doubted(engine, stores)):
        total.add(part)
    # An object is called lost only once a listing has shown that it was not merely moved.
    if unlisted := [store for store in engine.online() if store.id in total.needs_listing]:
        inventory(engine, unlisted)
    return total
