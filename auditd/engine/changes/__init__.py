"""What only a person may decide."""

from auditd.engine.changes.decisions import ACCEPTED, accept, retire, retire_digests, unretire

__all__ = ["ACCEPTED", "accept", "retire", "retire_digests", "unretire"]
