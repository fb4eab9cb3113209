"""A power cut keeps only what was synced. These watch the order of a write's system calls."""

import errno
import os

import pytest

from auditd.stores.base import OWN, SMALL_BYTES, SMALL_FILES, NewFile, Traits
from auditd.stores.local.store import LocalStore
from auditd.stores.spec import StoreSpec
from tests.stores.helpers import KEPT, get, marked, noise, put
from tests.world import World

TRAITS = Traits(mtime_ns=10**18, mode=0o640)


def content(status):
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode


class Disk:
    """Notes what a power cut would lose, and each step that was taken too early."""

    def __init__(self, monkeypatch, root):
        self.synced = {content(path.stat()) for path in root.rglob("*") if path.is_file()}
        self.unsynced = {}  # by a folder's inode, the names that it gained since its last sync
        self.named, self.too_early = [], []
        self._fsync, self._mkdir = os.fsync, os.mkdir
        monkeypatch.setattr(os, "fsync", self.fsync)
        monkeypatch.setattr(os, "mkdir", self.mkdir)
        monkeypatch.setattr(os, "link", self.naming(os.link))
        monkeypatch.setattr(os, "rename", self.naming(os.rename))

    def fsync(self, fd):
        status = os.fstat(fd)
        self._fsync(fd)
        self.synced.add(content(status))
        self.unsynced.pop(status.st_ino, None)

    def mkdir(self, leaf, *args, dir_fd=None):
        self._mkdir(leaf, *args, dir_fd=dir_fd)
        if dir_fd is not None:
            self._gained(dir_fd, leaf)

    def naming(self, call):
        def named(old, new, *, src_dir_fd, dst_dir_fd, **options):
            status = os.lstat(old, dir_fd=src_dir_fd)
            overwrites = os.access(new, os.F_OK, dir_fd=dst_dir_fd)
            call(old, new, src_dir_fd=src_dir_fd, dst_dir_fd=dst_dir_fd, **options)
            if content(status) not in self.synced:
                self.too_early.append(f"{new} took its name before it was synced")
            if overwrites and self.unsynced:
                self.too_early.append(f"{new} was overwritten before its quarantine was synced")
            self.named.append(new)
            self._gained(dst_dir_fd, new)

        return named

    def _gained(self, folder, leaf):
        self.unsynced.setdefault(os.fstat(folder).st_ino, []).append(leaf)

    def assert_durable(self, *leaves):
        assert set(leaves) <= set(self.named), "a file took its name by a call that is not watched"
        assert self.too_early == []
        assert list(self.unsynced.values()) == [], "their folders were not synced afterwards"


def without_hard_links(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "link", refuse)


def with_each_folder_a_mount(monkeypatch):
    def within_a_folder(call):
        def named(old, new, *, src_dir_fd, dst_dir_fd, **options):
            if not os.path.sameopenfile(src_dir_fd, dst_dir_fd):
                raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
            call(old, new, src_dir_fd=src_dir_fd, dst_dir_fd=dst_dir_fd, **options)

        return named

    for name in ("link", "rename"):
        monkeypatch.setattr(os, name, within_a_folder(getattr(os, name)))


def ordinary(monkeypatch):
    """Hard links work, and all is on one mount."""


FILE_SYSTEMS = [ordinary, without_hard_links, with_each_folder_a_mount]


@pytest.fixture
def store(tmp_path):
    return marked(LocalStore(StoreSpec("a", str(tmp_path))))


@pytest.mark.parametrize("file_system", FILE_SYSTEMS)
@pytest.mark.parametrize("name", [b"f", b"new/folders/f"])
def test_a_new_file_is_durable(store, tmp_path, monkeypatch, file_system, name):
    file_system(monkeypatch)
    disk = Disk(monkeypatch, tmp_path)
    store.write(name, [b"in ", b"parts"], 8, TRAITS)
    disk.assert_durable(b"f")


@pytest.mark.parametrize("file_system", FILE_SYSTEMS)
@pytest.mark.parametrize(("name", "quarantine"), [(b"d/f", KEPT), (OWN + b"f", None)])
def test_a_replacement_is_durable(store, tmp_path, monkeypatch, file_system, name, quarantine):
    old = put(store, name, b"rotten")
    file_system(monkeypatch)
    disk = Disk(monkeypatch, tmp_path)
    store.write(name, [b"good"], 4, TRAITS, old, quarantine)
    disk.assert_durable(b"f", *([b"kept"] if quarantine else []))
    assert get(store, name) == b"good"


@pytest.mark.parametrize("file_system", [ordinary, without_hard_links])
@pytest.mark.parametrize("count", [1, SMALL_FILES])
@pytest.mark.parametrize("pattern", [b"%d", b"there/%d", b"new/%d/f"])
def test_a_batch_is_durable(store, tmp_path, monkeypatch, file_system, count, pattern):
    put(store, b"there/already", b"x")
    file_system(monkeypatch)
    disk = Disk(monkeypatch, tmp_path)
    names = [pattern % number for number in range(count)]
    assert store.create([NewFile(name, name, TRAITS) for name in names]) == names
    disk.assert_durable(*(name.rpartition(b"/")[2] for name in names))


@pytest.mark.parametrize("size", [5, SMALL_BYTES + 1])
@pytest.mark.parametrize("damage", ["deleted", "rotten"])
def test_a_repair_is_durable(tmp_path, monkeypatch, size, damage):
    for name in "ab":
        (tmp_path / name).mkdir()
    (tmp_path / "a/f").write_bytes(noise(size))
    with World({name: {"url": str(tmp_path / name)} for name in "ab"}) as world:
        world.protect()
        copy = tmp_path / "b/f"
        before = copy.stat()
        if damage == "deleted":
            copy.unlink()
        else:
            copy.write_bytes(bytes(size))
            os.utime(copy, ns=(before.st_atime_ns, before.st_mtime_ns))
        world.audit()
        disk = Disk(monkeypatch, tmp_path)
        world.repair()
        disk.assert_durable(b"f")
        assert copy.read_bytes() == noise(size)
