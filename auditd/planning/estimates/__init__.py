"""What the fault log says about each store: its rates, their trend, its deaths and disks."""

from auditd.planning.estimates.disk_history import Disk, disks
from auditd.planning.estimates.evidence import Evidence, StoreEvidence, gather
from auditd.planning.estimates.outages import SharedRisk

__all__ = ["Disk", "Evidence", "SharedRisk", "StoreEvidence", "disks", "gather"]
