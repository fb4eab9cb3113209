"""Digests that came from manifests, each with its origin."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import BindParameter, Connection, bindparam, delete, select

from auditd.catalog.schema import digests, objects
from auditd.catalog.sql import upsert

_IDS: BindParameter[Any] = bindparam("ids", expanding=True)
_IMPORTED = select(digests).where(digests.c.object_id.in_(_IDS)).order_by(*digests.primary_key)
_RECORDED = select(objects.c.id, objects.c.sha256).where(objects.c.id.in_(_IDS))


class Imported(NamedTuple):
    object_id: int
    algorithm: str
    digest: bytes
    origin: str
    mutable: bool  # of a file that is rewritten by design
    imported_at: float
    actor: str


class Digests:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def of(self, ids: Sequence[int]) -> dict[int, dict[str, bytes]]:
        """For each of a page of ids, every digest by algorithm: SHA-256 and the imported ones."""
        found = {
            object_id: {row.algorithm: row.digest for row in rows}
            for object_id, rows in self.imported(ids).items()
        }
        for object_id, sha256 in self._connection.execute(_RECORDED, {"ids": list(ids)}):
            if sha256 is not None:
                found[object_id]["sha256"] = sha256
        return found

    def imported(self, ids: Sequence[int]) -> dict[int, list[Imported]]:
        found: dict[int, list[Imported]] = {object_id: [] for object_id in ids}
        for row in self._connection.execute(_IMPORTED, {"ids": list(ids)}):
            found[row[0]].append(Imported._make(row))
        return found

    def add(self, rows: Sequence[Imported]) -> None:
        upsert(self._connection, digests, [row._asdict() for row in rows])

    def drop(self, object_id: int) -> None:
        self._connection.execute(delete(digests).where(digests.c.object_id == object_id))
