"""`auditd doctor`."""

from auditd.engine.doctor.checks import Section, examine

__all__ = ["Section", "examine"]
