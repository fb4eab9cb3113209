"""Rebuilding the catalog from a snapshot. It is built aside, and put in place when whole."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from auditd.catalog import rebuild, transfer
from auditd.config import Config
from auditd.engine.context import Engine
from auditd.engine.executors import Executor
from auditd.engine.fleet import Kept, compare_serial, kept_on, recognise, treat_as_restored
from auditd.engine.tasks import FetchFile, Identity
from auditd.errors import BadInput
from auditd.formats import snapshot
from auditd.names import to_text
from auditd.stores.base import StoreError, Unreachable


@dataclass(frozen=True, slots=True)
class Restored:
    snapshot: str
    at: float
    objects: int
    skipped: dict[str, str]  # why, by name
    notes: list[str]


def rebuild_catalog(config: Config, executor: Executor, source: str) -> Restored:
    """`source` is a store's name, its URL or folder, or a snapshot file."""
    skipped: dict[str, str] = {}
    with rebuild.vacant(config.catalog) as (folder, install):
        for name, path in _candidates(config, executor, source, folder, skipped):
            try:
                header = snapshot.check(path)
                notes = _build(config, executor, folder, path, header, name)
            except snapshot.Unsound as error:
                skipped[name] = str(error)
                continue
            install()
            return Restored(name, header["at"], header["objects"], skipped, notes)
    reasons = "".join(f" {name}: {why}." for name, why in skipped.items())
    raise BadInput(
        f"There is no sound snapshot in {source}.{reasons} Try --from with another store. "
        "Nothing was changed."
    )


def survey_snapshots(config: Config, executor: Executor, source: str) -> list[tuple[Kept, str]]:
    """Each snapshot on a store, with what is wrong with it, or an empty text."""
    store, found = _store_named(config, source), []
    with TemporaryDirectory() as folder:
        for kept in _listed(executor, store):
            try:
                snapshot.check(_fetch(executor, store, kept, Path(folder)))
                found.append((kept, ""))
            except BadInput as error:
                found.append((kept, str(error)))
    return found


def _store_named(config: Config, source: str) -> str:
    if source in config.stores:
        return source
    for name, store in config.stores.items():
        if store.url.rstrip("/") in (source.rstrip("/"), os.path.abspath(source)):
            return name
    raise BadInput(
        f"{source!r} is not a configured store. There are: {', '.join(config.stores)}. "
        "`auditd catalog restore` also takes the path of a snapshot file."
    )


def _candidates(
    config: Config, executor: Executor, source: str, folder: Path, skipped: dict[str, str]
) -> Iterator[tuple[str, Path]]:
    if source not in config.stores and os.path.isfile(source):
        yield source, Path(source)
        return
    store = _store_named(config, source)
    for kept in _listed(executor, store):
        try:
            yield to_text(kept.name), _fetch(executor, store, kept, folder)
        except snapshot.Unsound as error:
            skipped[to_text(kept.name)] = str(error)


@contextmanager
def _asking(store: str) -> Iterator[None]:
    """A store that does not answer is no reason to settle for an older snapshot."""
    try:
        yield
    except Unreachable as error:
        raise Unreachable(f"Cannot read {store}: {error}. Try again, or another store.") from error


def _listed(executor: Executor, store: str) -> list[Kept]:
    with _asking(store):
        return kept_on(executor, store)


def _fetch(executor: Executor, store: str, kept: Kept, folder: Path) -> Path:
    path = folder / "fetched"
    with _asking(store), path.open("wb") as file:
        try:
            file.writelines(executor.stream(FetchFile(store, Identity(None), kept.name)))
        except Unreachable:
            raise
        except StoreError as error:
            raise snapshot.Unsound(f"it cannot be read ({error})") from error
    return path


def _build(
    config: Config, executor: Executor, folder: Path, path: Path, header: dict[str, Any], name: str
) -> list[str]:
    try:
        catalog = rebuild.build(folder, str(header.get("revision")), snapshot.items(path))
    except rebuild.Unusable as error:
        raise snapshot.Unsound(str(error)) from error
    with closing(catalog):
        engine = Engine(config, catalog, executor)
        with catalog.write() as tx:
            now = engine.clock()
            transfer.drop_work_in_hand(tx.connection)
            treat_as_restored(tx, now)
            tx.events.add(now, engine.actor, "restore", snapshot=name, taken_at=header["at"])
        notes = recognise(engine)
        for store in filter(engine.usable, engine.stores()):
            with suppress(StoreError):
                compare_serial(engine, store, restored=True)
        return notes
