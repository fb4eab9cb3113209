"""Cutting a store's cycle into segments, and saying when each is due.

Every store goes through the objects in the order of their ids. New objects join at the end,
so they only bring an object's turn forward. Retiring others can put it back, and then a segment
is lengthened to reach it in time. Stores differ in phase: the share of the order that lies
behind each one's cursor at a given time.
"""

import math
from dataclasses import replace

from auditd.catalog.records import CopyState, CyclePosition, StoreRecord
from auditd.catalog.tables import Transaction
from auditd.engine.context import Engine
from auditd.units import HOUR

# Opening a file takes about as long as reading this much of one.
BYTES_PER_OBJECT = 256 << 10
CLOCK_SLACK_SECONDS = 1.0


def first_position(
    engine: Engine, tx: Transaction, store: StoreRecord, now: float
) -> CyclePosition:
    """A phase that spreads the stores evenly around the cycle, whenever each of them joined."""
    stores = tx.stores.all()
    original = store
    while original.stands_in_for is not None:
        original = stores[original.stands_in_for]
    originals = [s.id for s in stores.values() if not s.idle and s.stands_in_for is None]
    epoch = tx.settings.get("schedule_epoch")
    if epoch is None:
        epoch = now
        tx.settings.set("schedule_epoch", epoch)
    cycle_seconds, segments = engine.cycle_seconds(store), engine.segments(store)
    offset = originals.index(original.id) / len(originals) if original.id in originals else 0.0
    phase = ((now - epoch) / cycle_seconds + offset) % 1
    whole = math.floor(phase * segments + 1e-9) % segments / segments
    return CyclePosition(
        phase=whole, paced_at=now - max(phase - whole, 0) % (1 / segments) * cycle_seconds
    )


def _stride(tour: CyclePosition, segments: int) -> tuple[int, float]:
    """How many segments are left before the next landmark, and the phase after the first."""
    landmark = 1.0
    if tour.origin_phase is not None and tour.phase < tour.origin_phase:
        landmark = tour.origin_phase
    left = max(1, math.ceil((landmark - tour.phase) * segments - 1e-6))
    return left, landmark if left == 1 else tour.phase + (landmark - tour.phase) / left


def due_at(engine: Engine, store: StoreRecord) -> float | None:
    tour = store.tour
    if tour is None:
        return None
    now = engine.clock()
    _, phase = _stride(tour, engine.segments(store))
    step_seconds = (phase - tour.phase) * engine.cycle_seconds(store)
    if max(tour.paced_at, tour.segment_started_at or 0) > now + CLOCK_SLACK_SECONDS:
        # The clock was set back, so nobody knows how long ago the last segment ran.
        return now - step_seconds
    if tour.behind:
        return min(tour.paced_at, now - step_seconds)
    # A segment that was begun early, and is half done, has been due since then.
    return min(tour.paced_at + step_seconds, tour.segment_started_at or math.inf)


def holds_future_times(store: StoreRecord, now: float) -> bool:
    """The clock was once ahead. What it dated is no evidence until it has been read again."""
    return store.latest_at is not None and store.latest_at > now + HOUR


def begin_segment(engine: Engine, tx: Transaction, store: StoreRecord) -> CyclePosition:
    """Chooses where the next segment ends; or gives the one that is under way."""
    now, last_id = engine.clock(), tx.objects.last_id()
    tour = store.tour or first_position(engine, tx, store, now)
    if tour.segment_end is not None:
        return tour
    if tour.cursor is None:
        # The first cycle starts part-way through the order, and ends where it started.
        origin = _advance(tx, store, 0, last_id, tour.phase) if tour.phase else 0
        tour = replace(tour, cursor=origin)
        if tour.phase:
            tour = replace(tour, origin=origin, origin_phase=tour.phase)
    cursor = tour.cursor or 0
    left, _ = _stride(tour, engine.segments(store))
    homeward = tour.origin_phase is not None and tour.phase < tour.origin_phase
    landmark = tour.origin if homeward and tour.origin is not None else last_id
    end = landmark if left == 1 else _advance(tx, store, cursor, landmark, 1 / left)
    end = _lengthen(engine, tx, replace(store, tour=tour), end, landmark)
    return replace(tour, segment_end=max(end, cursor), segment_started_at=now)


def end_segment(engine: Engine, store: StoreRecord, tour: CyclePosition) -> CyclePosition:
    _, phase = _stride(tour, engine.segments(store))
    now, cycle_seconds = engine.clock(), engine.cycle_seconds(store)
    step_seconds = (phase - tour.phase) * cycle_seconds
    # However long the downtime was, one pass over the store makes up for it.
    paced_at = min(max(tour.paced_at, now - cycle_seconds) + step_seconds, now)
    behind = tour.behind or float(tour.paced_at < now - cycle_seconds - step_seconds)
    behind = max(behind - (phase - tour.phase) - 1e-9, 0.0)
    done = replace(tour, phase=phase, paced_at=paced_at, cursor=tour.segment_end, behind=behind)
    done = replace(done, segment_end=None, segment_started_at=None)
    if behind and not tour.behind:
        # Segments end elsewhere each time round, so the pass is led back to where it began.
        done = replace(done, origin=tour.cursor, origin_phase=tour.phase or None)
    elif phase == tour.origin_phase:
        done = replace(done, origin=None, origin_phase=None)
    return replace(done, phase=0.0, cursor=0) if phase >= 1 else done


def _advance(tx: Transaction, store: StoreRecord, after: int, through: int, share: float) -> int:
    """The id up to which the copies in a range make up about `share` of its work."""
    number, size = tx.copies.work(store.id, after, through)
    wanted, done = share * (size + number * BYTES_PER_OBJECT), 0
    while page := tx.copies.sizes(store.id, after, through):
        for object_id, size in page:
            work = size + BYTES_PER_OBJECT
            # A copy that straddles the end is taken: early breaks no promise, and late would.
            if done >= wanted - 0.5:
                return after
            after, done = object_id, done + work
    return after


def _lengthen(engine: Engine, tx: Transaction, store: StoreRecord, end: int, landmark: int) -> int:
    """Takes in the next copies for which the following segment would be too late."""
    cycle_seconds = engine.cycle_seconds(store)
    # Reckoned from when the segment was due: lateness is made up by the segments that follow.
    cycle_ago = min(due_at(engine, store) or math.inf, engine.clock()) - cycle_seconds
    backlog_before = cycle_ago - cycle_seconds / engine.segments(store) - CLOCK_SLACK_SECONDS
    while page := tx.copies.sizes(store.id, end, landmark):
        before = end
        targets = tx.copies.targets(store.id, [object_id for object_id, _ in page])
        for target in sorted(targets, key=lambda target: target.object_id):
            copy = target.copy
            if not copy or copy.state is not CopyState.GOOD or copy.problem:
                continue
            if (copy.verified_at or 0) < backlog_before:
                # After downtime or a shorter cycle. One huge segment might never fit the budget.
                return end
            if (copy.verified_at or 0) < cycle_ago:
                end = target.object_id
        if end == before:
            break
    return end
