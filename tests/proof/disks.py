"""What is really so: the disks, where they are plugged in, the time, and what people want."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

START = 1_700_000_000
OWN = ".auditd/"
MARKER = OWN + "store.json"
QUARANTINE = OWN + "quarantine/"
SNAPSHOTS = OWN + "snapshots/"


class File(NamedTuple):
    data: bytes
    mtime_ns: int
    inode: int  # on a bucket, its ETag
    written: bytes  # what its writer meant it to hold. A fault changes only `data`
    by_person: bool
    flaw: str = ""  # "unreadable", or "unserved" if the store fails as a whole when asked for it
    whole: bytes = b""  # what a half-finished copy will hold in the end

    def holds(self, data):
        return self.data == data and not self.flaw


@dataclass
class Disk:
    """Also a bucket, or the folder behind an agent."""

    label: str
    kind: str = "folder"
    files: dict[str, File] = field(default_factory=dict)
    versions: dict[str, tuple[File, ...]] = field(default_factory=dict)  # newest first
    glitches: dict[str, str] = field(default_factory=dict)  # how a path's next read goes wrong
    former_inodes: frozenset[int] = frozenset()  # from before it was moved to another disk
    full: bool = False
    garbles: bool = False  # the next file that auditd writes

    def copy(self, **changes):
        own = {name: dict(getattr(self, name)) for name in ("files", "versions", "glitches")}
        return replace(self, **own | changes)

    def collection(self):
        return {path: file for path, file in self.files.items() if not path.startswith(OWN)}

    def kept(self):
        """The collection's files, and those in quarantine."""
        return {
            path: file
            for path, file in self.files.items()
            if path.startswith(QUARANTINE) or not path.startswith(OWN)
        }

    def remains(self):
        """Those, and the older versions, each with its name."""
        older = ((path, file) for path, files in self.versions.items() for file in files)
        return [*self.kept().items(), *older]

    def set(self, path, file):
        """None deletes it."""
        old = self.files.pop(path, None)
        self.glitches.pop(path, None)
        if old and self.kind == "bucket" and not path.startswith(OWN):
            self.versions[path] = (old, *self.versions.get(path, ()))
        if file:
            self.files[path] = file


class Site:
    def __init__(self, settings):
        self.settings = settings
        self.now = START
        self.clock_error_seconds = 0
        self.own = {name: Disk(name, kind) for name, kind in settings.kinds().items()}
        # What stands in a store's place while its own disk does not: another disk, the name of
        # the store whose disk it is, or None for no answer at all.
        self.instead = {}
        self.wishes = {}  # by path, what people last wanted there. None is no file
        self.earlier = {}  # by path, the first bytes that it held
        self.contents = {}  # all bytes that there have been, by SHA-256

    def copy(self):
        twin = Site.__new__(Site)
        twin.__dict__ = {k: dict(v) if isinstance(v, dict) else v for k, v in vars(self).items()}
        twin.own = {name: disk.copy() for name, disk in self.own.items()}
        twin.instead = {n: d.copy() if isinstance(d, Disk) else d for n, d in self.instead.items()}
        return twin

    @property
    def clock(self):
        """The time as auditd's host has it."""
        return self.now + self.clock_error_seconds

    def mounted(self, store):
        disk = self.instead.get(store, store)
        return self.own[disk] if isinstance(disk, str) else disk

    def present(self, store):
        return store not in self.instead

    def next_label(self, store):
        old = self.own.get(store)
        return f"{store}#{int(old.label.partition('#')[2] or 1) + 1 if old else 1}"

    def adopt(self, store):
        """What stands in the store's place has been enrolled, and is now its own disk."""
        other, old, disk = self.instead[store], self.own[store], self.mounted(store)
        disk.label, disk.kind = self.next_label(store), old.kind
        if isinstance(other, str):
            old.label, old.kind = self.next_label(other), self.own[other].kind
            self.own[other] = old
            self.instead.pop(other, None)
        self.own[store] = disk
        del self.instead[store]

    def known(self, data):
        self.contents[hashlib.sha256(data).digest()] = data
        return data

    def invent(self, *causes, size=32):
        """New bytes. They depend on no counter, so steps that commute give equal worlds."""
        return self.known(hashlib.shake_128(repr((self.now, causes)).encode()).digest(size))

    def new_file(self, disk, path, data, by_person, mtime_ns=None):
        old = disk.files.get(path)
        if mtime_ns is None or disk.kind == "bucket":
            seconds = self.now if disk.kind == "bucket" else self.clock
            mtime_ns = seconds * 10**9
            if old and 0 <= old.mtime_ns - mtime_ns < 1000:
                mtime_ns = old.mtime_ns + 1
        causes = repr((self.now, disk.label, path, old and old.inode)).encode()
        inode = int.from_bytes(hashlib.blake2b(causes, digest_size=6).digest())
        return File(self.known(data), mtime_ns, inode, data, by_person)


def collection_path(name):
    return name.split("/", 3)[-1] if name.startswith(QUARANTINE) else name


def under(path, folder):
    folder = folder.rstrip("/")
    return folder in (".", path) or path.startswith(folder + "/")
