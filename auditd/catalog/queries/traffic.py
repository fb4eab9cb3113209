"""The exposure log summed by month, which is how providers bill."""

from dataclasses import dataclass

from sqlalchemy import func, select

from auditd.catalog.records import Activity
from auditd.catalog.schema import exposure
from auditd.catalog.tables import Transaction
from auditd.units import YEAR

MONTH = YEAR / 12


@dataclass(frozen=True, slots=True)
class Traffic:
    store_id: int
    activity: Activity
    months_ago: int
    entries: int  # rows of the log
    copies: int
    bytes_read: int
    seconds: float
    bytes_sent: int  # the part of `bytes_read` that left the store


def last_year(tx: Transaction, now: float) -> list[Traffic]:
    """Months count back from `now`. What a clock that ran ahead recorded is in the latest."""
    month = func.floor((now - exposure.c.ended_at) / MONTH).label("month")
    sums = [func.sum(column) for column in exposure.c["copies", "bytes_read", "seconds"]]
    sums.append(func.sum(exposure.c.bytes_read - exposure.c.bytes_proven))
    query = (
        select(exposure.c.store_id, exposure.c.activity, month, func.count(), *sums)
        .where(exposure.c.ended_at > now - YEAR)
        .group_by(exposure.c.store_id, exposure.c.activity, "month")
    )
    return [
        Traffic(store, Activity(kind), max(int(ago), 0), rows, int(n), int(size), spent, int(sent))
        for store, kind, ago, rows, n, size, spent, sent in tx.connection.execute(query)
    ]
