"""What the judge is told about one command."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tests.proof.disks import Disk, File, under

_WITH_A_VALUE = {"--from", "--store", "--older-than", "--kind", "--to", "--reason", "--fewer-than"}
_GROUPS = {"store", "catalog", "quarantine"}
# These go to the stores in order to learn how they stand.
_WORK = {"run", "daemon", "inventory", "audit", "repair", "probe"}


class Complaint(NamedTuple):
    rule: str
    text: str


class Call(NamedTuple):
    """One thing that auditd asked of a store, noted at the store."""

    # "list", "open", "read" (to the end), "stat", "write", "glitch", "answered", "away",
    # "erase", "drop" (of an older version), or "moved_to" and then "moved_from"
    what: str
    store: str
    disk: Disk | None  # whichever was in the store's place
    path: str = ""
    file: File | None = None  # None if it is not there
    replaced: File | None = None
    listing: dict[str, File] | None = None
    erased: tuple[File, ...] = ()
    origin: str = ""  # of a move


class Command(NamedTuple):
    name: str
    paths: tuple[str, ...]
    options: dict[str, str]

    @classmethod
    def parse(cls, words):
        count = 2 if words[0] in _GROUPS else 1
        paths, options, rest = [], {}, iter(words[count:])
        for word in rest:
            if word.startswith("-"):
                options[word] = next(rest, "") if word in _WITH_A_VALUE else ""
            else:
                paths.append(word)
        return cls(" ".join(words[:count]), tuple(paths), options)

    @property
    def is_work(self):
        return self.name in _WORK and "--dry-run" not in self.options

    def covers(self, path):
        return any(under(path, named) for named in self.paths)


@dataclass
class Run:
    command: Command
    before: dict[str, dict[str, File]]  # what each store's own disk kept
    calls: list[Call] = field(default_factory=list)
    exit_code: int | None = None  # None after a crash
    output: str = ""
    # By a crash or an outage, so that auditd may not have noted what it saw.
    cut_short: bool = False
    listed: dict[str, bytes] = field(default_factory=dict)  # what an imported list says
    stdout: str = ""
    remains: dict[str, list] = field(default_factory=dict)  # of each store, before a purge
    by_rule: frozenset[str] = frozenset()  # paths whose edit or move it took up with no person
    # By their paths in the collection: the files of the folder that is taken in, at first and as
    # people have left them; and what that folder, or the one restored to, holds afterwards.
    source: dict[str, bytes] = field(default_factory=dict)
    source_left: dict[str, bytes] = field(default_factory=dict)
    outside: dict[str, bytes] = field(default_factory=dict)

    def decides(self, path, *names):
        """Whether a person named the path, or a folder above it, to one of these commands."""
        command = self.command
        if path in self.by_rule and "accept" in names:
            return True
        meant = "--dry-run" not in command.options and self.exit_code != 2
        meant = meant and (command.name != "purge" or "--yes" in command.options)
        return meant and command.name in names and command.covers(path)


class Recorded(NamedTuple):
    data: bytes | None  # the bytes that have the recorded digest, if one is recorded
    copies: dict[str, str]  # states by store. A copy that is held as a likely move is "moved"


class Fault(NamedTuple):
    kind: str
    store: str | None
    path: str | None


class Report(NamedTuple):
    """What auditd says after a step."""

    status: dict  # the JSON of `status`
    exit_code: int
    changes: list | None  # the JSON of `changes`, where there is that command
    records: dict[str, Recorded]
    faults: tuple[Fault, ...]

    @property
    def level(self):
        if "level" in self.status:
            return self.status["level"]
        word = self.status["verdict"].partition(":")[0]
        levels = {"NOT SAFE": "lost", "DAMAGE": "damaged", "AT RISK": "at_risk"}
        return levels.get(word, word.lower())

    def state(self, store):
        return self.status["stores"].get(store, {}).get("state")

    def stores(self, *but):
        return [name for name in self.status["stores"] if self.state(name) not in but]

    def data(self, path):
        return self.records[path].data if path in self.records else None
