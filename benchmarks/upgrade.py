"""Times the upgrade of a first-format catalog of a million objects, and gives its size.

python benchmarks/upgrade.py
"""

import shutil
import tempfile
import time
from contextlib import closing
from pathlib import Path

from sqlalchemy import text

from auditd.catalog import migrate, sqlite
from auditd.catalog.database import Catalog

OBJECTS = 1_000_000
_ROWS = [
    """INSERT INTO stores (id, name, enrolled_at, health, idle, paused, retired, failures,
        needs_inventory, brake_released_through)
    SELECT column1, column1, 0, 'online', 0, 0, 0, 0, 0, 0 FROM (VALUES (1), (2), (3))""",
    f"""WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {OBJECTS})
    INSERT INTO objects (id, key, good_copies, path, size, sha256, first_seen_at, unsettled, placed,
        lost, retired, challenge, challenge_no)
    SELECT i, randomblob(20), 3, CAST(printf('box-%04d/scan-%07d.tif', i / 1000, i) AS BLOB),
        1000000 + i, randomblob(32), 1.7e9 + 0.5, 0, 1, 0, 0, randomblob(64), 1 FROM n""",
    # One copy in a hundred is still to be made.
    """INSERT INTO copies (object_id, store_id, state, size, mtime_ns, verified_at, proof, asked)
    SELECT objects.id, stores.id, iif((objects.id + stores.id) % 100, 'good', 'pending'), size,
        1700000000123456789, 1.7e9 + 0.5, 'challenge', 1 FROM objects, stores
    ORDER BY objects.id""",
]


def measure(path: Path) -> None:
    engine = sqlite.file_engine(path)
    with engine.begin() as connection:
        migrate.upgrade(connection, "0001")
        for statement in _ROWS:
            connection.execute(text(statement))
    engine.dispose()
    size, began = path.stat().st_size, time.perf_counter()
    sqlite.sync(shutil.copy(path, path.with_name("plain copy")))
    copying, began = time.perf_counter() - began, time.perf_counter()
    with closing(Catalog.open(str(path))) as catalog:
        seconds = time.perf_counter() - began
        print(
            f"upgrade, with its backup: {seconds:.1f} s, {seconds / copying:.1f} times a plain copy"
        )
        # An audit writes every row again, and notes each file's inode.
        with catalog.write() as tx:
            tx.connection.execute(text("UPDATE copies SET tag = 10000000 + object_id"))
            tx.connection.execute(text("UPDATE objects SET challenge_no = 2"))
    print(f"catalog: {size / 1e6:.0f} MB before, {path.stat().st_size / 1e6:.0f} MB after an audit")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch) / "catalog.db")
