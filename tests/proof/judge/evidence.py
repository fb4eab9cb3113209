"""What auditd has had the chance to know, and what people have told it.

All of it is lost with the catalog, so it is saved and put back together with the catalog.
A place is a disk's label and a path. Values are never changed in place, so copies share them.
"""

from typing import NamedTuple

from tests.proof.disks import under

DECISIONS = ("accept", "repair", "retire")
CHANGES = ("write", "moved_to", "moved_from", "erase")
UNKNOWN = "unknown"
# This many newly rotten copies, if they are half of what one command read on a store.
MASS_DAMAGE_COPIES = 8


class Moment(NamedTuple):
    real: int
    clock: int


class Question(NamedTuple):
    kind: str
    seen: object  # what was in that place when auditd raised it


def stamp(disk, file):
    """What a listing shows."""
    return len(file.data), file.mtime_ns, file.inode if disk.kind == "bucket" else None


class Evidence:
    def __init__(self):
        # Sure to be known. A command that was cut short only takes entries out.
        self.there = {}  # by place: the file at the last look, or None
        self.read = {}  # by place: the file at the last full read
        self.away = set()  # stores that failed when last asked
        self.unaudited = set()  # places not read since mass damage was found on their disk
        # Perhaps known, also from a command that was cut short.
        self.proven = {}  # by place: when each content was last read, since auditd last wrote
        self.good = {}  # by place: the file as it was last read with the recorded bytes
        self.harm = {}  # by place: the kinds of damage seen since then
        self.listed = {}  # by disk: when it was last listed in full
        # What auditd has said.
        self.rotten = set()  # paths, each with bytes that it called corrupt
        self.questions = {}  # by place
        self.disputes = {}  # by path: the rival bytes on each disk, when it was first seen
        # What people have decided.
        self.ended = {}  # by path: the contents that were replaced or given up
        self.left = {}  # by path: how the files there were listed when it ended
        self.overruled = {}  # by place: the contents that may be replaced
        self.imported = {}  # by path: the contents that lists have named
        self.retired_folders = set()
        self.versions = {}  # by path: all contents that were ever recorded there
        self.moved_away = set()  # the old paths of accepted moves
        self.purged = {}  # by path: its versions, when it was purged
        self.may_go = {}  # by path: the contents that a purge has named
        self.must_go = {}  # by place: the inodes of the files there that it has yet to delete
        self.draining = set()  # stores
        self.brake_released = False
        self.restored = False

    def copy(self):
        twin = Evidence.__new__(Evidence)
        twin.__dict__ = {k: v if isinstance(v, bool) else v.copy() for k, v in vars(self).items()}
        return twin

    def is_edit(self, disk, path, file, recorded, inodes):
        """Whether a person wrote this, auditd can tell so, and nobody has decided against it."""
        place, contents = (disk.label, path), {file.data, file.written}
        if not file.by_person or recorded in contents or (path, file.data) in self.rotten:
            return False
        if not contents.isdisjoint(self.overruled.get(place, ())):
            return False
        good = self.good.get(place)
        if good is None and file.flaw and len(file.data) == len(recorded or b""):
            return False  # nothing can show that it is another file
        if good is None and self.passes_for(disk, file, recorded, inodes):
            return False  # it was moved here, and looks like rot
        if good is None:
            return path not in self.imported and contents.isdisjoint(self.ended.get(path, ()))
        new_inode = inodes and file.inode != good.inode and good.inode not in disk.former_inodes
        new_date = file.mtime_ns != good.mtime_ns
        return new_date or len(file.data) > len(good.data) or new_inode

    def passes_for(self, disk, file, data, inodes):
        """Whether no listing tells it from a file on this disk that held these bytes."""
        return any(
            (label, good.data, stamp(disk, good)) == (disk.label, data, stamp(disk, file))
            and (good.inode == file.inode or not inodes)
            for (label, _), good in self.good.items()
        )

    def left_out(self, path, file):
        if any(under(path, folder) for folder in self.retired_folders):
            return True
        # What is left over is not audited, so only a listing can show that it is another file.
        looks = {(len(file.data), file.mtime_ns, inode) for inode in (file.inode, None)}
        if not looks.isdisjoint(self.left.get(path, ())):
            return True
        return not {file.data, file.written}.isdisjoint(self.ended.get(path, ()))

    def outdated(self, place, file):
        """A person has chosen other bytes for this path."""
        contents = {file.data, file.written}
        overruled = not contents.isdisjoint(self.overruled.get(place, ()))
        return overruled or not contents.isdisjoint(self.ended.get(place[1], ()))

    def note_harm(self, disk, path, file, recorded, inodes):
        if file is None:
            kinds = {"missing"}
        elif file.holds(recorded):
            return
        else:
            kinds = {"unreadable"} if file.flaw else set()
            as_written = file.data == file.written
            edit = recorded is None or self.is_edit(disk, path, file, recorded, inodes)
            if file.data != recorded and not (as_written and edit):
                kinds.add("corrupt")
        place = disk.label, path
        self.harm[place] = self.harm.get(place, frozenset()) | kinds

    def note_call(self, call, now, sure):
        disk, place = call.disk, (call.disk.label, call.path)
        if call.what == "list":
            if not call.path:
                self.listed[disk.label] = now
            for path, file in self.found_by(call).items():
                _note(self.there, (disk.label, path), file, sure)
        elif call.what in ("open", "read", *CHANGES):
            _note(self.there, place, call.file, sure)
        if call.what == "read":
            _note(self.read, place, call.file, sure)
            self.unaudited.discard(place)
            if not call.file.flaw:
                self.proven[place] = self.proven.get(place, {}) | {call.file.data: now}
        elif call.what in CHANGES:
            for known in (self.read, self.proven, self.good, self.overruled):
                known.pop(place, None)

    def found_by(self, listing):
        """The files that a listing showed, and None for each that it should have."""
        places = (*self.there, *self.proven, *self.good)
        label, folder = listing.disk.label, listing.path
        gone = {path: None for disk, path in places if disk == label and path.startswith(folder)}
        return gone | listing.listing

    def note_decision(self, path, recorded, labels):
        """A person chose one content for the path, and so against all others that were known."""
        self.disputes.pop(path, None)
        for place in ((label, path) for label in labels):
            there = self.there.get(place)
            known = {recorded, there and there.data, *self.proven.get(place, ())} - {None}
            self.overruled[place] = self.overruled.get(place, frozenset()) | known
        self.questions = {place: q for place, q in self.questions.items() if place[1] != path}

    def note_end(self, path, recorded, inodes):
        """The path is no longer protected. All that was known to be there is left out."""
        known = {recorded}
        for place in [place for place in (*self.there, *self.proven) if place[1] == path]:
            there = self.there.get(place)
            known |= {there and there.data, there and there.written, *self.proven.get(place, ())}
            self.good.pop(place, None)
            if there:
                look = len(there.data), there.mtime_ns, there.inode if inodes else None
                self.left[path] = self.left.get(path, frozenset()) | {look}
        self.ended[path] = self.ended.get(path, frozenset()) | known - {None}
        self.disputes.pop(path, None)

    def forget(self, is_fresh):
        """Where auditd may start afresh: on a replaced disk, or at a path taken up again."""
        for known in (self.there, self.read, self.good, self.questions):
            for place in list(filter(is_fresh, known)):
                del known[place]

    def seen_at(self, place):
        file = self.there.get(place, UNKNOWN)
        return file.data if file and file is not UNKNOWN else file


def _note(known, place, file, sure):
    if sure:
        known[place] = file
    elif known.get(place, UNKNOWN) != file:
        known.pop(place, None)
