"""Puts back an older version from a bucket, when an object has no good copy anywhere."""

import logging
from collections.abc import Sequence
from typing import Any

from auditd.catalog.records import DAMAGED, Activity, Effort, Record, StoreRecord
from auditd.catalog.tables import FaultFilter, Place
from auditd.engine import brake
from auditd.engine.context import Engine
from auditd.engine.fleet import guarded
from auditd.engine.ledger import writing
from auditd.engine.paths import Selection, earlier_names
from auditd.engine.repair.sources import Rules
from auditd.engine.repair.writer import Repairer
from auditd.engine.tasks import Searched, SearchVersions
from auditd.names import shown, to_text
from auditd.stores.vault import OldName
from auditd.units import DAY

_SEARCH = "version_search"
_OPEN = FaultFilter(only_open=True)


def search_due(engine: Engine, store: StoreRecord) -> bool:
    """Whether a fault has been opened since the last look, or one left over is a day old."""
    if not (engine.config.repair.enabled and _may_keep_versions(engine, store)):
        return False
    with engine.catalog.read() as tx:
        state = tx.settings.get(f"versions_{store.id}") or {}
        return bool(tx.faults.page(_OPEN, _start(engine, state), limit=1))


def search_new_faults(engine: Engine, store: StoreRecord) -> None:
    with engine.catalog.locks.attempt(f"versions-{store.id}") as free:
        if not (free and search_due(engine, store)):
            return
        with engine.catalog.read() as tx:
            state = tx.settings.get(f"versions_{store.id}") or {}
            through = tx.faults.last_id()
        after = _start(engine, state)
        left_at = state.get("left_at") if after else None
        with guarded(engine, store) as guard:
            while True:
                with engine.catalog.read() as tx:
                    faults = tx.faults.page(_OPEN, after)
                if not faults:
                    break
                after = faults[-1].id
                ids = sorted({fault.object_id for fault in faults if fault.object_id})
                if not put_back(engine, store, ids):
                    left_at = left_at or engine.clock()
        if guard.error:
            left_at = left_at or engine.clock()
        with engine.catalog.write() as tx:
            tx.settings.set(f"versions_{store.id}", {"through": through, "left_at": left_at})


def search_old_versions(engine: Engine, selection: Selection | None) -> None:
    """What `auditd repair` does first, for objects that have no good copy."""
    for store in engine.online():
        if selection is None:
            search_new_faults(engine, store)
            continue
        with guarded(engine, store):
            for ids in selection.pages(engine):
                put_back(engine, store, ids, named=True)


def put_back(engine: Engine, store: StoreRecord, ids: Sequence[int], named: bool = False) -> bool:
    """Gives False if a later try might do more. `named` is as for repair: a person asked."""
    if not _may_keep_versions(engine, store):
        return True
    with engine.catalog.read() as tx:
        records, braked = tx.objects.load(ids).values(), frozenset(brake.engaged(tx, engine.config))
    rules, stores, settled = Rules(engine, named=named), engine.stores(), True
    for record in records:
        engine.check_stop()
        if record.good_copies or record.retired or record.sha256 is None:
            continue
        targets = [s for s in stores if s.id not in braked and rules.wants(record, s)]
        if not any(record.copies[s.id].state in DAMAGED for s in targets):
            settled = False  # held for a person, or for a listing
            continue
        with engine.catalog.read() as tx:
            names = [record.name_on(store.id), *(old.path for old in earlier_names(tx, record))]
        for name in names:
            found = _search(engine, store, record, name, record.sha256)
            if found.match is not None:
                settled &= _write(rules, store, record, found.match, targets)
                break
            settled &= not found.problem
    return settled


def _may_keep_versions(engine: Engine, store: StoreRecord) -> bool:
    return engine.usable(store) and engine.config.stores[store.name].can.keep_versions


def _start(engine: Engine, state: dict[str, Any]) -> int:
    left_at = state.get("left_at")
    again = left_at is not None and abs(engine.clock() - left_at) >= DAY
    return 0 if again else int(state.get("through", 0))


def _search(
    engine: Engine, store: StoreRecord, record: Record, name: bytes, sha256: bytes
) -> Searched:
    """The object's history keeps what was found, so that no version is paid for twice."""
    under = {} if name == record.name_on(store.id) else {"under": to_text(name)}
    with engine.catalog.read() as tx:
        earlier = [
            event.detail
            for event in tx.events.of(record.id)
            if (event.action, event.store) == (_SEARCH, store.name)
            and event.detail["sha256"] == sha256.hex()
            and event.detail.get("under") == under.get("under")
        ]
    last = earlier[-1] if earlier else {}
    wrong = frozenset(version for detail in earlier for version in detail["wrong"])
    task = SearchVersions(store.name, engine.identity(store), name, record.size, sha256, wrong)
    found = engine.executor.run(task)
    version = None if found.match is None else found.match.version
    with writing(engine) as ledger:
        if reads := len(found.wrong) + (version is not None):
            effort = Effort(copies=reads, bytes_read=reads * record.size)
            ledger.tx.exposure.add(store.id, Activity.SOURCE, effort, ledger.now)
        if found.wrong or (version, found.problem) != (last.get("version"), last.get("problem")):
            detail = {"version": version, "wrong": found.wrong, "problem": found.problem} | under
            ledger.tx.events.add(
                ledger.now, "auditd", _SEARCH, store.id, record, sha256=sha256.hex(), **detail
            )
            where = f"{store.name}: {shown(name)}"
            if version:
                message = f"{where} has the recorded content in its older version {version}."
                ledger.say(logging.WARNING, _SEARCH, message)
            elif found.problem:
                message = f"{where}: its older versions were not all read: {found.problem}."
                ledger.say(logging.WARNING, _SEARCH, message)
    return found


def _write(
    rules: Rules, source: StoreRecord, record: Record, old: OldName, targets: list[StoreRecord]
) -> bool:
    """Makes one good copy. Ordinary repair spreads it."""
    engine = rules.engine
    for target in targets:
        if engine.usable(target) and engine.writable(target) and not target.needs_inventory:
            repairer = Repairer(engine, target, lambda _: None, Place(source.id, old, record.id))
            with guarded(engine, target):
                repairer.repair([record.id], rules.wants, rules.sources)
            if repairer.total.repaired or repairer.total.made:
                return True
    return not any(map(engine.writable, targets))
