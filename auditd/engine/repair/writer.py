"""One store's repairs, a batch at a time: claim, write, record."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from auditd.catalog.records import (
    DAMAGED,
    Activity,
    Copy,
    CopyState,
    Effort,
    Hold,
    Notice,
    NoticeKind,
    Outcome,
    Record,
    StoreRecord,
)
from auditd.catalog.tables import Ending
from auditd.engine import placement
from auditd.engine.context import Engine, sole_writer
from auditd.engine.executors import Lane, OnBytes, Stalled
from auditd.engine.fleet import batch_of, check_others, guarded, settle_claims
from auditd.engine.ledger import Ledger, writing
from auditd.engine.tasks import FAILING, Finding, Found, Write, WriteCopies, WriteOutcome, Written
from auditd.engine.verify import BATCH_BYTES, Reader, judge, matches, with_stamp
from auditd.names import shown, to_text
from auditd.stores.base import Unreachable

BATCH_COPIES = 250

Wants = Callable[[Record, StoreRecord], bool]
Sources = Callable[[Record, dict[int, StoreRecord]], list[StoreRecord]]


@dataclass(slots=True)
class Repaired:
    """Counts of copies."""

    repaired: int = 0
    made: int = 0
    bytes: int = 0
    failed: int = 0
    looked: int = 0  # not as the catalog had them, and so not written


@dataclass(frozen=True, slots=True)
class _Claim:
    object_id: int
    source: StoreRecord
    write: Write


class Repairer:
    def __init__(self, engine: Engine, store: StoreRecord, on_bytes: OnBytes) -> None:
        self.engine = engine
        self.store = store
        self.total = Repaired()
        self._on_bytes = on_bytes
        self._said_unwritable = False

    def repair(self, ids: Sequence[int], wants: Wants, sources: Sources) -> bool:
        """Gives False when the store takes no more writes for now."""
        left = list(ids)
        spent: defaultdict[int, set[int]] = defaultdict(set)  # sources that failed, by object
        while left:
            self.engine.check_stop()
            with sole_writer(self.engine, self.store):
                settle_claims(self.engine, self.store)
                with writing(self.engine) as ledger:
                    store = ledger.stores[self.store.id]
                    if not store.online or store.marker != self.store.marker:
                        return False
                    claims, left = self._claim(ledger, left, wants, sources, spent)
                if not claims:
                    continue
                results = self._write(claims, ledger.now)
            pairs = list(zip(claims, results, strict=True))
            let_down = [claim for claim, result in pairs if result.did is WriteOutcome.BAD_SOURCE]
            self._check_sources(let_down)
            for claim in let_down:
                spent[claim.object_id].add(claim.source.id)
            untried = [claim for claim, result in pairs if result.did is WriteOutcome.UNTRIED]
            if untried:
                last = next(result for result in reversed(results) if result.did in FAILING)
                if last.did is WriteOutcome.UNANSWERED:
                    raise Unreachable(last.detail)
                if last.did is WriteOutcome.UNWRITABLE:
                    return False
            left = [claim.object_id for claim in let_down + untried] + left
        return True

    def _claim(
        self,
        ledger: Ledger,
        ids: list[int],
        wants: Wants,
        sources: Sources,
        spent: defaultdict[int, set[int]],
    ) -> tuple[list[_Claim], list[int]]:
        store, size = self.store, 0
        claims: list[_Claim] = []
        taken, rest = ids[:BATCH_COPIES], ids[BATCH_COPIES:]
        for record in ledger.load(taken):
            if size >= BATCH_BYTES:
                return claims, taken[taken.index(record.id) :] + rest
            if record.sha256 is None or not wants(record, store):
                continue
            usable = [s for s in sources(record, ledger.stores) if s.id not in spent[record.id]]
            copy, name = record.copies[store.id], record.name_on(store.id)
            if not usable:
                continue
            if _taken_by_twin(ledger, record, store.id):
                self._refused(ledger, record, "another Unicode form of the name is in its way")
                continue
            source = usable[0]
            absent = copy.state is CopyState.MISSING or copy.mtime_ns is None
            write = Write(
                name,
                record.size,
                record.sha256,
                source.name,
                record.name_on(source.id),
                None if absent else copy.stamp,
            )
            record.copies[store.id] = copy._replace(claimed_at=ledger.now, source_id=source.id)
            claims.append(_Claim(record.id, source, write))
            size += record.size
        return claims, rest

    def _write(self, claims: list[_Claim], claimed_at: float) -> list[Written]:
        """If the task fails as a whole its claims stay, and recovery settles them."""
        engine, store = self.engine, self.store
        writes = tuple(claim.write for claim in claims)
        task = WriteCopies(store.name, engine.identity(store), batch_of(claimed_at), writes)
        results = self._run(task, claims)
        with writing(engine) as ledger:
            written = Effort(seconds=max(ledger.now - claimed_at, 0.0))
            read: defaultdict[int, Effort] = defaultdict(Effort)
            ledger.load([claim.object_id for claim in claims])
            ledger.tx.notices.clear(store.id, [NoticeKind.UNWRITABLE])
            for claim, result in zip(claims, results, strict=True):
                for record in ledger.load([claim.object_id]):
                    if copy := record.copies.get(store.id):
                        record.copies[store.id] = copy._replace(claimed_at=None)
                    if (
                        not copy
                        or result.did is WriteOutcome.UNTRIED
                        or record.sha256 != claim.write.sha256
                    ):
                        continue
                    self._record(ledger, record, claim, result, claimed_at)
                    if result.did is WriteOutcome.WROTE:
                        for effort in (written, read[claim.source.id]):
                            effort.copies += 1
                            effort.bytes_read += record.size
            if written.copies:
                ledger.tx.exposure.add(store.id, Activity.WRITE, written, ledger.now)
            for source_id, effort in read.items():
                ledger.tx.exposure.add(source_id, Activity.SOURCE, effort, ledger.now)
        return results

    def _run(self, task: WriteCopies, claims: list[_Claim]) -> list[Written]:
        try:
            return self.engine.executor.run(task, Lane.BULK, self._on_bytes)
        except Stalled as stall:
            if task.quick and stall.name is None and stall.store not in ("", task.store):
                # Only reading them one by one shows which of the source's files hangs.
                return self._run(replace(task, quick=False), claims)
            self._blame(claims, stall)
            raise

    def _blame(self, claims: list[_Claim], stall: Stalled) -> None:
        """Marks a source file that hangs, so that the next try takes another."""
        with writing(self.engine) as ledger:
            for claim in claims:
                if (claim.source.name, claim.write.source_name) == (stall.store, stall.name):
                    for record in ledger.load([claim.object_id]):
                        if copy := record.copies.get(claim.source.id):
                            record.copies[claim.source.id] = copy._replace(problem=str(stall))

    def _record(
        self, ledger: Ledger, record: Record, claim: _Claim, result: Written, claimed_at: float
    ) -> None:
        store, finding = self.store, result.finding
        if result.did is WriteOutcome.WROTE and finding:
            ending = Ending(Outcome.REPAIRED, claimed_at, claim.source.id, result.quarantine)
            self._wrote(ledger, record, claim, finding, ending)
        elif finding and finding.seen in (Found.READ, Found.ABSENT, Found.UNREADABLE, Found.COLD):
            fresh = finding.entry and self.engine.unsettled(store, finding.entry.mtime_ns)
            if matches(finding, record.sha256) or not (fresh and self.engine.unattended):
                judge(ledger, record, store.id, claim.write.name, finding)
                self.total.looked += 1
        elif result.did is WriteOutcome.CANNOT_HOLD:
            self._refused(ledger, record, result.detail or "")
        elif result.did is WriteOutcome.UNWRITABLE:
            self.total.failed += 1
            problem = result.detail or ""
            ledger.tx.notices.put(Notice(store.id, NoticeKind.UNWRITABLE, 1, (problem,)))
            record.copies[store.id] = record.copies[store.id]._replace(problem=problem)
            if not self._said_unwritable:
                self._said_unwritable = True
                message = (
                    f"{store.name} takes no writes: {problem}. Nothing on it was harmed. "
                    "Make room or allow writing, then run `auditd repair`."
                )
                ledger.say(logging.ERROR, "unwritable", message)
        else:
            problem = result.detail or (finding and finding.detail) or "it could not be read"
            if result.did is WriteOutcome.BAD_SOURCE:
                problem = f"reading it from {claim.source.name} failed: {problem}"
            self._failed(ledger, record, problem, quiet=result.did is WriteOutcome.BAD_SOURCE)

    def _wrote(
        self, ledger: Ledger, record: Record, claim: _Claim, back: Finding, ending: Ending
    ) -> None:
        store, name = self.store, claim.write.name
        before = record.copies[store.id]
        if ending.quarantine:
            kept = to_text(ending.quarantine)
            ledger.tx.events.add(ledger.now, "auditd", "quarantine", store.id, record, kept_as=kept)
        written = before._replace(written_at=ledger.now, hold=None, problem=None)
        if matches(back, record.sha256):
            record.copies[store.id] = written
            judge(ledger, record, store.id, name, back, ending)
            self.total.bytes += record.size
            if before.state in DAMAGED:
                self.total.repaired += 1
                message = f"{store.name}: {shown(name)} was repaired from {claim.source.name}."
                ledger.say(logging.INFO, "repaired", message)
            else:
                self.total.made += 1
        elif back.seen is Found.COLD:
            # Written straight into a cold class. It is there, and it counts as unverified.
            cold = Copy(CopyState.COLD, before.name, written_at=ledger.now)
            ledger.set(record, store.id, with_stamp(cold, back.entry), ending)
            self.total.made += 1
            self.total.bytes += record.size
        else:
            if back.seen is Found.READ:
                bad = with_stamp(written, back.entry)
                ledger.set(
                    record, store.id, bad._replace(state=CopyState.CORRUPT, found=back.sha256)
                )
            detail = back.detail or "the store did not give back what it was given"
            self._failed(ledger, record, f"the new copy failed its read-back: {detail}")

    def _refused(self, ledger: Ledger, record: Record, why: str) -> None:
        store, copy = self.store, record.copies[self.store.id]
        if copy.state in (CopyState.PENDING, CopyState.MISSING):
            record.copies[store.id] = copy._replace(hold=Hold.NAME)
        if copy.problem != why:
            message = f"{store.name} cannot hold {shown(record.path)}: {why}."
            ledger.say(logging.WARNING, "cannot_hold", message)
        record.copies[store.id] = record.copies[store.id]._replace(problem=why)
        placement.Placer(self.engine, ledger.stores).place(ledger, record)

    def _failed(self, ledger: Ledger, record: Record, problem: str, quiet: bool = False) -> None:
        store, copy = self.store, record.copies[self.store.id]
        if quiet:
            # Another source is tried at once, and must not find the copy set aside.
            ledger.say(logging.INFO, "bad_source", f"{shown(record.path)}: {problem}.")
            return
        self.total.failed += 1
        record.copies[store.id] = copy._replace(problem=problem)
        message = f"{store.name}: {shown(record.path)} was not written: {problem}."
        ledger.say(logging.ERROR, "not_written", message)

    def _check_sources(self, let_down: list[_Claim]) -> None:
        """A source that failed once gets the same second read as any other copy."""
        for source in {claim.source.id: claim.source for claim in let_down}.values():
            ids = [claim.object_id for claim in let_down if claim.source.id == source.id]
            with guarded(self.engine, source):
                reader = Reader(self.engine, source, Activity.EXTRA)
                for damaged in reader.check([reader.asks(ids)]):
                    check_others(self.engine, source, damaged)
            self.total.looked += len(ids)


def _taken_by_twin(ledger: Ledger, record: Record, store_id: int) -> bool:
    name = record.name_on(store_id)
    return not name.isascii() and any(
        store_id in twin.copies and twin.copies[store_id].name == name
        for twin in ledger.tx.objects.named([name])
        if twin.id != record.id
    )


@dataclass(frozen=True, slots=True)
class Rules:
    """Which copies one call may write, and from where."""

    engine: Engine
    named: bool = False  # a person named these paths, which also restores a held change
    retry: bool = True  # also those that failed last time
    braked: frozenset[int] = frozenset()
    files: frozenset[int] = frozenset()  # the objects that were named one by one

    def wants(self, record: Record, store: StoreRecord) -> bool:
        copy = record.copies.get(store.id)
        if copy is None or record.sha256 is None or (copy.problem and not self.retry):
            return False
        if record.expected:
            return False  # the recorded bytes may yet prove to be the damaged ones
        if copy.hold is Hold.VERSION:
            return record.id in self.files
        if copy.state is CopyState.CHANGED:
            restore = self.engine.config.on_change(store.name) == "restore"
            return self.named or (restore and copy.hold is None)
        if copy.state is CopyState.MISSING:
            return self.named or copy.hold in (None, Hold.NAME)
        return copy.state in (CopyState.PENDING, CopyState.CORRUPT, CopyState.UNREADABLE)

    def sources(self, record: Record, stores: dict[int, StoreRecord]) -> list[StoreRecord]:
        """Best first: one that gave no trouble, and that costs nothing to read."""
        good = [i for i, copy in record.copies.items() if copy.state is CopyState.GOOD]
        made = [i for i, copy in record.copies.items() if copy.state is not CopyState.PENDING]
        if set(made) <= self.braked:
            return []  # what appeared on a store along with mass damage is not spread
        settings = self.engine.config.stores
        return sorted(
            (stores[i] for i in good if self.engine.usable(stores[i])),
            key=lambda s: (
                record.copies[s.id].problem is not None,
                not settings[s.name].can.read_without_network,
            ),
        )
