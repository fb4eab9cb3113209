"""Decides what one destination is told, and when.

Messages are made from the catalog each time, and noted there only once they are delivered. So
there is no queue to lose, and a receiver that was away gets one message and not a backlog.
"""

import logging
import time
from dataclasses import asdict, dataclass, field, replace

from auditd.catalog.queries import count_open_damage
from auditd.catalog.records import FaultKind
from auditd.catalog.tables import FaultFilter, Transaction
from auditd.daemon.jobs import View
from auditd.daemon.notify import news, wording
from auditd.daemon.notify.delivery import Destination
from auditd.daemon.notify.wording import Message
from auditd.engine.changes import Change, Kind, waiting_changes
from auditd.engine.context import Engine
from auditd.engine.status import Status, status
from auditd.units import DAY

log = logging.getLogger(__name__)

LOOK_SECONDS = 5.0
# With very many faults a look is slow, and rests this many times as long as it worked.
LOOK_REST = 30


@dataclass(frozen=True, slots=True)
class Told:
    """What a destination has had. Each `_through` is a fault id."""

    news_since: float  # faults that ended before this are history to it
    summary_at: float
    summary_through: int = 0
    digest_at: float | None = None
    digest_through: int = 0
    loss_at: float | None = None
    loss_through: int = 0
    troubles: dict[str, float] = field(default_factory=dict)  # of stores: when each was told
    open_damage: int | None = None  # copies, among the faults up to `digest_through`


# A message if there is one, and what will have been told once it is delivered.
Step = tuple[Message | None, Told]


class Telling:
    def __init__(self, engine: Engine, destination: Destination) -> None:
        self._engine = engine
        self._settings = engine.config.notify
        self._to = destination
        self._name = f"notify-{destination.key}"
        self._looked_at: float | None = None
        self._rest_seconds = 0.0
        self._unsaved: Told | None = None

    def due(self, view: View) -> bool:
        seconds = min(LOOK_SECONDS, self._settings.digest_after_seconds)
        return view.passed(max(seconds, self._rest_seconds), self._looked_at)

    def run(self, view: View) -> bool:
        began = time.thread_time()
        self._tell(view, run_is_over=False)
        self._looked_at = view.now
        self._rest_seconds = min(LOOK_REST * (time.thread_time() - began), 60)
        return True

    def conclude(self) -> None:
        self._tell(View.of(self._engine), run_is_over=True)

    def _tell(self, view: View, run_is_over: bool) -> None:
        with self._engine.catalog.locks.attempt(self._name) as alone:
            if alone:
                told = self._load(view.now)
                told = self._take(told, self._alarm(view, told))
                told = self._take(told, self._digest(view, told, run_is_over))
                self._take(told, self._summary(view, told))

    def _take(self, before: Told, step: Step) -> Told:
        message, after = step
        if message:
            self._engine.check_stop()
            self._to.send(message, self._engine.stop)
            log.info("Told %s: %s.", self._to.label, message.headline, extra={"action": "notified"})
        if after != before:
            self._save(after)
        return after

    def _load(self, now: float) -> Told:
        if self._unsaved:
            return self._save(self._unsaved)
        with self._engine.catalog.read() as tx:
            kept = tx.settings.get(self._name)
        return Told(**kept) if kept else self._save(Told(now - DAY, summary_at=now))

    def _save(self, told: Told) -> Told:
        # A catalog that cannot be written must not turn one message into one for each retry.
        self._unsaved = told
        with self._engine.catalog.write() as tx:
            tx.settings.set(self._name, asdict(told))
        self._unsaved = None
        return told

    def _alarm(self, view: View, told: Told) -> Step:
        lost = news.Batch()
        with self._engine.catalog.read() as tx:
            troubles = news.emergencies(tx, self._engine.config)
            if view.totals.lost and view.passed(self._settings.digest_every_seconds, told.loss_at):
                lost = news.batch(tx, [FaultKind.LOST], told.loss_through, ended_since=view.now)
                told = replace(told, loss_through=tx.faults.last_id())
            fresh, told = self._untold(tx, view, told, troubles)
        if not (lost.count or fresh):
            return None, told
        told = replace(told, loss_at=view.now) if lost.count else told
        return wording.alarm(lost, fresh, status(self._engine)), told

    def _digest(self, view: View, told: Told, run_is_over: bool) -> Step:
        if not view.passed(self._settings.digest_every_seconds, told.digest_at):
            return None, told
        with self._engine.catalog.read() as tx:
            if not run_is_over and self._gathering(tx, view, told.digest_through):
                return None, told
            after = told.digest_through
            faults = news.batch(tx, news.OF_FILES, after, told.news_since)
            # A change can turn into damage under its old fault, as when a moved file is deleted.
            if told.open_damage is not None and count_open_damage(tx, after) > told.open_damage:
                news.add_open(tx, faults, through=after)
            outages = news.outages(tx, self._settings.digest_after_seconds)
            fresh, told = self._untold(tx, view, told, outages)
            through = tx.faults.last_id()
            open_damage = count_open_damage(tx, through)
        told = replace(told, digest_through=through, open_damage=open_damage)
        if not (faults.count or faults.waiting or fresh):
            return None, told
        told = replace(told, digest_at=view.now, loss_through=through)
        state = status(self._engine)
        return wording.digest(faults, fresh, state, self._changes(state)), told

    def _changes(self, state: Status) -> list[Change]:
        """Without the brake and the losses, which have alarms of their own."""
        found = waiting_changes(self._engine) if state.waiting else []
        return [change for change in found if change.kind not in (Kind.MASS, Kind.DELETION)]

    def _gathering(self, tx: Transaction, view: View, after: int) -> bool:
        """Whether faults are still coming in, and the first of them can wait longer."""
        first = tx.faults.page(FaultFilter(kinds=news.OF_FILES), after, limit=1)
        # Not `view.passed`, to which a fault newer than the view is a clock set back.
        if not first or abs(view.now - first[0].detected_at) >= self._settings.digest_every_seconds:
            return False
        since = view.now - self._settings.digest_after_seconds
        return bool(tx.faults.page(FaultFilter(since=since, kinds=news.OF_FILES), after, limit=1))

    def _untold(
        self, tx: Transaction, view: View, told: Told, troubles: dict[str, str]
    ) -> tuple[list[str], Told]:
        fresh = [name for name in troubles if name not in told.troubles]
        # One that is over is remembered for a while, in case it comes and goes.
        lasting = {
            name: at
            for name, at in told.troubles.items()
            if not view.passed(self._settings.digest_every_seconds, at)
        }
        if len(lasting) < len(told.troubles):
            present = troubles | news.outages(tx, 0.0) | news.emergencies(tx, self._engine.config)
            lasting |= {
                name: view.now for name in told.troubles.keys() - lasting if name in present
            }
        told = replace(told, troubles=lasting | dict.fromkeys(fresh, view.now))
        return [troubles[name] for name in fresh], told

    def _summary(self, view: View, told: Told) -> Step:
        if not view.passed(self._settings.summary_every_seconds, told.summary_at):
            return None, told
        with self._engine.catalog.read() as tx:
            faults = news.batch(tx, news.OF_FILES, told.summary_through, told.summary_at)
            through = tx.faults.last_id()
        state = status(self._engine)
        message = wording.summary(faults, told.summary_at, state, self._changes(state))
        return message, replace(told, summary_at=view.now, summary_through=through)
