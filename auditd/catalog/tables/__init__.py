"""The rows of each table, as one transaction sees them."""

from auditd.catalog.tables.census import Census, SizeClass
from auditd.catalog.tables.copies import (
    CHALLENGE_BYTES,
    MOST_CHALLENGES,
    Copies,
    Known,
    Target,
    keeping_spares,
    spend_challenges,
    with_spares,
)
from auditd.catalog.tables.digests import Digests, Imported
from auditd.catalog.tables.faults import Ending, FaultFilter, Faults
from auditd.catalog.tables.logs import AppliedPlan, Events, ExposureLog, Notices, Plans
from auditd.catalog.tables.objects import Objects
from auditd.catalog.tables.stores import Settings, Stores
from auditd.catalog.tables.tallies import NO_STORE, Tallies, Totals
from auditd.catalog.tables.transaction import Transaction

__all__ = [
    "CHALLENGE_BYTES",
    "MOST_CHALLENGES",
    "NO_STORE",
    "AppliedPlan",
    "Census",
    "Copies",
    "Digests",
    "Ending",
    "Events",
    "ExposureLog",
    "FaultFilter",
    "Faults",
    "Imported",
    "Known",
    "Notices",
    "Objects",
    "Plans",
    "Settings",
    "SizeClass",
    "Stores",
    "Tallies",
    "Target",
    "Totals",
    "Transaction",
    "keeping_spares",
    "spend_challenges",
    "with_spares",
]
