"""A plan as JSON and in words, and the disks' record for sharing."""

from auditd.planning.output.document import plan_json
from auditd.planning.output.sharing import CSV_FIELDS, anonymous, csv_rows
from auditd.planning.output.wording import (
    Passage,
    caveats,
    collection_table,
    day,
    dollars,
    evidence_table,
    holdings,
    number,
    odds,
    schedule_table,
    summary,
    verdict,
)

__all__ = [
    "CSV_FIELDS",
    "Passage",
    "anonymous",
    "caveats",
    "collection_table",
    "csv_rows",
    "day",
    "dollars",
    "evidence_table",
    "holdings",
    "number",
    "odds",
    "plan_json",
    "schedule_table",
    "summary",
    "verdict",
]
