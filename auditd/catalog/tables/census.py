"""What the planner counts: sizes, a sample of objects, and the faults that bear on a rate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Text, and_, case, cast, exists, func, literal, or_, select

from auditd.catalog.records import DAMAGED, Outcome
from auditd.catalog.schema import faults, objects, questions
from auditd.catalog.sql import PAGE
from auditd.catalog.tables.searching import below

_A_PERSONS_DOING = [
    Outcome.ACCEPTED.value,
    Outcome.MOVED.value,
    Outcome.RETIRED.value,
    Outcome.PURGED.value,
]


class SizeClass(NamedTuple):
    folder: int  # its place among the folders that were asked about; -1 for the rest
    number: int
    size: int
    first_id: int


class Damage(NamedTuple):
    path: bytes
    size: int
    last_good_at: float
    detected_at: float
    resolved_at: float | None
    outcome: str | None

    @property
    def window(self) -> tuple[float, float, bytes]:
        """From when, until when and in which folder it happened."""
        # A clock that was set back must not give a window that ends before it begins.
        last_good_at = min(self.last_good_at, self.detected_at - 1e-3)
        return last_good_at, self.detected_at, self.path.rpartition(b"/")[0]


class Census:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def sizes(self, folders: Sequence[bytes]) -> list[SizeClass]:
        """Objects by the first of `folders` that holds them, and by their size's first digit
        and length. This reads every row."""
        whens = [(and_(*below(folder)), number) for number, folder in enumerate(folders)]
        digits = cast(objects.c.size, Text)
        rows = (
            select(
                (case(*whens, else_=-1) if whens else literal(-1)).label("folder"),
                func.length(digits).label("length"),
                func.substr(digits, 1, 1).label("digit"),
                objects.c.size,
                objects.c.id,
            )
            .where(~objects.c.retired)
            .subquery()
        )
        query = select(rows.c.folder, func.count(), func.sum(rows.c.size), func.min(rows.c.id))
        found = self._connection.execute(query.group_by(rows.c.folder, rows.c.length, rows.c.digit))
        return [SizeClass(folder, n, int(size), first) for folder, n, size, first in found]

    def damage(self, store_id: int, since: float) -> Iterator[Damage]:
        """Faults of copies that were once good, apart from what is or may be intended."""
        in_question = exists().where(
            questions.c.object_id == faults.c.object_id, questions.c.store_id == store_id
        )
        query = select(*(faults.c[name] for name in Damage._fields)).where(
            faults.c.store_id == store_id,
            faults.c.kind.in_([state.value for state in DAMAGED]),
            faults.c.last_good_at >= since,
            or_(faults.c.outcome.is_(None), faults.c.outcome.not_in(_A_PERSONS_DOING)),
            faults.c.resolved_at.is_not(None) | ~in_question,
        )
        for row in self._connection.execute(query.execution_options(yield_per=PAGE)):
            yield Damage._make(row)
