"""Running totals. They make a report cost the same at any size of collection."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from auditd.catalog import schema
from auditd.catalog.records import Amount, CopyState, FaultKind, Level, Record
from auditd.catalog.sql import upsert
from auditd.catalog.tables.searching import below

NO_STORE = 0


@dataclass(frozen=True, slots=True)
class Totals:
    by_good_copies: dict[int, Amount]
    copies: dict[int, dict[CopyState, Amount]]  # by store id
    faults: dict[tuple[int, FaultKind], int]  # ever logged, by store id
    open_faults: dict[tuple[int, FaultKind], int]
    bytes_read: dict[int, int]  # by store id
    changes: int  # grows whenever there may be something new to repair
    by_level: dict[Level, int] = field(default_factory=dict)  # objects

    @property
    def objects(self) -> Amount:
        amounts = self.by_good_copies.values()
        return Amount(sum(a.number for a in amounts), sum(a.size for a in amounts))

    @property
    def lost(self) -> int:
        return self.open_faults.get((NO_STORE, FaultKind.LOST), 0)

    def on(self, store_id: int, *states: CopyState) -> Amount:
        """The copies on a store that are in one of `states`; by default, in any."""
        amounts = [
            amount
            for state, amount in self.copies.get(store_id, {}).items()
            if not states or state in states
        ]
        return Amount(sum(a.number for a in amounts), sum(a.size for a in amounts))


class Tallies:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._deltas: defaultdict[tuple[str, int, str], list[int]] = defaultdict(lambda: [0, 0])

    def count(self, record: Record, sign: int) -> None:
        # SQLite keeps no checksums, so this sum is what shows a flipped bit in a digest.
        sealed = b"%d %b %b" % (record.size, record.sha256 or b"", record.path)
        if record.expected:
            sealed += record.expected.encode()
        self._add("seal", NO_STORE, "", sign, sign * zlib.crc32(sealed))
        if not record.retired:
            self._add("objects", NO_STORE, str(record.good_copies), sign, sign * record.size)
            self._add("levels", NO_STORE, record.level, sign)
        for store_id, copy in record.copies.items():
            self._add("copies", store_id, copy.state, sign, sign * record.size)

    def fault_opened(self, store_id: int | None, kind: str) -> None:
        self._add("faults", store_id or NO_STORE, kind, 1)
        self._add("open_faults", store_id or NO_STORE, kind, 1)

    def fault_closed(self, store_id: int | None, kind: str) -> None:
        self._add("open_faults", store_id or NO_STORE, kind, -1)

    def read(self, store_id: int, size: int) -> None:
        self._add("read", store_id, "", 0, size)

    def changed(self) -> None:
        self._add("changes", NO_STORE, "", 1)

    def _add(self, subject: str, store_id: int, label: str, number: int, size: int = 0) -> None:
        delta = self._deltas[subject, store_id, label]
        delta[0] += number
        delta[1] += size

    def first_difference(self) -> str | None:
        """After `count` of every object: a subject whose kept total is another."""
        counted = {key: tuple(delta) for key, delta in self._deltas.items()}
        self._deltas.clear()
        rows = self._connection.execute(_ALL)
        kept = {(subject, store, label): (n, size) for subject, store, label, n, size in rows}
        for key in sorted(counted.keys() | kept.keys()):
            recounted = key[0] in ("objects", "levels", "copies", "seal")
            if recounted and counted.get(key, (0, 0)) != kept.get(key, (0, 0)):
                return key[0]
        return None

    def flush(self) -> None:
        rows = [
            {"subject": subject, "store_id": store, "label": str(label), "number": n, "size": size}
            for (subject, store, label), (n, size) in self._deltas.items()
            if n or size
        ]
        upsert(self._connection, schema.tallies, rows, adding=("number", "size"))
        self._deltas.clear()

    def totals(self) -> Totals:
        self.flush()
        objects: dict[int, Amount] = {}
        copies: dict[int, dict[CopyState, Amount]] = {}
        faults: dict[str, dict[tuple[int, FaultKind], int]] = {"faults": {}, "open_faults": {}}
        read, levels, changes = {}, {}, 0
        for subject, store_id, label, number, size in self._connection.execute(_ALL):
            if subject == "objects":
                objects[int(label)] = Amount(number, size)
            elif subject == "copies":
                copies.setdefault(store_id, {})[CopyState(label)] = Amount(number, size)
            elif subject == "levels":
                levels[Level(label)] = number
            elif subject == "read":
                read[store_id] = size
            elif subject == "changes":
                changes = number
            elif subject != "seal":
                faults[subject][store_id, FaultKind(label)] = number
        return Totals(
            objects, copies, faults["faults"], faults["open_faults"], read, changes, levels
        )

    def totals_under(self, path: bytes) -> Totals:
        """Counted anew, for one file or folder. Of the faults it has only the open ones."""
        if not path:
            return self.totals()
        objects, copies, faults = schema.objects, schema.copies, schema.faults

        def counted(*keys: Any, joined: Any = objects, where: Any = ~objects.c.retired) -> Any:
            query = select(*keys, func.count(), func.sum(objects.c.size)).select_from(joined)
            rows = self._connection.execute(query.where(where, *below(path)).group_by(*keys))
            return ((*key, Amount(number, int(size))) for *key, number, size in rows)

        held: dict[int, dict[CopyState, Amount]] = {}
        for store_id, state, amount in counted(
            *copies.c["store_id", "state"], joined=objects.join(copies)
        ):
            held.setdefault(store_id, {})[CopyState(state)] = amount
        faulty = objects.join(faults, faults.c.object_id == objects.c.id)
        still_open = {
            (store_id or NO_STORE, FaultKind(kind)): amount.number
            for store_id, kind, amount in counted(
                *faults.c["store_id", "kind"], joined=faulty, where=schema.OPEN
            )
        }
        levels = {Level(level): amount.number for level, amount in counted(objects.c.level)}
        return Totals(dict(counted(objects.c.good_copies)), held, {}, still_open, {}, 0, levels)


_ALL = select(schema.tallies).where((schema.tallies.c.number != 0) | (schema.tallies.c.size != 0))
