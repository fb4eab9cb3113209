"""What only a person may decide: to accept a change or a move, and to retire a path."""

from collections.abc import Sequence
from dataclasses import dataclass

from auditd.catalog.records import (
    NOT_MADE,
    PRESUMED_WHOLE,
    Activity,
    CopyState,
    Hold,
    Outcome,
    Record,
    StoreRecord,
)
from auditd.catalog.tables import Ending
from auditd.engine import placement
from auditd.engine.context import Engine, no_repairs, sole_lister
from auditd.engine.fleet import probe, settle_claims
from auditd.engine.inventory import undecided_moves
from auditd.engine.ledger import Ledger, writing
from auditd.engine.paths import Selection, select
from auditd.engine.tasks import Finding, Found
from auditd.engine.verify import Ask, Reader, judge
from auditd.errors import BadInput, NotDone
from auditd.names import is_under, shell_word, shown, to_text
from auditd.stores.base import StoreError

ACCEPTED = Ending(Outcome.ACCEPTED)


@dataclass(slots=True)
class Accepted:
    """Counts of objects."""

    changes: int = 0
    moves: int = 0
    unchanged: int = 0


def reachable(engine: Engine, name: str) -> StoreRecord:
    engine.store(name)
    probe(engine, [name])
    store = engine.store(name)
    if not engine.usable(store):
        why = f": {store.problem}" if store.problem else ""
        raise NotDone(f"{name} is {store.state}{why}. Nothing was changed.")
    return store


def accept(engine: Engine, paths: Sequence[bytes], source: str) -> Accepted:
    selection = select(engine, paths)
    store, total = reachable(engine, source), Accepted()
    try:
        with no_repairs(engine):
            settle_claims(engine, store)
            # Named files are read before anything changes, so that a wrong name changes nothing.
            named = _read(engine, store, sorted(selection.files), named=True)
            for ask, finding in named:
                _refuse_unless_whole(ask, finding, store)
            for ids in selection.pages(engine):
                others = [i for i in ids if i not in selection.files]
                found = [pair for pair in named if pair[0].target.object_id in set(ids)]
                found += _read(engine, store, others, named=False)
                with writing(engine) as ledger:
                    _accept_moves(engine, ledger, store, ids, total)
                    for ask, finding in found:
                        _accept_content(engine, ledger, store, ask, finding, total)
    except StoreError as error:
        raise NotDone(f"{source} could not be read: {error}. Try again.") from error
    return total


def _read(
    engine: Engine, store: StoreRecord, ids: list[int], named: bool
) -> list[tuple[Ask, Finding]]:
    found = []
    for start in range(0, len(ids), 1000):
        with engine.catalog.read() as tx:
            records = tx.objects.load(ids[start : start + 1000]).values()
            wanted = [r.id for r in records if _to_read(r, store.id, named)]
            # With no challenge and an impossible digest, each is read twice and hashed in full.
            asks = [
                Ask.of(target._replace(challenge=None, sha256=b"?"))
                for target in tx.copies.targets(store.id, wanted)
            ]
        for batch in Reader(engine, store, Activity.EXTRA).read([asks]):
            found += batch.found
    return found


def _to_read(record: Record, store_id: int, named: bool) -> bool:
    copy = record.copies.get(store_id)
    if copy and copy.hold is Hold.MOVE:
        return False
    if named:
        return True
    # Naming a folder accepts its edits. Rot is accepted only file by file.
    disputed = any(other.state is CopyState.CONFLICT for other in record.copies.values())
    return copy is not None and (disputed or copy.state is CopyState.CHANGED)


def _refuse_unless_whole(ask: Ask, finding: Finding, store: StoreRecord) -> None:
    path = ask.target.path
    if finding.seen is Found.ABSENT:
        raise BadInput(
            f"{store.name} has no {shown(path)} to accept. If it was moved, run `auditd inventory` "
            f"first; if it was deleted on purpose, run `auditd retire {shell_word(path)}`."
        )
    if finding.seen is not Found.READ or finding.first_read:
        why = finding.detail or finding.first_read or "it is in cold storage"
        raise NotDone(f"{shown(path)} could not be read steadily from {store.name}: {why}.")


def _accept_content(
    engine: Engine, ledger: Ledger, store: StoreRecord, ask: Ask, finding: Finding, total: Accepted
) -> None:
    if finding.seen is not Found.READ or finding.first_read or finding.entry is None:
        return
    for record in ledger.load([ask.target.object_id]):
        old, new = record.sha256, finding.sha256
        rivals = (CopyState.CHANGED, CopyState.CONFLICT)
        overruled = old != new or bool(finding.failed)
        if not overruled and not any(copy.state in rivals for copy in record.copies.values()):
            total.unchanged += 1
            judge(ledger, record, store.id, ask.name, finding)
            continue
        total.changes += 1
        ledger.tx.events.add(
            ledger.now,
            engine.actor,
            "accept",
            store.id,
            record,
            old_sha256=old and old.hex(),
            old_size=record.size,
            new_sha256=new and new.hex(),
        )
        if overruled:
            retire_digests(engine, ledger, record)
        ledger.end_loss(record, Outcome.ACCEPTED)
        record.sha256, record.size, record.challenge = new, finding.entry.size, None
        record.unsettled = False
        judge(ledger, record, store.id, ask.name, finding, ACCEPTED)
        for store_id, copy in list(record.copies.items()):
            outdated = old != new and copy.state in PRESUMED_WHOLE and store_id != store.id
            cleared = copy.state is CopyState.CORRUPT and (
                copy.found == new or copy.hold in (Hold.IMPORT, Hold.VERSION)
            )
            if not outdated and not cleared and copy.state not in rivals:
                continue
            holds = old if outdated else copy.found
            agrees = holds == new
            state = CopyState.GOOD if agrees else CopyState.PENDING
            changed = copy._replace(state=state, found=None if agrees else holds, hold=None)
            ledger.set(record, store_id, changed, ACCEPTED)
        if record.moved_from is None:
            placement.Placer(engine, ledger.stores).place(ledger, record)


def retire_digests(engine: Engine, ledger: Ledger, record: Record) -> None:
    """Imported digests describe the content that is being given up. The history keeps them."""
    for row in ledger.tx.digests.imported([record.id])[record.id]:
        detail = {"algorithm": row.algorithm, "digest": row.digest.hex(), "origin": row.origin}
        ledger.tx.events.add(ledger.now, engine.actor, "retire_digest", None, record, **detail)
    ledger.tx.digests.drop(record.id)
    record.expected = None


def _accept_moves(
    engine: Engine, ledger: Ledger, store: StoreRecord, ids: list[int], total: Accepted
) -> None:
    placer = placement.Placer(engine, ledger.stores)
    for old, new in undecided_moves(ledger, ids):
        copy = old.copies.get(store.id)
        if copy is None or copy.hold is not Hold.MOVE:
            continue
        total.moves += 1
        paths = {"old_path": to_text(old.path), "new_path": to_text(new.path)}
        for record in (old, new):
            ledger.tx.events.add(ledger.now, engine.actor, "move", store.id, record, **paths)
        _retire(ledger, old, Outcome.MOVED)
        new.moved_from = None
        placer.place(ledger, new)


def _retire(ledger: Ledger, record: Record, outcome: Outcome) -> None:
    for store_id in list(record.copies):
        ledger.set(record, store_id, None, Ending(outcome))
    ledger.end_loss(record, outcome)
    record.retired, record.placed, record.challenge, record.moved_from = True, True, None, None


def retire(engine: Engine, paths: Sequence[bytes]) -> int:
    """Gives the number of objects that are no longer protected. Deletes nothing."""
    selection, count = select(engine, paths), 0
    with no_repairs(engine):
        with engine.catalog.write() as tx:
            for folder in selection.folders:
                tx.objects.retire_path(folder)
                tx.events.add(engine.clock(), engine.actor, "retire", folder=to_text(folder))
        for ids in selection.pages(engine):
            with writing(engine) as ledger:
                for record in ledger.load(ids):
                    ledger.tx.events.add(ledger.now, engine.actor, "retire", None, record)
                    _retire(ledger, record, Outcome.RETIRED)
                    count += 1
    return count


def unretire(engine: Engine, paths: Sequence[bytes]) -> int:
    """Protects retired objects again, under the digests that they had."""
    selection, count = select(engine, paths, retired=True), 0
    _refuse_inside_retired_folder(engine, selection)
    with sole_lister(engine, engine.stores()):
        for ids in selection.pages(engine, retired=True):
            with writing(engine) as ledger:
                for record in ledger.load(ids):
                    ledger.tx.events.add(ledger.now, engine.actor, "unretire", None, record)
                    record.retired, count = False, count + 1
                    for store in ledger.stores.values():
                        if store.in_service:
                            unread = NOT_MADE._replace(state=CopyState.UNVERIFIED)
                            record.copies[store.id] = unread
        with engine.catalog.write() as tx:
            for folder in selection.folders:
                tx.objects.readmit_path(folder)
            for store_id in tx.stores.all():
                tx.stores.update(store_id, needs_inventory=True)
    return count


def _refuse_inside_retired_folder(engine: Engine, selection: Selection) -> None:
    with engine.catalog.read() as tx:
        retired = tx.objects.retired_paths()
    for folder in selection.folders:
        for outer in retired:
            if is_under(folder, outer) and not is_under(outer, folder):
                raise BadInput(
                    f"{shown(folder)} lies in a folder that was retired as a whole. "
                    f"Run `auditd retire --undo {shell_word(outer or b'.')}`."
                )
