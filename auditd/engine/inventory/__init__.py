"""Listing the stores: what is new, gone, moved or changed."""

from auditd.engine.inventory.arrivals import common_move, undecided_moves
from auditd.engine.inventory.listing import (
    Inventoried,
    catalog_name_within,
    inventory,
    inventory_due,
    needs_listing,
)
from auditd.engine.inventory.notices import UNDONE, describe

__all__ = [
    "UNDONE",
    "Inventoried",
    "catalog_name_within",
    "common_move",
    "describe",
    "inventory",
    "inventory_due",
    "needs_listing",
    "undecided_moves",
]
