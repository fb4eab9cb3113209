"""`auditd protect` and `auditd ingest`: making some files safe now, and vouching for each."""

from auditd.engine.intake.ingesting import ingest
from auditd.engine.intake.protecting import protect
from auditd.engine.intake.receipt import Item, ReadBack, Receipt

__all__ = ["Item", "ReadBack", "Receipt", "ingest", "protect"]
