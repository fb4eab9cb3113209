"""Reading every copy within its cycle."""

from auditd.engine.audit.segments import audit_all, audit_due, audit_segments, is_doubted
from auditd.engine.audit.thaw import thaw_copies, thaw_due

__all__ = ["audit_all", "audit_due", "audit_segments", "is_doubted", "thaw_copies", "thaw_due"]
