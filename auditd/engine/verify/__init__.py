"""Reading copies, and judging what was found."""

from auditd.engine.verify.ocfl import INVENTORY, next_version, split
from auditd.engine.verify.reader import BATCH_BYTES, Ask, Batch, Checked, Reader, serves_others
from auditd.engine.verify.verdicts import judge, matches, rewritten, settle_conflicts, with_stamp

__all__ = [
    "BATCH_BYTES",
    "INVENTORY",
    "Ask",
    "Batch",
    "Checked",
    "Reader",
    "judge",
    "matches",
    "next_version",
    "rewritten",
    "serves_others",
    "settle_conflicts",
    "split",
    "with_stamp",
]
