"""Erasing and moving real files."""

import errno
import os

import pytest

from auditd.stores.base import CannotHold, Denied, Unsteady
from auditd.stores.local import mounts, moving
from auditd.stores.local.staging import temporary_stem
from auditd.stores.local.store import LocalStore
from auditd.stores.spec import StoreSpec
from tests.stores.helpers import get, marked, names, put


@pytest.fixture
def store(tmp_path):
    return marked(LocalStore(StoreSpec("a", str(tmp_path))))


def failing(number):
    def call(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return call


def test_erase_follows_no_link(store, tmp_path):
    put(store, b"d/f", b"x")
    (tmp_path / "link").symlink_to("d/f")
    (tmp_path / "way").symlink_to("d")
    store.erase(b"link")
    store.erase(b"way/f")
    assert (tmp_path / "link").read_bytes() == b"x"


def test_emptied_folders_and_unfinished_writes_go(store, tmp_path):
    store.move(put(store, b"a/b/f", b"x"), b"c/d/f")
    assert sorted(os.listdir(tmp_path)) == [".auditd", "c"]
    left = tmp_path / ".auditd/tmp" / f"{temporary_stem(b'c/d/f').decode()}-{'0' * 16}.tmp"
    left.write_bytes(b"x")
    store.erase(b"c/d/f")
    assert os.listdir(tmp_path) == [".auditd"] and not left.exists()


def test_a_mount_point_stays_and_its_absent_disk_is_not_taken_for_erased(
    store, tmp_path, monkeypatch
):
    put(store, b"disk/f", b"x")
    with monkeypatch.context() as mounted:
        mounted.setattr(mounts, "_is_mount_point", lambda fd: True)
        names(store)
        store.erase(b"disk/f")
    assert (tmp_path / "disk").is_dir()
    with pytest.raises(Denied, match="not mounted"):
        store.erase(b"disk/g")


def test_a_refused_erase_says_what_to_do(store, monkeypatch):
    put(store, b"f", b"x")
    monkeypatch.setattr(os, "unlink", failing(errno.EPERM))
    with pytest.raises(Denied, match=r"cannot delete f.*immutable"):
        store.erase(b"f")


@pytest.mark.parametrize(
    ("call", "number", "error"),
    [("link", errno.EXDEV, CannotHold), ("unlink", errno.EACCES, Denied)],
)
def test_a_move_that_fails_changes_nothing(store, tmp_path, monkeypatch, call, number, error):
    file, real = put(store, b"f", b"x"), getattr(os, call)
    monkeypatch.setattr(
        os, call, lambda name, *a, **k: (failing(number) if name == b"f" else real)(name, *a, **k)
    )
    with pytest.raises(error):
        store.move(file, b"other/g")
    assert sorted(os.listdir(tmp_path)) == [".auditd", "f"]


def test_a_move_needs_no_hard_links(store, monkeypatch):
    file = put(store, b"f", b"x")
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    assert [store.move(file, b"g")] == list(store.list())


def test_a_file_saved_during_a_move_is_kept(store, tmp_path, monkeypatch):
    file = put(store, b"f", b"old")
    (tmp_path / "saved").write_bytes(b"new")
    monkeypatch.setattr(
        moving, "sync_folder", lambda fd: (tmp_path / "saved").rename(tmp_path / "f")
    )
    with pytest.raises(Unsteady):
        store.move(file, b"g")
    assert (get(store, b"f"), get(store, b"g")) == (b"new", b"old")


def test_the_new_name_is_durable_before_the_old_one_goes(store, tmp_path, monkeypatch):
    file, syncs = put(store, b"f", b"x"), []
    monkeypatch.setattr(moving, "sync_folder", lambda fd: syncs.append(names(store)))
    store.move(file, b"g")
    store.erase(b"g")
    assert syncs == [[b"f", b"g"], [b"g"], [b"g"], []]


def test_a_file_system_with_no_blocks_does_not_say(store, monkeypatch):
    monkeypatch.setattr(os, "fstatvfs", lambda fd: os.statvfs_result([4096, 4096] + [0] * 8))
    assert store.space() is None
