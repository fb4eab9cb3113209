"""What one listing of one store showed, kept on disk so that memory stays flat."""

import mmap
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from auditd.catalog.records import Copy
from auditd.catalog.sql import PAGE


class Unread(NamedTuple):
    """A listed file that is new, or not as the catalog remembers it."""

    name: bytes
    size: int
    mtime_ns: int
    cold: bool
    object_id: int | None
    tag: str | None = None


class Scratch:
    def __init__(self, last_id: int) -> None:
        self._last_id = last_id
        with tempfile.TemporaryFile() as file:
            # Written out, not sparse: a full disk then fails here, and not with a bus error.
            for _ in range(last_id // (8 * mmap.PAGESIZE) + 1):
                file.write(bytes(mmap.PAGESIZE))
            file.flush()
            self._seen = mmap.mmap(file.fileno(), 0)
        # An empty name gives a private database that spills to a file with no name.
        self._db = sqlite3.connect("")
        self._db.create_function("leaf", 1, _leaf)
        self._db.executescript(
            "CREATE TABLE unread (name BLOB UNIQUE, size, mtime_ns, cold, object_id, tag);"
            "CREATE TABLE vanished (size, mtime_ns, PRIMARY KEY (size, mtime_ns));"
        )

    def see(self, object_id: int) -> None:
        if object_id <= self._last_id:
            self._seen[object_id >> 3] |= 1 << (object_id & 7)

    def saw(self, object_id: int) -> bool:
        return object_id <= self._last_id and bool(
            self._seen[object_id >> 3] >> (object_id & 7) & 1
        )

    def seen_through(self, after: int) -> int:
        """The end of the run of seen ids that follows `after`. With no such run, `after`."""
        while self.saw(after + 1):
            whole_byte = after & 7 == 7 and self._seen[(after + 1) >> 3] == 0xFF
            after += 8 if whole_byte else 1
        return after

    def add(self, files: Sequence[Unread]) -> None:
        self._db.executemany("INSERT OR IGNORE INTO unread VALUES (?, ?, ?, ?, ?, ?)", files)

    def holds(self, name: bytes) -> bool:
        return bool(self._db.execute("SELECT 1 FROM unread WHERE name = ?", (name,)).fetchone())

    def assign(self, name: bytes, object_id: int) -> None:
        self._db.execute("UPDATE unread SET object_id = ? WHERE name = ?", (object_id, name))
        self.see(object_id)

    def pages(self) -> Iterator[list[Unread]]:
        query = "SELECT rowid, * FROM unread WHERE rowid > ? ORDER BY rowid LIMIT ?"
        after = 0
        while rows := self._db.execute(query, (after, PAGE)).fetchall():
            yield [Unread._make(row[1:]) for row in rows]
            after = rows[-1][0]

    def bytes_unread(self) -> int:
        return int(self._db.execute("SELECT total(size) FROM unread WHERE NOT cold").fetchone()[0])

    def note_vanished(self, size: int | None, mtime_ns: int | None) -> None:
        self._db.execute("INSERT OR IGNORE INTO vanished VALUES (?, ?)", (size, mtime_ns))

    def looks_moved(self, file: Unread) -> bool:
        """A move by copying gives a new time, so the size must do, unless the file is empty."""
        query = "SELECT 1 FROM vanished WHERE size = ? AND (size > 0 OR mtime_ns = ?)"
        return bool(self._db.execute(query, (file.size, file.mtime_ns)).fetchone())

    def like(self, name: bytes, copy: Copy) -> list[bytes]:
        """New files with the copy's size and time, and its inode or else the end of its name."""
        self._db.execute(
            "CREATE TABLE IF NOT EXISTS arrivals AS SELECT name, size, mtime_ns, tag, "
            "leaf(name) AS leaf FROM unread WHERE object_id IS NULL"
        )
        column, value = ("tag", copy.tag) if copy.tag else ("leaf", _leaf(name))
        self._db.execute(
            f"CREATE INDEX IF NOT EXISTS by_{column} ON arrivals ({column}, size, mtime_ns)"
        )
        query = f"SELECT name FROM arrivals WHERE {column} = ? AND size = ? AND mtime_ns = ?"
        return [row[0] for row in self._db.execute(query, (value, copy.size, copy.mtime_ns))]

    def close(self) -> None:
        self._db.close()
        self._seen.close()


def _leaf(name: bytes) -> bytes:
    return name.rpartition(b"/")[2]
