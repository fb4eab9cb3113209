"""Reads from the catalog what a person should hear about."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from auditd.catalog.queries import in_question
from auditd.catalog.records import DAMAGED, Fault, FaultKind, Outcome, StoreState
from auditd.catalog.tables import FaultFilter, Transaction
from auditd.config import Config
from auditd.engine import brake
from auditd.units import show_moment

EXAMPLES = 5
OF_FILES = (*(FaultKind(state) for state in sorted(DAMAGED)), FaultKind.LOST)
# Every other fault ended by itself or by a person's word, or gave way to another.
_WORTH_TELLING = (None, Outcome.REPAIRED, Outcome.STORE_GONE)


@dataclass(slots=True)
class Batch:
    by_place: Counter[tuple[str | None, FaultKind]] = field(default_factory=Counter)
    outcomes: Counter[Outcome | None] = field(default_factory=Counter)
    examples: list[Fault] = field(default_factory=list)  # open ones first
    began_at: float = float("inf")
    waiting: int = 0  # copies whose change waits for a person; they are in nothing above

    @property
    def count(self) -> int:
        return self.outcomes.total()

    def add(self, fault: Fault) -> None:
        self.by_place[fault.store, fault.kind] += 1
        self.outcomes[fault.outcome] += 1
        self.began_at = min(self.began_at, fault.detected_at)
        ranked = sorted([*self.examples, fault], key=lambda f: (bool(f.outcome), bool(f.store)))
        self.examples = ranked[:EXAMPLES]


def batch(tx: Transaction, kinds: Sequence[FaultKind], after: int, ended_since: float) -> Batch:
    """The faults with an id above `after`, less those that had ended before `ended_since`."""
    found = Batch()
    while page := tx.faults.page(FaultFilter(kinds=kinds), after):
        asked = in_question(tx, page)
        found.waiting += len(asked)
        for fault in page:
            if (
                fault.id not in asked
                and fault.outcome in _WORTH_TELLING
                and (fault.resolved_at or ended_since) >= ended_since
            ):
                found.add(fault)
        after = page[-1].id
    return found


def add_open(tx: Transaction, found: Batch, through: int) -> None:
    """Adds the older faults, up to this id, that are open and wait for no person."""
    wanted, after = FaultFilter(kinds=OF_FILES, only_open=True), 0
    while page := [fault for fault in tx.faults.page(wanted, after) if fault.id <= through]:
        asked, after = in_question(tx, page), page[-1].id
        for fault in page:
            if fault.id not in asked:
                found.add(fault)


def emergencies(tx: Transaction, config: Config | None = None) -> dict[str, str]:
    """Brakes and dead stores in words, each under a name that lasts as long as it does."""
    stores, found = tx.stores.all(), {}
    for store in map(stores.__getitem__, brake.engaged(tx, config)):
        found[f"brake {store.id} {store.brake_released_through}"] = brake.explanation(store)
    for store in stores.values():
        if store.state is StoreState.DEAD:
            found[f"dead {store.id} {store.answered_at}"] = (
                f"The store {store.name} is dead, and its copies no longer count. It last "
                f"answered at {show_moment(store.answered_at)} UTC. Bring it back or replace it."
            )
    return found


def outages(tx: Transaction, least_seconds: float) -> dict[str, str]:
    """Likewise the stores that probes have found unreachable for so long."""
    found = {}
    for store in tx.stores.all().values():
        if store.state is not StoreState.UNREACHABLE:
            continue
        wanted = FaultFilter(store_id=store.id, kinds=[FaultKind.UNREACHABLE], only_open=True)
        for fault in tx.faults.page(wanted, limit=1):
            if (store.probed_at or 0.0) - fault.detected_at >= least_seconds:
                found[f"away {fault.id}"] = (
                    f"The store {store.name} has been unreachable since "
                    f"{show_moment(fault.detected_at)} UTC. `auditd status` says why."
                )
    return found
