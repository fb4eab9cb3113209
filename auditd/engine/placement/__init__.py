"""Which stores hold a file, and how much room each has."""

from auditd.engine.placement.placer import OWED, Placer
from auditd.engine.placement.refreshing import is_current, refresh
from auditd.engine.placement.room import (
    Outlook,
    held_bytes,
    limit_bytes,
    measure,
    note_growth,
    outlook,
)

__all__ = [
    "OWED",
    "Outlook",
    "Placer",
    "held_bytes",
    "is_current",
    "limit_bytes",
    "measure",
    "note_growth",
    "outlook",
    "refresh",
]
