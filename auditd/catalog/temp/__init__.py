"""Private databases that keep one job's working lists out of memory."""

from auditd.catalog.temp.scratch import Scratch, Unread
from auditd.catalog.temp.source_files import SourceFile, Transfer, transfer
from auditd.catalog.temp.staging import Claim, Contradiction, Line, Staging, staged

__all__ = [
    "Claim",
    "Contradiction",
    "Line",
    "Scratch",
    "SourceFile",
    "Staging",
    "Transfer",
    "Unread",
    "staged",
    "transfer",
]
