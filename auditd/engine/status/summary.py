"""How the collection stands, from the catalog alone. It touches no store and waits for nobody."""

from dataclasses import dataclass

from auditd.catalog.records import DAMAGED, Amount, CopyState, Hold, Notice, StoreRecord, StoreState
from auditd.catalog.tables import Totals, Transaction
from auditd.config.hours import longest_seconds
from auditd.engine import brake, budget, schedule
from auditd.engine.context import Engine
from auditd.engine.inventory import UNDONE
from auditd.planning.spend import Spend, spend
from auditd.units import HOUR

EXIT_DAMAGE = 3
EXIT_UNDONE = 4
# A segment takes time to read, and cron does not wake on the minute.
_GRACE_SECONDS = HOUR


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
            or any(notice.kind in UNDONE for notice in self.notices)
        )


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
        notices, braked = tx.notices.all(), brake.engaged(tx)
        spent = spend(tx, engine.config, engine.clock())
        stores = tuple(
            _store_status(engine, tx, totals, spent, record, notices, record.id in braked)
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
    )


def _store_status(
    engine: Engine,
    tx: Transaction,
    totals: Totals,
    spent: Spend,
    store: StoreRecord,
    notices: list[Notice],
    braked: bool,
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
    )


def _overdue(engine: Engine, tx: Transaction, store: StoreRecord) -> int:
    """Counting reads every row, so it is done only when the schedule has fallen behind."""
    if store.tour is None:
        return 0
    now, cycle_seconds = engine.clock(), engine.cycle_seconds(store)
    quiet_seconds = longest_seconds(engine.config.policy.quiet_hours)
    slack_seconds = cycle_seconds / engine.segments(store) + quiet_seconds + _GRACE_SECONDS
    if now - store.tour.paced_at <= slack_seconds:
        return 0
    return tx.copies.count_older(store.id, now - cycle_seconds - slack_seconds)
