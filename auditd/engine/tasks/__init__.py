"""The work that touches stores. It runs in workers, sees no catalog, and only reports."""

from auditd.engine.tasks.check import (
    MOST_FAILURES_IN_A_ROW,
    Check,
    CheckCopies,
    Checks,
    Finding,
    Found,
    parsed,
    spelled,
)
from auditd.engine.tasks.files import FetchFile, ListOwn, PutOwn, RehearseWrite, RemoveOwn
from auditd.engine.tasks.identity import (
    DAMAGED_MARKER,
    Identity,
    Marker,
    Opener,
    RemoveMarker,
    Survey,
    SurveyStore,
    WriteMarker,
    read_marker,
)
from auditd.engine.tasks.look import Listed, ListFiles, ListStore, ProbeStore
from auditd.engine.tasks.prove import ProveCopies
from auditd.engine.tasks.vault import Searched, SearchVersions, ThawCopies
from auditd.engine.tasks.worker import CLEAN_UP_SECONDS, Watched
from auditd.engine.tasks.write import (
    FAILING,
    UNTRIED,
    SweepStore,
    Write,
    WriteCopies,
    WriteOutcome,
    Written,
)

__all__ = [
    "CLEAN_UP_SECONDS",
    "DAMAGED_MARKER",
    "FAILING",
    "MOST_FAILURES_IN_A_ROW",
    "UNTRIED",
    "Check",
    "CheckCopies",
    "Checks",
    "FetchFile",
    "Finding",
    "Found",
    "Identity",
    "ListFiles",
    "ListOwn",
    "ListStore",
    "Listed",
    "Marker",
    "Opener",
    "ProbeStore",
    "ProveCopies",
    "PutOwn",
    "RehearseWrite",
    "RemoveMarker",
    "RemoveOwn",
    "SearchVersions",
    "Searched",
    "Survey",
    "SurveyStore",
    "SweepStore",
    "ThawCopies",
    "Watched",
    "Write",
    "WriteCopies",
    "WriteMarker",
    "WriteOutcome",
    "Written",
    "parsed",
    "read_marker",
    "spelled",
]
