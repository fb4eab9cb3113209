"""Sums and lists for reports, metrics and bills."""

from auditd.catalog.queries.period import Holding, Period, Rows, Standing
from auditd.catalog.queries.review import count_open_damage, in_question, open_without_question
from auditd.catalog.queries.traffic import Traffic, last_year
from auditd.catalog.queries.upkeep import Repairs, down_to_last_copy, oldest_verifications, repairs

__all__ = [
    "Holding",
    "Period",
    "Repairs",
    "Rows",
    "Standing",
    "Traffic",
    "count_open_damage",
    "down_to_last_copy",
    "in_question",
    "last_year",
    "oldest_verifications",
    "open_without_question",
    "repairs",
]
