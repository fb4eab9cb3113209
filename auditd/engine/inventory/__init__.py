"""Listing the stores: what is new, gone, moved or changed."""

from auditd.engine.inventory.admitting import Inventoried
from auditd.engine.inventory.arrivals import common_move, release_move, undecided_moves
from auditd.engine.inventory.comparing import catalog_name_within, note_unrecorded
from auditd.engine.inventory.listing import inventory, inventory_due, inventory_paths, needs_listing
from auditd.engine.inventory.notices import UNDONE, UNFINISHED, describe, may_concern

__all__ = [
    "UNDONE",
    "UNFINISHED",
    "Inventoried",
    "catalog_name_within",
    "common_move",
    "describe",
    "inventory",
    "inventory_due",
    "inventory_paths",
    "may_concern",
    "needs_listing",
    "note_unrecorded",
    "release_move",
    "undecided_moves",
]
