"""The status page, and the pages of open faults."""

from typing import NamedTuple

from auditd.catalog.queries import open_without_question
from auditd.catalog.records import CopyState, Fault, Level, Record, StoreState
from auditd.engine.changes import Change, waiting_changes
from auditd.engine.context import Engine
from auditd.engine.status import (
    MOST_TO_GROUP,
    Advice,
    Status,
    StoreStatus,
    advise,
    status,
    step_for,
    verdict,
    when_lost,
)
from auditd.pages.live import live_page
from auditd.pages.rendering import TONES
from auditd.planning import output
from auditd.planning.results import Plan
from auditd.units import show_duration

FIRST_FAULTS = 10
FAULTS_A_PAGE = 100
MOST_CHANGES = 25
_STORE_TONES = {StoreState.UNREACHABLE: "warn", StoreState.DEAD: "bad"}


class StoreCard(NamedTuple):
    status: StoreStatus
    tone: str
    counts: dict[str, int]
    progress: float | None  # where the audit stands in its round
    next_audit: str


class OpenFaults(NamedTuple):
    rows: list[tuple[Fault, str]]  # each with what settles it
    more_after: int | None


def status_page(engine: Engine, plan: Plan | None) -> str:
    now = status(engine)
    word, _, sentence = verdict(now).partition(": ")
    waits = now.waiting or now.lost or any(store.braked for store in now.stores)
    changes = waiting_changes(engine) if waits and now.waiting <= MOST_TO_GROUP else []
    open_faults = now.open_faults - now.in_question
    return live_page(
        "status.html",
        now=now,
        word=word,
        sentence=sentence,
        tone=TONES[now.level],
        advice=_apart_from(changes, advise(engine, now)),
        changes=changes,
        most_changes=MOST_CHANGES,
        open_faults=open_faults,
        stores=[_card(now, store) for store in now.stores if store.state is not StoreState.RETIRED],
        faults=_open_faults(engine, 0, FIRST_FAULTS if open_faults else 0),
        plan=plan,
        words=output,
    )


def faults_page(engine: Engine, after: int) -> str:
    return live_page("faults.html", faults=_open_faults(engine, after, FAULTS_A_PAGE))


def problem_page(title: str, text: str, passing: bool = False) -> str:
    return live_page("problem.html", heading=title, text=text, passing=passing)


def _apart_from(changes: list[Change], advice: list[Advice]) -> list[Advice]:
    """The changes have a section of their own."""
    listed = set(map(str, changes))
    return [
        item
        for item in advice
        if item.text not in listed and not item.text.startswith("`auditd changes` lists")
    ]


def _card(now: Status, store: StoreStatus) -> StoreCard:
    copies, tour = store.copies, store.record.tour
    review = sum(store.questions.values())
    well = now.level is Level.SAFE and store.record.online
    counts = {
        "good": copies[CopyState.GOOD],
        "damaged": store.damaged - review,
        "to review": review + store.strays,
        "to make": copies[CopyState.PENDING],
        "unread": copies[CopyState.UNVERIFIED],
        "cold": copies[CopyState.COLD],
        "overdue": store.overdue,
    }
    return StoreCard(
        store,
        "good" if well else _STORE_TONES.get(store.state, ""),
        {label: count for label, count in counts.items() if count or label == "good"},
        tour.phase if tour and store.cycle_seconds else None,
        _next_audit(now, store),
    )


def _next_audit(now: Status, store: StoreStatus) -> str:
    if store.next_segment_at is None or store.state is not StoreState.ONLINE:
        return ""
    if store.waits_for_budget:
        return "Audits wait for the budget."
    wait_seconds = store.next_segment_at - now.at
    return f"Next audit in {show_duration(wait_seconds)}." if wait_seconds > 0 else "Audit due now."


def _open_faults(engine: Engine, after: int, most: int) -> OpenFaults:
    if not most:
        return OpenFaults([], None)
    with engine.catalog.read() as tx:
        found = open_without_question(tx, after, most + 1)
        records = tx.objects.load(sorted({f.object_id for f in found if f.object_id}))
    rows = [(f, _step(engine, f, records.get(f.object_id or 0))) for f in found[:most]]
    return OpenFaults(rows, found[most - 1].id if len(found) > most else None)


def _step(engine: Engine, fault: Fault, record: Record | None) -> str:
    name = fault.store or ""
    if record is None:
        return (
            "Bring it back and run `auditd probe`, or put in a new one and run "
            f"`auditd store replace {name}`."
        )
    if fault.store_id is None:
        return when_lost(record)
    return copy_step(engine, record, fault.store_id, name)


def copy_step(engine: Engine, record: Record, store_id: int, name: str) -> str:
    return step_for(engine, record, store_id, {store.id: store for store in engine.stores()})
