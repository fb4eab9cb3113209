"""Each new version of an OCFL object rewrites its root inventory and that file's sidecar."""

from auditd.catalog.records import Record
from auditd.catalog.tables import Transaction

INVENTORY = b"inventory.json"
_DECLARATIONS = (b"0=ocfl_object_1.0", b"0=ocfl_object_1.1")


def split(path: bytes) -> tuple[bytes, bytes]:
    """The folder, empty or ending in `/`, and the name."""
    folder, slash, name = path.rpartition(b"/")
    return folder + slash, name


def rewritten_by_design(tx: Transaction, record: Record) -> bool:
    folder, name = split(record.path)
    if name != INVENTORY and not name.startswith(INVENTORY + b"."):
        return False
    declared = tx.objects.named(folder + declaration for declaration in _DECLARATIONS)
    return bool(declared) or any(row.mutable for row in tx.digests.imported([record.id])[record.id])


def may_be_new_version(tx: Transaction, record: Record, size: int | None, edited: bool) -> bool:
    """Of a copy with other bytes. A new inventory is longer; a new sidecar is not."""
    plain_rot = not edited and size == record.size and split(record.path)[1] == INVENTORY
    return not plain_rot and rewritten_by_design(tx, record)


def next_version(version: bytes) -> bytes:
    """Names may be padded with zeros: v009, v010."""
    width = len(version) - 1 if version.startswith(b"v0") else 0
    return b"v" + (b"%d" % (int(version[1:]) + 1)).zfill(width)
