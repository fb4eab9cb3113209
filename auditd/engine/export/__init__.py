"""`auditd export`."""

from auditd.engine.export.evidence import Export
from auditd.engine.export.output import checked, whole_file

__all__ = ["Export", "checked", "whole_file"]
