"""`auditd purge`: the one command that destroys data.

The decision is recorded first, with what each store must delete. So a kill, or a disk that is
away, leaves work that any later run finishes, and never a file that a repair would bring back.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from auditd.catalog.records import THERE, Fate, Outcome, Record, StoreRecord
from auditd.catalog.tables import Erasure, Transaction
from auditd.engine.changes.accepting import deciding
from auditd.engine.changes.kin import MOST_NAMES, Kin
from auditd.engine.context import Engine, sole_lister
from auditd.engine.fleet import guarded, probe
from auditd.engine.inventory import inventory, release_move, undecided_moves
from auditd.engine.ledger import Ledger, writing
from auditd.engine.paths import Selection, at, locate, outermost
from auditd.engine.placement import Placer
from auditd.engine.repair import erase
from auditd.engine.tasks import Kept, ListRemnants
from auditd.errors import BadInput
from auditd.names import forms_of, key_of, shown

_SYSTEM = "it is a system folder, which auditd does not enter; delete it by hand"


@dataclass(slots=True)
class OnStore:
    found: Counter[Kept] = field(default_factory=Counter)
    found_bytes: int = 0
    deleted: int = 0
    deleted_bytes: int = 0
    left: int = 0  # paths of which it may still hold something
    unasked: str | None = None  # why it could not be looked at
    cannot_delete: str | None = None  # known beforehand


@dataclass(slots=True)
class Purged:
    """Each list has the first names, and the counts are whole."""

    objects: int = 0
    size: int = 0
    paths: list[bytes] = field(default_factory=list)
    unrecorded: list[bytes] = field(default_factory=list)  # all of them, found only on the stores
    back: set[int] = field(default_factory=set)  # objects that were purged, and are on a store
    stores: dict[str, OnStore] = field(default_factory=dict)
    not_deleted: list[tuple[str, bytes, str]] = field(default_factory=list)  # store, path, why
    twins: list[bytes] = field(default_factory=list)  # other paths that hold or held these bytes
    reused: list[bytes] = field(default_factory=list)  # earlier names, which other files have now
    retired_stores: list[str] = field(default_factory=list)
    replaced_stores: list[str] = field(default_factory=list)  # whose old disks may hold them

    @property
    def complete(self) -> bool:
        return not any(store.left for store in self.stores.values())


def purge(engine: Engine, typed: Sequence[bytes], reason: str, dry_run: bool = True) -> Purged:
    paths = outermost([locate(engine, path, surely=True) for path in typed])
    if b"" in paths:
        raise BadInput("That is the whole collection. Name the files or folders to purge.")
    if not reason.strip():
        raise BadInput("--reason is empty. Say why: it is kept with the record.")
    probe(engine)
    selection, result = at(engine, paths), Purged()
    holders = _survey(engine, paths, selection, result)
    _refuse_unknown(engine, paths, result)
    # A file that a store lacks may have been renamed there, which only a listing shows.
    if lacking := [
        store for store in engine.online() if _lacks_some(engine, store, selection, result)
    ]:
        inventory(engine, lacking)
    _count(engine, selection, result)
    if dry_run:
        return result
    with sole_lister(engine, engine.stores()), deciding(engine):
        _add_unrecorded(engine, result.unrecorded)
        with engine.catalog.write() as tx:
            for store in tx.stores.all().values():
                if not store.retired and result.stores[store.name].unasked:
                    tx.erasures.note_unseen(store, selection.folders, engine.clock())
        for ids in selection.pages(engine, retired=None):
            with writing(engine) as ledger:
                _end(engine, ledger, ids, reason, holders, result.back)
    for store in (store for store in engine.online() if store.id in holders):
        done = erase(engine, store, selection.pages(engine, retired=True), whatever_is_there=True)
        result.stores[store.name].deleted, result.stores[store.name].deleted_bytes = done
    _note_what_is_left(engine, selection, result)
    return result


def _survey(
    engine: Engine, paths: tuple[bytes, ...], selection: Selection, result: Purged
) -> set[int]:
    """Looks at every store, and gives the ids of those that answered."""
    answered, unrecorded = set(), dict[bytes, None]()
    forms = tuple(form for path in paths for form in forms_of(path))
    for store in engine.stores():
        if store.retired:
            result.retired_stores.append(store.name)
            continue
        found = result.stores[store.name] = OnStore()
        if not engine.usable(store) and not (store.idle and store.name in engine.config.stores):
            found.unasked = f"it is {store.state}"
            continue
        if not engine.writable(store):
            found.cannot_delete = "it is read-only"
        elif not engine.config.stores[store.name].can.delete:
            found.cannot_delete = "only its own administrator can delete there"
        with guarded(engine, store) as guard, engine.progress(f"Listing {store.name}", 0):
            for all_ in engine.executor.stream(
                ListRemnants(store.name, engine.identity(store), forms)
            ):
                page = [remnant for remnant in all_ if selection.covers(remnant.path)]
                result.not_deleted += [(store.name, x.path, _SYSTEM) for x in page if not x.kept]
                named = [remnant for remnant in page if remnant.kept]
                found.found.update(remnant.kept for remnant in page if remnant.kept)
                found.found_bytes += sum(remnant.size for remnant in named)
                with engine.catalog.read() as tx:
                    records = tx.objects.named(remnant.path for remnant in named)
                known = {key_of(record.path) for record in records}
                result.back |= {record.id for record in records if record.ending is Fate.PURGED}
                unrecorded |= {x.path: None for x in named if key_of(x.path) not in known}
        if guard.error:
            found.unasked = str(guard.error)
        if engine.usable(store):
            answered.add(store.id)
    result.unrecorded = list(unrecorded)
    return answered


def _lacks_some(engine: Engine, store: StoreRecord, selection: Selection, result: Purged) -> bool:
    found = result.stores[store.name]
    return not found.unasked and found.found[Kept.FILE] < selection.amount_on(engine, store).number


def _refuse_unknown(engine: Engine, paths: tuple[bytes, ...], result: Purged) -> None:
    with engine.catalog.read() as tx:
        for path in paths:
            on_a_store = any(map(Selection({}, (path,)).covers, result.unrecorded))
            if not (on_a_store or tx.objects.any_below(path, retired=None)):
                raise BadInput(
                    f"Neither the catalog nor a store has {shown(path)}. Give the path from the "
                    "root of the stores. Nothing was deleted."
                )


def _records(engine: Engine, selection: Selection) -> Iterator[tuple[Transaction, list[Record]]]:
    for ids in selection.pages(engine, retired=None):
        with engine.catalog.read() as tx:
            yield tx, list(tx.objects.load(ids).values())


def _count(engine: Engine, selection: Selection, result: Purged) -> None:
    any_versions = any(store.found[Kept.VERSION] for store in result.stores.values())
    stores, kin, since = engine.stores(), Kin(engine, selection, any_versions), math.inf
    for tx, records in _records(engine, selection):
        ids = [record.id for record in records]
        owed = {store.id: tx.erasures.among(store.id, ids) for store in stores if not store.retired}
        unfinished = result.back.intersection(ids).union(*owed.values())
        fresh = [r for r in records if r.ending is not Fate.PURGED or r.id in unfinished]
        result.objects += len(fresh)
        result.size += sum(record.size for record in fresh)
        result.paths += [record.path for record in fresh][: MOST_NAMES - len(result.paths)]
        for store in (store for store in stores if not store.retired):
            if result.stores[store.name].unasked:
                held = (r.id in owed[store.id] or _may_hold(tx, r, store) for r in records)
                result.stores[store.name].left += sum(held)
        kin.look_for(tx, records)
        since = min([since, *(record.first_seen_at for record in records)])
    result.objects += len(result.unrecorded)
    result.twins, result.reused = list(kin.twins)[:MOST_NAMES], list(kin.reused)[:MOST_NAMES]
    with engine.catalog.read() as tx:
        swaps = (e for e in tx.events.of(None) if e.action == "replace" and e.at >= since)
        result.replaced_stores = sorted({event.store for event in swaps if event.store})


def _may_hold(tx: Transaction, record: Record, store: StoreRecord) -> bool:
    """By the catalog: a file, or something that a repair put in quarantine or an older version."""
    if not store.idle and (tx.settings.get("restored_at") or 0) >= (store.inventoried_at or 0):
        return True  # this catalog has never listed it
    copy = record.copies.get(store.id)
    if store.id in record.leftovers or (
        copy and (copy.saw in THERE or copy.mtime_ns or copy.claimed_at)
    ):
        return True
    last = [event.action for event in tx.events.of(record.id) if event.store == store.name][-1:]
    return last not in ([], ["erase"])


def _add_unrecorded(engine: Engine, names: list[bytes]) -> None:
    """So that these too have a record of who deleted them, and why."""
    for start in range(0, len(names), MOST_NAMES):
        with writing(engine) as ledger:
            page = {key_of(name): name for name in names[start : start + MOST_NAMES]}
            for record in ledger.tx.objects.named(page.values()):
                page.pop(key_of(record.path), None)
            new = [
                Record(0, name, 0, None, ledger.now, placed=True, retired=True)
                for name in page.values()
            ]
            ledger.tx.objects.add(new)


def _end(
    engine: Engine, ledger: Ledger, ids: list[int], reason: str, asked: set[int], back: set[int]
) -> None:
    tx, placer = ledger.tx, Placer(engine, ledger.stores)
    for old, new in undecided_moves(ledger, ids):
        release_move(ledger, placer, old, new)
    stores = [store for store in ledger.stores.values() if not store.retired]
    owed = {store.id: tx.erasures.among(store.id, ids) for store in stores}
    for record in ledger.load(ids):
        holders = [s.id for s in stores if s.id in asked or _may_hold(tx, record, s)]
        resumed = any(record.id in rows for rows in owed.values())
        if (
            record.ending is not Fate.PURGED
            or record.questions
            or (record.id in back and not resumed)
        ):
            digest = record.sha256 and record.sha256.hex()
            tx.events.add(
                ledger.now, engine.actor, "purge", None, record, reason=reason, old_sha256=digest
            )
            ledger.end_version(record, Fate.PURGED, Outcome.PURGED)
        for store_id in holders:
            left = record.leftovers.get(store_id)
            if left:
                record.leftovers[store_id] = left._replace(moved=False)
                tx.erasures.put(
                    [Erasure(store_id, record.id, left.name or record.path, *left[1:4])]
                )
            elif record.id not in owed[store_id]:
                tx.erasures.put([Erasure(store_id, record.id, record.path)])


def _note_what_is_left(engine: Engine, selection: Selection, result: Purged) -> None:
    stores = [store for store in engine.stores() if not store.retired]
    result.retired_stores = [store.name for store in engine.stores() if store.retired]
    unentered = Counter(name for name, _, _ in result.not_deleted)
    for name, found in result.stores.items():
        found.left = unentered[name]
    for tx, records in _records(engine, selection):
        for store in stores:
            for row in tx.erasures.among(store.id, [record.id for record in records]).values():
                found = result.stores[store.name]
                found.left += 1
                why = (
                    row.problem
                    or f"{found.unasked or 'it stopped answering'}; it is purged when it is back"
                )
                if len(result.not_deleted) < MOST_NAMES:
                    result.not_deleted.append((store.name, row.name, why))
