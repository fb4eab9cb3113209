"""Changes of state, with the faults that they open and close, in one transaction."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from auditd.catalog.records import (
    DAMAGED,
    PRESUMED_WHOLE,
    Copy,
    CopyState,
    FaultKind,
    Hold,
    Outcome,
    Proof,
    Record,
)
from auditd.catalog.tables import Ending, Transaction
from auditd.engine.context import Engine
from auditd.names import shell_word, shown

log = logging.getLogger(__name__)

MOST_LINES = 10
SUPERSEDED = Ending(Outcome.SUPERSEDED)
FOUND_GOOD = Ending(Outcome.FOUND_GOOD)


class Ledger:
    def __init__(self, tx: Transaction, now: float) -> None:
        self.tx = tx
        self.now = now
        self.stores = tx.stores.all()
        self.news: list[tuple[int, str, str]] = []
        self._records: dict[int, Record] = {}

    def load(self, ids: Sequence[int]) -> list[Record]:
        """Whatever is then done to these records is saved when the ledger closes."""
        self._records |= self.tx.objects.load([i for i in ids if i not in self._records])
        return [self._records[i] for i in ids if i in self._records]

    def own(self, records: Sequence[Record]) -> list[Record]:
        """As `load`, for records that a query gave. Never two versions of one object."""
        return [self._records.setdefault(record.id, record) for record in records]

    def forget(self, record: Record) -> None:
        del self._records[record.id]
        self.tx.objects.forget(record)

    def set(
        self,
        record: Record,
        store_id: int,
        new: Copy | None,
        ending: Ending = SUPERSEDED,
        detail: str | None = None,
    ) -> None:
        """Changes a copy, and opens or closes its fault to match."""
        old = record.copies.pop(store_id, None)
        if new:
            record.copies[store_id] = new
        was, now = old and old.state, new and new.state
        if was == now or (was not in DAMAGED and now not in DAMAGED):
            return
        where = f"{self.stores[store_id].name}: {shown(record.path)}"
        if old and old.state in DAMAGED:
            self.tx.faults.close(store_id, record.id, self.now, ending)
            if ending.outcome is Outcome.FOUND_GOOD:
                self.say(logging.INFO, "found_good", f"{where} is good again.")
        if new and new.state in DAMAGED:
            last_good_at = old.verified_at if old and old.state in PRESUMED_WHOLE else None
            kind = FaultKind(new.state)
            self.tx.faults.open(kind, store_id, record, last_good_at, self.now, detail)
            verdict = _verdict(kind, record.path, self.stores[store_id].name, detail)
            if new.hold is Hold.VERSION:
                verdict = f"is {kind}, and is held: a new OCFL version rewrites this file."
            self.say(logging.WARNING, kind, f"{where} {verdict}")

    def say(self, level: int, action: str, message: str) -> None:
        """Logs a line once the transaction has been committed."""
        self.news.append((level, action, message))

    def flush(self) -> None:
        for record in self._records.values():
            self._end_dispute(record)
            self._reckon_loss(record)
        self.tx.objects.save(self._records.values())
        self.tx.objects.release()
        self._records.clear()

    def _end_dispute(self, record: Record) -> None:
        """Stores that disagreed from the start have come to agree."""
        if record.sha256 is not None or record.expected:
            return
        sides = {i: c for i, c in record.copies.items() if c.state is CopyState.CONFLICT}
        if len({copy.found for copy in sides.values()}) != 1:
            return
        for store_id, copy in sides.items():
            record.sha256, record.size = copy.found, copy.size or 0
            good = copy._replace(state=CopyState.GOOD, found=None, proof=Proof.DIGEST)
            self.set(record, store_id, good, FOUND_GOOD)

    def _reckon_loss(self, record: Record) -> None:
        if record.lost and (record.retired or self._survives(record)):
            self.end_loss(record, Outcome.RETIRED if record.retired else Outcome.FOUND_GOOD)
        elif not (record.lost or record.retired or self._survives(record) or _in_doubt(record)):
            if record.only_imported and not self._all_listed():
                return
            record.lost = True
            times = [c.verified_at for c in record.copies.values() if c.verified_at is not None]
            self.tx.faults.open(FaultKind.LOST, None, record, max(times, default=None), self.now)
            self.say(logging.ERROR, "lost", f"{shown(record.path)} is lost: no copy is good.")

    def end_loss(self, record: Record, outcome: Outcome) -> None:
        if record.lost:
            record.lost = False
            self.tx.faults.close(None, record.id, self.now, Ending(outcome))

    def _all_listed(self) -> bool:
        """Until then, the file that a manifest describes may be on a store not yet looked at."""
        serving = [store for store in self.stores.values() if store.in_service]
        return bool(serving) and all(s.online and not s.needs_inventory for s in serving)

    def _survives(self, record: Record) -> bool:
        return any(
            self.stores[store_id].in_service
            and (
                copy.state in PRESUMED_WHOLE
                or (copy.state is CopyState.CONFLICT and record.sha256 is None)
            )
            for store_id, copy in record.copies.items()
        )


def _verdict(kind: FaultKind, path: bytes, store: str, detail: str | None) -> str:
    accept = f"`auditd accept {shell_word(path)} --from {store}`"
    if kind is FaultKind.CHANGED:
        return (
            f"has changed. Keep the new content with {accept}, or bring the recorded content "
            f"back with `auditd repair {shell_word(path)}`."
        )
    if kind is FaultKind.CONFLICT:
        return f"is in conflict with another store. If this copy is the right one, run {accept}."
    return f"is {kind} ({detail})." if detail else f"is {kind}."


def _in_doubt(record: Record) -> bool:
    """A possible move, or one edit made to every copy, is a person's doing and no loss."""
    copies = [copy for copy in record.copies.values() if copy.state is not CopyState.PENDING]
    if any(copy.hold in (Hold.LISTING, Hold.MOVE) for copy in copies):
        return True
    # These wait for a person, who has bytes to choose from.
    if any(copy.hold in (Hold.IMPORT, Hold.VERSION) for copy in copies):
        return True
    edited = all(copy.state is CopyState.CHANGED for copy in copies)
    return edited and len({copy.found for copy in copies}) == 1


@contextmanager
def writing(engine: Engine) -> Iterator[Ledger]:
    with engine.catalog.write() as tx:
        ledger = Ledger(tx, engine.clock())
        yield ledger
        ledger.flush()
    _tell(ledger.news)


def _tell(news: list[tuple[int, str, str]]) -> None:
    """Of many lines of one kind only the first are logged. The catalog has them all."""
    told: Counter[tuple[int, str]] = Counter()
    for level, action, message in news:
        told[level, action] += 1
        if told[level, action] <= MOST_LINES:
            log.log(level, "%s", message, extra={"action": action})
    for (level, action), count in told.items():
        if count > MOST_LINES:
            more = f"And {count - MOST_LINES:,} more of the kind ({action.replace('_', ' ')})."
            log.log(level, "%s", more, extra={"action": action})
