"""How the collection stands, from the catalog alone. It touches no store and waits for nobody."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from auditd.catalog.records import (
    DAMAGED,
    Amount,
    CopyState,
    Hold,
    Level,
    Notice,
    Question,
    StoreRecord,
    StoreState,
)
from auditd.catalog.tables import Asked, Totals, Transaction
from auditd.config.hours import longest_seconds
from auditd.engine import brake, budget, placement, schedule
from auditd.engine.context import Engine
from auditd.engine.inventory import UNDONE, UNFINISHED
from auditd.planning.spend import Spend, spend
from auditd.units import DAY, HOUR

EXIT_DAMAGE = 3
EXIT_UNDONE = 4
# A segment takes time to read, and cron does not wake on the minute.
_GRACE_SECONDS = HOUR
_THAW_SECONDS = 3 * DAY


@dataclass(frozen=True, slots=True)
class StoreStatus:
    record: StoreRecord
    url: str | None  # None once it has left the configuration
    copies: dict[CopyState, int]
    troubled: int  # could not be checked or made
    lacking: int  # names that it cannot hold
    moved: int
    overdue: int
    braked: bool
    waits_for_budget: bool
    cycle_seconds: float | None
    next_segment_at: float | None
    notices: tuple[Notice, ...]
    questions: Mapping[Question, int] = field(default_factory=dict)
    cold_unread: int = 0  # cold copies that were not read within the cycle
    unlisted: bool = False  # it may hold files that no listing has shown

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def state(self) -> StoreState:
        return self.record.state

    @property
    def damaged(self) -> int:
        return sum(self.copies[state] for state in DAMAGED)

    @property
    def undone(self) -> bool:
        if self.state in (StoreState.RETIRED, StoreState.PAUSED):
            return False
        return (
            self.state in (StoreState.UNREACHABLE, StoreState.DEAD)
            or self.url is None
            or bool(self.troubled or self.overdue)
            or self.record.escalation is not None
            or any(notice.kind in UNDONE for notice in self.notices)
        )

    @property
    def level(self) -> Level:
        """What is unknown or unfinished about the store as a whole."""
        if self.state is StoreState.RETIRED:
            return Level.SAFE
        if self.undone or self.overdue or self.cold_unread or self.unlisted:
            return Level.UNSURE
        unfinished = any(notice.kind in UNFINISHED for notice in self.notices)
        return Level.WORKING if unfinished else Level.SAFE


@dataclass(frozen=True, slots=True)
class Status:
    at: float
    objects: Amount
    by_good_copies: dict[int, int]
    lost: int
    open_faults: int
    stores: tuple[StoreStatus, ...]
    unenrolled: tuple[str, ...]
    spend: Spend
    budget_per_year: float | None
    by_level: Mapping[Level, int] = field(default_factory=dict)  # files
    placed: bool = True  # for today's stores and settings

    @property
    def level(self) -> Level:
        """The worst that holds of any file or store. Whatever is not known lowers it."""
        levels = {level for level, files in self.by_level.items() if files}
        if self.unenrolled:
            levels.add(Level.UNSURE)
        if any(store.braked for store in self.stores):
            levels.add(Level.REVIEW)
        begun = self.objects.number or any(s.record.inventory_tried_at for s in self.stores)
        levels |= {store.level for store in self.stores if begun or store.undone}
        if not self.objects.number:
            levels.add(Level.EMPTY)
        elif not self.placed:
            levels.add(Level.WORKING)
        return next((level for level in Level if level in levels), Level.SAFE)

    @property
    def in_question(self) -> int:
        """The copies in `damaged` that are changes waiting for a person, and no damage."""
        return sum(sum(store.questions.values()) for store in self.stores)

    @property
    def damaged(self) -> int:
        return sum(store.damaged for store in self.stores)

    @property
    def exit_code(self) -> int:
        if self.lost or self.damaged:
            return EXIT_DAMAGE
        undone = self.unenrolled or any(store.undone for store in self.stores)
        return EXIT_UNDONE if undone else 0


def status(engine: Engine) -> Status:
    with engine.catalog.read() as tx:
        totals, records = tx.tallies.totals(), tx.stores.all().values()
        notices, braked = tx.notices.all(), brake.engaged(tx, engine.config)
        spent = spend(tx, engine.config, engine.clock())
        asked, placed = tx.questions.counts(), placement.is_current(engine, tx)
        stores = tuple(
            _store_status(engine, tx, totals, spent, record, notices, record.id in braked, asked)
            for record in records
        )
    enrolled = {store.name for store in stores}
    return Status(
        at=engine.clock(),
        objects=totals.objects,
        by_good_copies={good: n.number for good, n in sorted(totals.by_good_copies.items())},
        lost=totals.lost,
        open_faults=sum(totals.open_faults.values()),
        stores=stores,
        unenrolled=tuple(name for name in engine.config.stores if name not in enrolled),
        spend=spent,
        budget_per_year=engine.config.policy.budget_per_year,
        by_level=totals.by_level,
        placed=placed,
    )


def _store_status(
    engine: Engine,
    tx: Transaction,
    totals: Totals,
    spent: Spend,
    store: StoreRecord,
    notices: list[Notice],
    braked: bool,
    asked: Counter[Asked],
) -> StoreStatus:
    settings = engine.config.stores.get(store.name)
    scheduled = settings is not None and store.in_service
    return StoreStatus(
        record=store,
        url=settings.url if settings else None,
        copies={state: totals.on(store.id, state).number for state in CopyState},
        troubled=tx.copies.count_troubled(store.id),
        lacking=tx.copies.count_held(store.id, Hold.NAME),
        moved=tx.copies.count_held(store.id, Hold.MOVE),
        overdue=_overdue(engine, tx, store) if scheduled else 0,
        braked=braked,
        waits_for_budget=budget.holds(engine, tx, spent, store),
        cycle_seconds=engine.cycle_seconds(store) if scheduled else None,
        next_segment_at=schedule.due_at(engine, store) if scheduled else None,
        notices=tuple(notice for notice in notices if notice.store_id == store.id),
        questions={key.question: n for key, n in asked.items() if key.store_id == store.id},
        cold_unread=_cold_unread(engine, tx, totals, store) if scheduled else 0,
        unlisted=scheduled and _unlisted(engine, store),
    )


def _slack_seconds(engine: Engine, store: StoreRecord) -> float:
    quiet_seconds = longest_seconds(engine.config.policy.quiet_hours)
    return engine.cycle_seconds(store) / engine.segments(store) + quiet_seconds + _GRACE_SECONDS


def _window(engine: Engine, store: StoreRecord, more_seconds: float = 0.0) -> tuple[float, float]:
    """The times at which a read or a listing still counts as evidence."""
    now, lasts_seconds = engine.clock(), engine.cycle_seconds(store) + _slack_seconds(engine, store)
    return now - lasts_seconds - more_seconds, now + _GRACE_SECONDS


def _overdue(engine: Engine, tx: Transaction, store: StoreRecord) -> int:
    """Counting reads every row, so it is done only when the schedule cannot vouch for them."""
    now = engine.clock()
    if store.tour is None:
        return 0
    on_time = -_GRACE_SECONDS <= now - store.tour.paced_at <= _slack_seconds(engine, store)
    if on_time and not (store.tour.behind or schedule.holds_future_times(store, now)):
        return 0
    return tx.copies.count_older(store.id, *_window(engine, store))


def _cold_unread(engine: Engine, tx: Transaction, totals: Totals, store: StoreRecord) -> int:
    if not totals.on(store.id, CopyState.COLD).number:
        return 0
    return tx.copies.count_cold_older(store.id, *_window(engine, store, _THAW_SECONDS))


def _unlisted(engine: Engine, store: StoreRecord) -> bool:
    more_seconds = engine.config.policy.inventory_every_seconds - engine.cycle_seconds(store)
    since, until = _window(engine, store, max(more_seconds, 0.0))
    return store.needs_inventory or not since <= (store.inventoried_at or since - 1) <= until
