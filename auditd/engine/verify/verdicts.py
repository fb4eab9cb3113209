"""From what a read found to the state of a copy."""

from auditd.catalog.records import (
    NOT_MADE,
    PRESUMED_WHOLE,
    Copy,
    CopyState,
    FaultKind,
    Hold,
    Proof,
    Record,
)
from auditd.catalog.tables import Ending, with_spares
from auditd.engine.ledger import FOUND_GOOD, Ledger
from auditd.engine.tasks import Finding, Found
from auditd.engine.verify import ocfl
from auditd.stores.base import Entry

_FAILS_IMPORT = "it fails the imported digest"


def with_stamp(copy: Copy, entry: Entry | None) -> Copy:
    if entry is None:
        return copy
    return copy._replace(size=entry.size, mtime_ns=entry.mtime_ns, tag=entry.tag)


def matches(finding: Finding, sha256: bytes | None) -> bool:
    if finding.seen is Found.READ:
        return sha256 is not None and finding.sha256 == sha256
    return finding.seen is Found.ANSWERED


def rewritten(copy: Copy, entry: Entry) -> bool:
    """Rot leaves the modification time alone. An edit does not."""
    return (copy.mtime_ns, copy.tag) != (entry.mtime_ns, entry.tag)


def judge(
    ledger: Ledger,
    record: Record,
    store_id: int,
    name: bytes,
    finding: Finding,
    ending: Ending = FOUND_GOOD,
) -> None:
    known = record.copies.get(store_id)
    copy = (known or NOT_MADE)._replace(name=None if name == record.path else name, problem=None)
    if record.expected and _judged_by_import(ledger, record, store_id, copy, finding):
        return
    if finding.seen is Found.READ and record.sha256 is None and not _disputed(record):
        record.sha256 = finding.sha256
        record.size = finding.entry.size if finding.entry else record.size
    if matches(finding, record.sha256):
        _good(ledger, record, store_id, copy, finding, ending)
    elif finding.seen is Found.READ and finding.entry:
        _other_bytes(ledger, record, store_id, copy, finding.entry, finding.sha256)
    elif finding.seen is Found.ABSENT and known:
        ledger.set(record, store_id, _absent(record, store_id, copy))
    elif finding.seen is Found.UNREADABLE:
        copy = with_stamp(copy, finding.entry)._replace(state=CopyState.UNREADABLE, hold=None)
        ledger.set(record, store_id, copy, detail=finding.detail)
    elif finding.seen is Found.COLD:
        ledger.set(record, store_id, _cold(record, copy, finding.entry))
    elif finding.seen in (Found.UNCHECKED, Found.UNANSWERED):
        unread = copy if known else copy._replace(state=CopyState.UNVERIFIED)
        ledger.set(record, store_id, unread._replace(problem=finding.detail))


def _judged_by_import(
    ledger: Ledger, record: Record, store_id: int, copy: Copy, finding: Finding
) -> bool:
    """Compares with the imported digests. Gives False where the recorded SHA-256 decides."""
    read = finding.seen in (Found.READ, Found.ANSWERED)
    if record.only_imported and finding.entry and not record.size:
        record.size = finding.entry.size
    if finding.seen is Found.UNSTEADY or (read and finding.tested != record.expected):
        # This read began before the import, or was cut short. It shows only that a file is there.
        if store_id not in record.copies:
            ledger.set(record, store_id, copy._replace(state=CopyState.UNVERIFIED))
        return True
    if not read or finding.entry is None or record.sha256 not in (None, finding.sha256):
        return False
    if not finding.failed:
        record.sha256, record.size, record.expected = finding.sha256, finding.entry.size, None
        ledger.end_loss(record, FOUND_GOOD.outcome)
        settle_conflicts(ledger, record, but=store_id)
        return False
    detail = f"it fails the imported {' and '.join(finding.failed)} digest"
    bad = with_stamp(copy, finding.entry)._replace(found=finding.sha256)
    if record.sha256 is None:
        outdated = copy.state is CopyState.PENDING and copy.found == finding.sha256
        if outdated:
            ledger.set(record, store_id, bad)
        else:
            _condemn(ledger, record, store_id, bad, detail)
        return True
    # Every good copy holds these same bytes, so none of them may serve as a source.
    alike = {i: other for i, other in record.copies.items() if other.state is CopyState.GOOD}
    for i, other in (alike | {store_id: bad}).items():
        _condemn(ledger, record, i, other._replace(found=record.sha256), detail)
        record.copies[i] = record.copies[i]._replace(hold=Hold.IMPORT)
    return True


def _condemn(ledger: Ledger, record: Record, store_id: int, copy: Copy, detail: str) -> None:
    """The damage is older than anything that auditd saw, so it has no last-good time."""
    if store_id in record.copies:
        record.copies[store_id] = record.copies[store_id]._replace(verified_at=None)
    hold = Hold.VERSION if ocfl.rewritten_by_design(ledger.tx, record) else None
    bad = copy._replace(state=CopyState.CORRUPT, verified_at=None, proof=None, hold=hold)
    ledger.set(record, store_id, bad, detail=detail)


def settle_conflicts(ledger: Ledger, record: Record, but: int | None = None) -> None:
    """An imported digest has vouched for the recorded bytes."""
    was_agreed = record.good_copies > 0
    for store_id, copy in list(record.copies.items()):
        if copy.state not in (CopyState.CONFLICT, CopyState.PENDING) or store_id == but:
            continue
        if copy.found == record.sha256:
            good = copy._replace(state=CopyState.GOOD, found=None, proof=Proof.DIGEST)
            ledger.set(record, store_id, good, FOUND_GOOD)
        # One that was once good, in an object that others hold good, may be an edit.
        elif copy.state is CopyState.CONFLICT and (copy.verified_at is None or not was_agreed):
            _condemn(ledger, record, store_id, copy, _FAILS_IMPORT)


def _good(
    ledger: Ledger, record: Record, store_id: int, copy: Copy, finding: Finding, ending: Ending
) -> None:
    if finding.first_read:
        ledger.tx.faults.open(
            FaultKind.TRANSIENT, store_id, record, copy.verified_at, ledger.now, finding.first_read
        )
    if finding.challenge:
        record.challenge = with_spares(finding.challenge, record.challenge)
        record.challenge_no += 1
    answered = finding.seen is Found.ANSWERED
    good = with_stamp(copy, finding.entry)._replace(
        state=CopyState.GOOD,
        verified_at=ledger.now,
        proof=Proof.CHALLENGE if answered else Proof.DIGEST,
        asked=record.challenge_no if answered or finding.challenge else copy.asked,
        found=None,
        hold=None,
    )
    ledger.set(record, store_id, good, ending)


def _other_bytes(
    ledger: Ledger, record: Record, store_id: int, copy: Copy, entry: Entry, found: bytes | None
) -> None:
    never_read = copy.mtime_ns is None
    # An `accept` that the restored catalog never heard of may have kept the file's time, too.
    maybe_accepted = found != copy.found and _unverified_since_restore(ledger, copy)
    if never_read and copy.verified_at is None and _vouched_for(ledger, record):
        bad = with_stamp(copy, entry)._replace(found=found)
        _condemn(ledger, record, store_id, bad, _FAILS_IMPORT)
        return
    if never_read or copy.state is CopyState.CONFLICT or record.sha256 is None:
        state = CopyState.CONFLICT
        if not record.placed and record.moved_from is None and record.expected is None:
            _dispute(ledger, record)
    elif copy.state is CopyState.PENDING and found == copy.found:
        state = CopyState.PENDING  # still the version from before an `accept`
    elif copy.state is CopyState.CHANGED or rewritten(copy, entry) or maybe_accepted:
        state = CopyState.CHANGED
    else:
        state = CopyState.CORRUPT
    doubt = state is CopyState.CHANGED and (
        record.unsettled or copy.hold is Hold.CHANGE or maybe_accepted
    )
    hold = Hold.CHANGE if doubt else None
    edited = state is CopyState.CHANGED or copy.hold is Hold.VERSION
    repairable = state in (CopyState.CHANGED, CopyState.CORRUPT)
    if repairable and ocfl.may_be_new_version(ledger.tx, record, entry.size, edited):
        hold = Hold.VERSION
    new = with_stamp(copy, entry)._replace(state=state, found=found, hold=hold)
    if record.sha256 is None:
        new = new._replace(verified_at=ledger.now)
    ledger.set(record, store_id, new)


def _vouched_for(ledger: Ledger, record: Record) -> bool:
    return record.expected is None and bool(ledger.tx.digests.imported([record.id])[record.id])


def _unverified_since_restore(ledger: Ledger, copy: Copy) -> bool:
    restored_at = ledger.tx.settings.get("restored_at")
    return restored_at is not None and (copy.verified_at is None or copy.verified_at < restored_at)


def _disputed(record: Record) -> bool:
    return any(copy.state is CopyState.CONFLICT for copy in record.copies.values())


def _dispute(ledger: Ledger, record: Record) -> None:
    """On first sight the store that happened to be read first has no better claim."""
    for store_id, copy in list(record.copies.items()):
        if copy.state is CopyState.GOOD:
            # Its fault has no last-good time: nothing was ever known to be good.
            record.copies[store_id] = copy._replace(state=CopyState.PENDING)
            side = copy._replace(state=CopyState.CONFLICT, found=record.sha256, proof=None)
            ledger.set(record, store_id, side)
    record.sha256 = record.challenge = None


def _absent(record: Record, store_id: int, copy: Copy) -> Copy:
    if copy.state is CopyState.MISSING:
        return copy
    others = [other for i, other in record.copies.items() if i != store_id]
    kept_elsewhere = any(
        other.state in PRESUMED_WHOLE or other.state is CopyState.CONFLICT for other in others
    )
    never_ours = copy.state is CopyState.CONFLICT or (
        copy.state is CopyState.UNVERIFIED and copy.verified_at is None
    )
    if copy.state is CopyState.PENDING or (never_ours and kept_elsewhere):
        return NOT_MADE._replace(hold=copy.hold if copy.hold is Hold.NAME else None)
    return copy._replace(state=CopyState.MISSING, hold=Hold.LISTING, found=None)


def _cold(record: Record, copy: Copy, entry: Entry | None) -> Copy:
    if copy.found is not None and (entry is None or not rewritten(copy, entry)):
        return copy  # known to hold other bytes; the cold does not mend it
    problem = None
    if entry and entry.size != record.size:
        problem = "it is in cold storage and not of the recorded size; restore it to have it read"
    return copy._replace(state=CopyState.COLD, hold=None, problem=problem)
