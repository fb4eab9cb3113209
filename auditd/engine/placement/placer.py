"""Which stores hold an object. Placement adds copies, and never removes one that was made."""

import hashlib
from collections.abc import Collection, Mapping

from auditd.catalog.records import (
    NOT_MADE,
    Copy,
    CopyState,
    Fate,
    Obstacle,
    Outcome,
    Record,
    Saw,
    StoreRecord,
    StoreState,
)
from auditd.catalog.tables import Ending
from auditd.config import Setting
from auditd.engine.context import Engine
from auditd.engine.ledger import Ledger
from auditd.engine.placement.room import limit_bytes
from auditd.names import composed
from auditd.planning import live
from auditd.planning.inputs import failure_domains

_BEFORE_A_PLAN = 2
OWED = (CopyState.PENDING, CopyState.MISSING, CopyState.CORRUPT, CopyState.UNREADABLE)
_NOT_WANTED = Ending(Outcome.RETIRED)


class Placer:
    """Lives no longer than its ledger, since it keeps count of the room that it gives away."""

    def __init__(self, engine: Engine, stores: Mapping[int, StoreRecord]) -> None:
        self._config = config = engine.config
        self._stores = stores
        self._domains = {i: failure_domains(config, s.name) for i, s in stores.items()}
        self._open = [i for i, s in stores.items() if s.in_service and engine.writable(s)]
        self._ready = {i for i in self._open if stores[i].online}
        self._draining = {i for i, store in stores.items() if store.draining}
        self._planned: dict[str, list[int]] | None = None
        self._room: dict[int, float] = {}

    def place(self, ledger: Ledger, record: Record, prefer: Collection[int] = ()) -> None:
        """Counts only copies that are whole or can be made now. A store that cannot gives way.

        The stores in `prefer` hold the bytes already, under another name.
        """
        record.placed = True
        ledger.derive(record)
        barred = self.barred(record.path)
        open_to_it = [i for i in self._open if i not in barred]
        wanted, chosen = self._wanted(ledger, record)
        self._note_obstacles(ledger, record, open_to_it)
        made = [i for i, copy in record.copies.items() if not _only_planned(copy)]
        passed_over = barred | _awaiting_purge(ledger, record)
        holders = [i for i in made if i not in passed_over and self._counts(record, i)]
        free = [i for i in open_to_it if i not in made]
        holders += [i for i in free if wanted is None or i in chosen]
        while wanted and sum(self._counts_now(record, i) for i in holders) < wanted:
            left = [i for i in free if i not in holders]
            roomy = [i for i in left if i in prefer or self.has_room(ledger, record, i)]
            choices = [i for i in roomy if i in self._ready]
            # One that is away, or seems full, is still better than none.
            if not (choices := choices or ((roomy or left) if len(holders) < wanted else [])):
                break
            choices = [i for i in choices if i in prefer] or choices
            holders.append(min(choices, key=lambda i: self._rank(record, i, holders)))
        wanted = len(open_to_it) if wanted is None else wanted
        record.short = len(holders) < wanted
        good = sum(c.state is CopyState.GOOD for i, c in record.copies.items() if i not in barred)
        for store_id, copy in list(record.copies.items()):
            done_without = copy.obstacle is Obstacle.ROOM and good >= wanted
            unwanted = done_without or not copy.obstacle or store_id in barred
            if store_id not in holders and _nothing_there(copy) and unwanted:
                ledger.set(record, store_id, None)
                self._take_room(store_id, -record.size)
        for store_id in holders:
            if store_id not in record.copies:
                record.copies[store_id] = NOT_MADE
                self._take_room(store_id, record.size)

    def barred(self, path: bytes) -> set[int]:
        """The stores to which the file may not go. A copy that is there stays, uncounted."""
        config = self._config
        if not config.limits_places:
            return self._draining
        named = ((i, s.name) for i, s in self._stores.items() if s.name in config.stores)
        return self._draining | {i for i, name in named if not config.may_hold(name, path)}

    def copies_wanted(self, ledger: Ledger, record: Record) -> int:
        """Where each store is to have one, a single store is still too few."""
        open_to_it = set(self._open) - self.barred(record.path)
        return self._wanted(ledger, record)[0] or max(len(open_to_it), 2)

    def vacancies(self, ledger: Ledger, record: Record) -> list[StoreRecord]:
        """Where every store is to hold the file: the dead ones whose place nothing has taken."""
        if self._wanted(ledger, record)[0] is not None:
            return []
        stores = self._stores.values()
        filled = self.barred(record.path) | {store.stands_in_for for store in stores}
        dead = (s for s in stores if s.state is StoreState.DEAD and not s.idle)
        return [store for store in dead if store.id not in filled]

    def has_room(self, ledger: Ledger, record: Record, store_id: int) -> bool:
        if not self._room:
            totals = ledger.tx.tallies.totals()
            for i in self._open:
                self._room[i] = limit_bytes(self._config, self._stores[i]) - totals.on(i).size
        return self._room[store_id] >= (0 if store_id in record.copies else record.size)

    def _take_room(self, store_id: int, size_bytes: int) -> None:
        if store_id in self._room:
            self._room[store_id] -= size_bytes

    def _note_obstacles(self, ledger: Ledger, record: Record, open_to_it: list[int]) -> None:
        for store_id, copy in list(record.copies.items()):
            closed, gone = store_id not in open_to_it, copy.saw is Saw.GONE
            if closed and copy.state is CopyState.PENDING and not _nothing_there(copy):
                record.copies[store_id] = copy._replace(obstacle=Obstacle.READ_ONLY)
            elif copy.obstacle is Obstacle.READ_ONLY:
                record.copies[store_id] = copy._replace(obstacle=None)
            elif gone and store_id in self.barred(record.path) and store_id not in record.questions:
                ledger.set(record, store_id, None, _NOT_WANTED)

    def _counts(self, record: Record, store_id: int) -> bool:
        """Whether the copy is whole, or can become so on a store that is in service."""
        copy = record.copies[store_id]
        if copy.state not in OWED or store_id in record.questions:
            return self._stores[store_id].in_service
        return store_id in self._open and copy.obstacle in (None, Obstacle.UNSERVED)

    def _counts_now(self, record: Record, store_id: int) -> bool:
        copy = record.copies.get(store_id, NOT_MADE)
        if copy.state is CopyState.UNVERIFIED:
            return self._stores[store_id].online
        return store_id in self._ready or store_id in record.questions or copy.state not in OWED

    def _wanted(self, ledger: Ledger, record: Record) -> tuple[int | None, list[int]]:
        """How many copies, or None for one on each store; and the stores that a plan chose."""
        collection = self._config.collection_of(record.path)
        if self._config.copies_setting(collection) is not Setting.AUTO:
            return self._config.copies_of(collection), []
        if self._planned is None:
            self._planned = live.planned_stores(ledger.tx)
        chosen = self._planned.get(collection or "", [])
        allowed = [i for i in chosen if i not in self.barred(record.path)]
        return len(allowed) or _BEFORE_A_PLAN, allowed

    def _rank(self, record: Record, store_id: int, holders: list[int]) -> tuple[int, bool, bytes]:
        """First those that share the fewest domains; then one order for a folder."""
        shared = sum(len(self._domains[store_id] & self._domains[i]) for i in holders)
        folder, slash, _ = composed(record.path).partition(b"/")
        lot = hashlib.sha256(b"%d/%s" % (store_id, folder if slash else b"")).digest()
        # A spare takes over what the store that it stands in for held.
        stands_in = self._stores[store_id].stands_in_for in record.copies
        return shared, not stands_in, lot


def _awaiting_purge(ledger: Ledger, record: Record) -> set[int]:
    """The stores on which an earlier file of this name must be deleted before this one is made."""
    if all(past.fate is not Fate.PURGED for past in record.past):
        return set()
    owed = (i for i, copy in record.copies.items() if copy.state in OWED)
    return {i for i in owed if ledger.tx.erasures.among(i, [record.id])}


def _nothing_there(copy: Copy) -> bool:
    return copy.state is CopyState.PENDING and copy.saw is Saw.NOTHING and copy.claimed_at is None


def _only_planned(copy: Copy) -> bool:
    return _nothing_there(copy) and copy.obstacle is None
