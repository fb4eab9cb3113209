"""`auditd export` and `auditd restore`."""

from auditd.engine.export.evidence import Export
from auditd.engine.export.giving_back import give_back
from auditd.engine.export.output import checked, whole_file

__all__ = ["Export", "checked", "give_back", "whole_file"]
