"""What was found of each file. The exit code and the printed receipt both come from this."""

import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from auditd.errors import NotDone
from auditd.names import shown

MOST_NAMES = 100


class ReadBack(NamedTuple):
    store: str
    at: float


class Item(NamedTuple):
    path: bytes
    size: int
    sha256: bytes | None
    copies: tuple[ReadBack, ...] = ()
    problem: str | None = None  # why it is not safe
    damaged: bool = False  # or in question


@dataclass(slots=True)
class Receipt:
    actor: str
    began_at: float
    ended_at: float = 0.0
    paths: tuple[bytes, ...] = ()
    source: bytes | None = None
    lists: list[str] = field(default_factory=list)  # the first that the source was checked by
    objects: int = 0
    size: int = 0
    made: int = 0  # copies
    copies: Counter[str] = field(default_factory=Counter)  # that were read back, by store
    earlier: set[str] = field(default_factory=set)  # stores that count by their last audit
    unsafe: int = 0
    damaged: int = 0
    examples: list[Item] = field(default_factory=list)  # the first that are not safe
    problems: list[str] = field(default_factory=list)  # that are not of one listed file
    left_out: int = 0
    left_out_names: list[str] = field(default_factory=list)  # the first, each with its reason
    _spool: IO[bytes] = field(default_factory=tempfile.TemporaryFile)

    @property
    def safe(self) -> bool:
        return bool(self.objects) and not (self.unsafe or self.problems)

    def add(self, items: list[Item]) -> None:
        try:
            pickle.dump(items, self._spool)
            self._spool.flush()
        except OSError as error:
            raise NotDone(
                f"The receipt's temporary file failed: {error.strerror}. Make room in the "
                "temporary folder, or name another in TMPDIR, and try again."
            ) from error
        unsafe = [item for item in items if item.problem]
        self.objects += len(items)
        self.size += sum(item.size for item in items)
        copies = [copy for item in items for copy in item.copies]
        self.copies.update(copy.store for copy in copies)
        self.earlier.update(copy.store for copy in copies if copy.at < self.began_at)
        self.unsafe += len(unsafe)
        self.damaged += sum(item.damaged for item in unsafe)
        self.examples += unsafe[: MOST_NAMES - len(self.examples)]

    def note_problem(self, problem: str) -> None:
        if len(self.problems) < MOST_NAMES and problem not in self.problems:
            self.problems.append(problem)

    def leave_out(self, name: bytes, why: str) -> None:
        self.left_out += 1
        if len(self.left_out_names) < MOST_NAMES:
            self.left_out_names.append(f"{shown(name)} ({why})")

    def items(self) -> Iterator[Item]:
        self._spool.seek(0)
        while self._spool.read(1):
            self._spool.seek(-1, 1)
            yield from pickle.load(self._spool)

    def close(self) -> None:
        self._spool.close()
