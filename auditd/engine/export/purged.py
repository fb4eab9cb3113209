"""Selecting purged objects too, whose histories outlive them."""

from collections.abc import Iterator, Sequence

from auditd.catalog.records import Fate
from auditd.engine.context import Engine
from auditd.engine.paths import Selection, pages_under, readings_of, select
from auditd.names import is_under


def with_purged(engine: Engine, typed: Sequence[bytes]) -> tuple[Selection, list[bytes]]:
    """The live objects, and the paths at or below which purged ones are wanted."""
    live: list[bytes] = []
    paths: set[bytes] = set()
    for text in typed:
        for path in readings_of(engine, text) if text else ():
            with engine.catalog.read() as tx:
                alive = tx.objects.any_below(path)
            if alive or any(purged_pages(engine, [path])):
                paths.add(path)
                live += [text] * alive
                break
        else:
            live.append(text)  # `select` says what is wrong with it
    outermost = [p for p in sorted(paths) if not any(q < p and is_under(p, q) for q in paths)]
    return select(engine, live), outermost


def purged_pages(engine: Engine, paths: Sequence[bytes]) -> Iterator[list[int]]:
    for path in paths:
        for ids in pages_under(engine, path, retired=True):
            with engine.catalog.read() as tx:
                records = tx.objects.load(ids).values()
            if purged := [record.id for record in records if record.ending is Fate.PURGED]:
                yield purged
