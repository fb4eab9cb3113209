"""How much more a store can take, and how soon that will be used up."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from auditd.catalog.records import CopyState, Room, StoreRecord
from auditd.catalog.tables import Totals
from auditd.config import Config
from auditd.engine.context import Engine
from auditd.engine.executors import Lane
from auditd.engine.tasks import MeasureSpace
from auditd.stores.base import StoreError
from auditd.units import DAY

GROWTH_SECONDS = 90 * DAY
_SAMPLE_SECONDS = 3 * DAY
# Kept free for quarantine and snapshots: this share of the disk, up to that many bytes.
_SPARE_SHARE, _SPARE_BYTES = 0.01, 10**9
_UNMEASURED = Room(None, 0, [])


class Outlook(NamedTuple):
    free_bytes: int | None = None  # once the copies that are owed to it have been made
    growth_bytes_per_day: float | None = None
    full_at: float | None = None


def held_bytes(totals: Totals, store_id: int) -> int:
    return totals.on(store_id).size - totals.on(store_id, CopyState.PENDING).size


def limit_bytes(config: Config, store: StoreRecord) -> float:
    """The most that its copies may take, by its `capacity` and by what it last reported."""
    settings, room = config.stores.get(store.name), store.room or _UNMEASURED
    limits = [math.inf]
    if settings and settings.capacity_bytes is not None:
        limits.append(settings.capacity_bytes)
    if room.free_bytes is not None:
        whole = room.held_bytes + room.free_bytes
        limits.append(whole - min(_SPARE_SHARE * whole, _SPARE_BYTES))
    return min(limits)


def measure(engine: Engine, store: StoreRecord) -> None:
    if not engine.writable(store):
        return
    with suppress(StoreError):  # the last figure stands
        free = engine.executor.run(MeasureSpace(store.name, engine.identity(store)), Lane.QUICK)
        if free is None and (store.room or _UNMEASURED).free_bytes is None:
            return
        with engine.catalog.write() as tx:
            room = tx.stores.get(store.id).room or _UNMEASURED
            held = held_bytes(tx.tallies.totals(), store.id)
            tx.stores.update(store.id, room=replace(room, free_bytes=free, held_bytes=held))


def note_growth(engine: Engine) -> None:
    """What a first inventory finds is no growth, so the samples begin after it."""
    with engine.catalog.write() as tx:
        stores, totals, now = tx.stores.all().values(), tx.tallies.totals(), engine.clock()
        if any(store.online and store.inventoried_at is None for store in stores):
            return
        for store in (store for store in stores if store.in_service):
            room = store.room or _UNMEASURED
            growth = [sample for sample in room.growth if sample[0] <= now]
            if not growth or now - growth[-1][0] >= _SAMPLE_SECONDS:
                growth.append([now, totals.on(store.id).size])
            while len(growth) > 1 and now - growth[1][0] >= GROWTH_SECONDS:
                del growth[0]
            if growth != room.growth:
                tx.stores.update(store.id, room=replace(room, growth=growth))


def outlook(config: Config, store: StoreRecord, totals: Totals, now: float) -> Outlook:
    placed, limit = totals.on(store.id).size, limit_bytes(config, store)
    free = None if math.isinf(limit) else max(int(limit) - placed, 0)
    since, then = next(iter((store.room or _UNMEASURED).growth), (now, placed))
    if now - since < DAY:
        return Outlook(free)
    per_day = max(placed - then, 0) / (now - since) * DAY
    lasts_days = free / per_day if free is not None and per_day else math.inf
    return Outlook(free, per_day, now + lasts_days * DAY if lasts_days < 36_500 else None)
