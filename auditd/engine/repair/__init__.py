"""Writing good bytes where they are owed, and keeping what they replace."""

from auditd.engine.repair.old_versions import search_due, search_new_faults, search_old_versions
from auditd.engine.repair.quarantine import Quarantine, copy_out, empty
from auditd.engine.repair.rounds import Intended, intentions, repair
from auditd.engine.repair.sources import Rules
from auditd.engine.repair.writer import Repaired

__all__ = [
    "Intended",
    "Quarantine",
    "Repaired",
    "Rules",
    "copy_out",
    "empty",
    "intentions",
    "repair",
    "search_due",
    "search_new_faults",
    "search_old_versions",
]
