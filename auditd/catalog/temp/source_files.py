"""A folder that is being taken in, kept on disk so that memory stays flat."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

from auditd.catalog.sql import PAGE
from auditd.catalog.temp.staging import Claim, failing_clearly
from auditd.names import composed

_TABLES = """
CREATE TABLE files (
    name PRIMARY KEY, size, mtime_ns, left_out, sha256, problem, seen_again, composed
) WITHOUT ROWID;
CREATE INDEX by_composed ON files (composed);
CREATE TABLE claims (path, algorithm, digest, origin, line, size, mutable);
CREATE INDEX by_path ON claims (path);
"""
_COLUMNS = "name, size, mtime_ns, left_out, sha256, problem"


class SourceFile(NamedTuple):
    name: bytes  # from the root of the source
    size: int
    mtime_ns: int
    left_out: bool = False  # by a rule
    sha256: bytes | None = None
    problem: str | None = None


class Transfer:
    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript(_TABLES)

    def put(self, files: Iterable[SourceFile]) -> None:
        rows = ((*file, False, composed(file.name)) for file in files)
        self._db.executemany(f"INSERT OR REPLACE INTO files VALUES ({'?, ' * 7}?)", rows)

    def find(self, name: bytes) -> SourceFile | None:
        """In that Unicode form, or else in another."""
        query = f"SELECT {_COLUMNS} FROM files WHERE composed = ? ORDER BY name != ? LIMIT 1"
        row = self._db.execute(query, (composed(name), name)).fetchone()
        return SourceFile._make(row) if row else None

    def pages(self, left_out: bool = False) -> Iterator[list[SourceFile]]:
        """In the order of their names. A page may be `put` back while this runs."""
        query = f"SELECT {_COLUMNS} FROM files WHERE name > ? AND left_out = ? ORDER BY 1 LIMIT ?"
        after = b""
        while rows := self._db.execute(query, (after, left_out, PAGE)).fetchall():
            yield list(map(SourceFile._make, rows))
            after = rows[-1][0]

    def amount(self) -> tuple[int, int]:
        query = "SELECT count(*), coalesce(sum(size), 0) FROM files WHERE NOT left_out"
        number, size_bytes = self._db.execute(query).fetchone()
        return number, size_bytes

    def claim(self, claim: Claim) -> None:
        """A file that a list names is taken in, whatever rule would leave it out."""
        self._db.execute(f"INSERT INTO claims VALUES ({'?, ' * 6}?)", claim)
        self._db.execute("UPDATE files SET left_out = 0 WHERE name = ?", (claim.path,))

    def claims(self, page: Sequence[SourceFile]) -> defaultdict[bytes, list[Claim]]:
        found, query = defaultdict(list), "SELECT * FROM claims WHERE path BETWEEN ? AND ?"
        for row in self._db.execute(query, (page[0].name, page[-1].name)):
            found[row[0]].append(Claim._make(row))
        return found

    def see_again(self, name: bytes, size: int, mtime_ns: int) -> bool:
        """Whether the file is as it was first listed."""
        statement = "UPDATE files SET seen_again = 1 WHERE name = ? AND size = ? AND mtime_ns = ?"
        return bool(self._db.execute(statement, (name, size, mtime_ns)).rowcount)

    def first_not_seen_again(self) -> bytes | None:
        query = "SELECT min(name) FROM files WHERE NOT (seen_again OR left_out)"
        name: bytes | None = self._db.execute(query).fetchone()[0]
        return name

    def close(self) -> None:
        self._db.close()


@contextmanager
def transfer() -> Iterator[Transfer]:
    with failing_clearly("ingest"), closing(Transfer()) as files:
        yield files
