"""A status in words: is the collection safe, and must anybody do anything?"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from auditd.catalog.records import CopyState, FaultKind, Hold, Record, StoreState
from auditd.catalog.sqlite import network_file_system
from auditd.catalog.tables import FaultFilter
from auditd.config import Config
from auditd.engine import brake, budget
from auditd.engine.backup import last_snapshot, snapshot_failure
from auditd.engine.context import Engine
from auditd.engine.inventory import UNDONE, catalog_name_within, common_move, describe
from auditd.engine.status.summary import Status, StoreStatus
from auditd.names import shell_word, shown
from auditd.stores.kinds import kind_of
from auditd.units import counted, counted_copies, show_duration, show_size


@dataclass(frozen=True, slots=True)
class Advice:
    text: str
    urgent: bool = True  # otherwise only worth knowing


def verdict(status: Status) -> str:
    objects = counted(status.objects.number, "object")
    fewest = min(status.by_good_copies, default=0)
    if status.lost:
        return f"NOT SAFE: {status.lost:,} of {objects} lost, with no good copy left."
    if status.damaged:
        return f"DAMAGE: {counted_copies(status.damaged)} to mend or settle, among {objects}."
    if status.exit_code:
        return f"UNSURE: no damage is known in {objects}, but some work could not be done."
    if not status.objects.number:
        return "EMPTY: no file is recorded yet."
    if fewest < 2:
        few = sum(number for good, number in status.by_good_copies.items() if good < 2)
        which = objects if few == status.objects.number else f"{few:,} of {objects}"
        return f"AT RISK: {which} without a second good copy. No damage is known."
    copies = f"{fewest}{'' if len(status.by_good_copies) == 1 else ' or more'} good copies"
    return f"SAFE: {objects} ({show_size(status.objects.size)}), each with {copies}."


def advise(engine: Engine, status: Status) -> list[Advice]:
    """The most urgent first."""
    found = [*_on_the_whole(engine, status), *_on_damage(engine, status)]
    for store in status.stores:
        if store.state is not StoreState.RETIRED:
            found += _on_health(status, store)
            if store.waits_for_budget:
                found.append(Advice(budget.explanation(engine, status.spend, store.record)))
            found += _on_work(engine, store)
            found += _on_snapshots(engine, store)
    found += [Advice(text, urgent=False) for text in catalog_warnings(engine.config)]
    return sorted(found, key=lambda advice: not advice.urgent)


def catalog_warnings(config: Config) -> Iterator[str]:
    if not config.catalog_is_file:
        return
    if kind := network_file_system(Path(config.catalog)):
        yield (
            f"The catalog is on a network share ({kind}), where SQLite's locks cannot be trusted "
            "and two hosts can corrupt it. Move it to a local disk."
        )
    for name, store in config.stores.items():
        if store.can.open_by_path and catalog_name_within(config.catalog, store.url):
            yield (
                f"The catalog lies inside the store {name}, so one disk's failure takes both. "
                "It is not taken up as an object. Move it out, and set `catalog`."
            )


def settling(record: Record, store_id: int, store: str) -> str:
    """What ends the fault of a damaged copy."""
    copy, word = record.copies[store_id], shell_word(record.path)
    accept = f"`auditd accept {word} --from {store}`"
    if copy.hold is Hold.MOVE:
        return f"Keep the move with {accept}, or restore this path with `auditd repair {word}`."
    if copy.hold is Hold.VERSION:
        return (
            "A new OCFL version rewrites this file, so it is never repaired by itself. Take the "
            f"version up with `auditd import` of the object's folder on {store}, or with {accept}. "
            f"If it is damage, run `auditd repair {word}`."
        )
    if record.discredited:
        return (
            "The recorded content fails an imported digest, so the damage is older than auditd, "
            f"or the manifest is out of date. Keep this content with {accept}, or put a matching "
            "file back and accept that."
        )
    if record.only_imported:
        return (
            "No copy has matched the imported digest. Put a matching file on any store and run "
            f"`auditd inventory`, or keep this content with {accept}."
        )
    if record.sha256 is None:
        return f"Compare the copies. If the one on {store} is right, run {accept}."
    if copy.state in (CopyState.CHANGED, CopyState.CONFLICT):
        if record.lost or not record.good_copies:
            return f"Keep this content with {accept}, or put the old file back."
        if copy.state is CopyState.CONFLICT:
            return f"Keep this content with {accept}, or name a store whose copy is good instead."
        return f"Keep this content with {accept}, or undo it with `auditd repair {word}`."
    if record.lost:
        return f"Put a good file back on any store, or give it up with `auditd retire {word}`."
    return f"`auditd repair {word}` mends it."


def when_lost(record: Record) -> str:
    return (
        "Put a good file back on any store and run `auditd inventory`, or give it up with "
        f"`auditd retire {shell_word(record.path)}`."
    )


def _on_the_whole(engine: Engine, status: Status) -> Iterator[Advice]:
    if status.lost:
        with engine.catalog.read() as tx:
            lost = tx.faults.page(FaultFilter(kinds=[FaultKind.LOST], only_open=True), limit=3)
        names = ", ".join(shown(fault.path or b"") for fault in lost)
        yield Advice(
            f"Lost: {names}{' and more' if status.lost > len(lost) else ''}. `auditd faults --open "
            "--kind lost` lists all. Put a good file back on any store and run `auditd inventory`, "
            "or give one up with `auditd retire PATH`."
        )
    for name in status.unenrolled:
        yield Advice(f"{name} is configured but not enrolled. Run `auditd init`.")
    serving = [store for store in status.stores if store.record.in_service]
    if serving and all(store.record.inventory_tried_at is None for store in serving):
        yield Advice("Start with `auditd run`, or `auditd run --once`.")
    elif len(serving) == 1:
        yield Advice(
            "With one store, damage can be found but not mended. Add another to the "
            "configuration, and run `auditd init`.",
            urgent=False,
        )


def _on_health(status: Status, store: StoreStatus) -> Iterator[Advice]:
    name, record = store.name, store.record
    away = show_duration(max(status.at - (record.answered_at or status.at), 0))
    if store.state is StoreState.PAUSED:
        text = f"{name} is paused, so its copies are not audited. `auditd store resume {name}`."
        yield Advice(text, urgent=False)
    elif store.url is None:
        yield Advice(
            f"{name} is no longer in the configuration. Put it back, or run "
            f"`auditd store retire {name}`."
        )
    elif store.state is StoreState.UNREACHABLE:
        step = "Check the network and the credentials, then run `auditd probe`."
        if kind_of(store.url).can.open_by_path:
            step = f"Mount it and run `auditd probe`; for a new one, `auditd store replace {name}`."
        yield Advice(f"{name} is unreachable (last answer {away} ago): {record.problem}. {step}")
    elif store.state is StoreState.DEAD:
        spare = next((s.name for s in status.stores if s.record.stands_in_for == record.id), None)
        yield Advice(
            f"{name} is dead, and last answered {away} ago."
            + (f" The spare {spare} has taken its place." if spare else "")
            + f" Put in a new one and run `auditd store replace {name}`, or do without it: "
            f"`auditd store retire {name}`."
        )


def _on_damage(engine: Engine, status: Status) -> Iterator[Advice]:
    for store in status.stores:
        if store.braked:
            yield Advice(brake.explanation(store.record))
        if store.moved:
            yield Advice(_on_moves(engine, store))
    for state, words in ((CopyState.CHANGED, "changed"), (CopyState.CONFLICT, "in conflict")):
        stores = [store for store in status.stores if store.copies[state]]
        for record in _examples(engine, stores[0], [state])[:1] if stores else ():
            count, first = sum(store.copies[state] for store in stores), stores[0]
            yield Advice(
                f"{counted_copies(count)} {words} on {_names(stores)}"
                f"{':' if count == 1 else ', such as'} {shown(record.path)} on {first.name}. "
                + settling(record, first.record.id, first.name)
            )
    for hold in (Hold.IMPORT, Hold.VERSION):
        yield from _on_held(engine, status, hold)
    broken = [CopyState.MISSING, CopyState.CORRUPT, CopyState.UNREADABLE]
    counts = {s.name: sum(s.copies[state] for state in broken) - s.moved for s in status.stores}
    mendable = [
        store
        for store in status.stores
        if counts[store.name] > 0
        and not store.braked
        and not all(_beyond_repair(r, store) for r in _examples(engine, store, broken))
    ]
    for writable, step in (
        (True, "`auditd repair` mends each that has a good copy elsewhere"),
        (False, "That is read-only: put good files back by hand, and run `auditd inventory`"),
    ):
        if stores := [store for store in mendable if engine.writable(store.record) == writable]:
            yield Advice(
                f"{counted_copies(sum(counts[store.name] for store in stores))} missing, corrupt "
                f"or unreadable on {_names(stores)} (`auditd faults --open`). {step}."
            )


def _on_held(engine: Engine, status: Status, hold: Hold) -> Iterator[Advice]:
    """One example of the corrupt copies that repair leaves to a person."""
    for store in status.stores:
        store_id = store.record.id
        with engine.catalog.read() as tx:
            records = tx.objects.load(tx.copies.held(store_id, 0, hold)).values()
        for record in records:
            if record.copies[store_id].state is CopyState.CORRUPT:
                step = settling(record, store_id, store.name)
                yield Advice(f"{shown(record.path)} is corrupt on {store.name}. {step}")
                return


def _beyond_repair(record: Record, store: StoreStatus) -> bool:
    return record.lost or record.copies[store.record.id].hold in (Hold.IMPORT, Hold.VERSION)


def _examples(engine: Engine, store: StoreStatus, states: list[CopyState]) -> list[Record]:
    with engine.catalog.read() as tx:
        return list(tx.objects.load(tx.copies.in_states(store.record.id, 0, states)).values())


def _names(stores: list[StoreStatus]) -> str:
    return ", ".join(store.name for store in stores)


def _on_moves(engine: Engine, store: StoreStatus) -> str:
    with engine.catalog.read() as tx:
        ids = tx.copies.held(store.record.id, 0, Hold.MOVE)[:1]
        olds, news = tx.objects.load(ids), tx.objects.moved_from(ids)
    text = f"{store.name}: {counted(store.moved, 'file')} likely moved."
    for new in news[:1]:
        paths = (olds[ids[0]].path, new.path)
        before, after = common_move(*paths) if store.moved > 1 else paths
        word = shell_word(before)
        text += (
            f" {shown(before)} is now {shown(after)}. Keep the move with `auditd accept {word} "
            f"--from {store.name}`, or bring the old path back with `auditd repair {word}`."
        )
    return text


def _on_snapshots(engine: Engine, store: StoreStatus) -> Iterator[Advice]:
    with engine.catalog.read() as tx:
        attempt = last_snapshot(tx, store.record)
    if attempt.problem:
        yield Advice(snapshot_failure(store.record, attempt), urgent=False)


def _on_work(engine: Engine, store: StoreStatus) -> Iterator[Advice]:
    name, copies = store.name, store.copies
    if store.troubled or store.lacking:
        with engine.catalog.read() as tx:
            records = tx.objects.load(tx.copies.troubled(store.record.id, 0)[:50]).values()
        cases = {
            (copy.hold is Hold.NAME): f", such as {shown(record.path)}: {copy.problem}"
            for record in reversed(records)
            if (copy := record.copies.get(store.record.id))
        }
        if store.troubled:
            text = f"{name}: {counted_copies(store.troubled)} could not be checked or made"
            yield Advice(f"{text}{cases.get(False, '')}.")
        if store.lacking:
            text = f"{name} cannot hold {counted(store.lacking, 'name')}{cases.get(True, '')}."
            yield Advice(text, urgent=False)
    if store.overdue:
        text = f"{name}: {counted_copies(store.overdue)} not audited for more than a cycle."
        live = store.state is StoreState.ONLINE and not store.waits_for_budget
        yield Advice(text + " Is `auditd run` running?" * live, urgent=live)
    for notice in store.notices:
        yield Advice(f"{name}: {describe(notice)}.", urgent=notice.kind in UNDONE)
    to_make = copies[CopyState.PENDING] - store.lacking
    if to_make > 0 and store.state is StoreState.ONLINE:
        text = f"{name}: {counted_copies(to_make)} to be made by `auditd run` or `auditd repair`."
        if not engine.writable(store.record):
            text = f"{name} is read-only, and lacks {counted(to_make, 'recorded version')}."
        yield Advice(text, urgent=False)
    if copies[CopyState.COLD]:
        text = f"{name}: {counted_copies(copies[CopyState.COLD])} in cold storage, and not read."
        yield Advice(text, urgent=False)
