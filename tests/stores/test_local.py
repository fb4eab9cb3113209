import errno
import itertools
import os
import subprocess
import sys
from contextlib import closing

import pytest

from auditd.stores.base import (
    SMALL_BYTES,
    Absent,
    CannotHold,
    NewFile,
    Skimmed,
    Skip,
    StoreError,
    Traits,
    Unreachable,
    Unreadable,
    Unwritable,
)
from auditd.stores.local import listing as local_listing
from auditd.stores.local.store import LocalStore
from auditd.stores.spec import StoreSpec
from tests.stores.helpers import KEPT, get, leftovers, marked, names, noise, put


@pytest.fixture
def store(tmp_path):
    return marked(LocalStore(StoreSpec("a", str(tmp_path))))


def failing(number):
    def call(*args, **kwargs):
        raise OSError(number, os.strerror(number))

    return call


def in_child(root, code):
    start = (
        "import os\nfrom auditd.stores.local.store import *\nfrom tests.stores.helpers import *\n"
        "os.chdir(os.environ['ROOT'])\nstore = LocalStore(StoreSpec('a', '.'))\n"
    )
    env = {**os.environ, "ROOT": str(root), "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", start + code]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=False)


def test_links_and_special_files_are_reported_and_never_used(store, tmp_path):
    put(store, b"real/f", b"x")
    (tmp_path / "folder").symlink_to("real")
    (tmp_path / "file").symlink_to("real/f")
    (tmp_path / "loop").symlink_to("loop")
    os.mkfifo(tmp_path / "pipe")
    assert [item.why for item in list(store.list())[:4]] == [Skip.LINK] * 3 + [Skip.SPECIAL]
    for name in [
        b"folder/f",
        b"file",
        b"loop",
        b"pipe",
        b"pipe/f",
        b"real",
        b"real/f/g",
        b"x" * 256,
    ]:
        assert list(store.skim([name])) == []
        assert store.create([NewFile(name, b"y", Traits())]) == []
        with pytest.raises(Absent):
            store.open(name)
        with pytest.raises(CannotHold):
            put(store, name, b"y")
    assert (names(store), names(store, b"folder/")) == ([b"real/f"], [])


def test_a_missing_root_is_unreachable_and_an_empty_one_is_left_empty(tmp_path):
    store = LocalStore(StoreSpec("a", str(tmp_path / "mount")))
    for call in (store.place, lambda: names(store), lambda: store.stat(b"f")):
        with pytest.raises(Unreachable):
            call()
    (tmp_path / "mount").mkdir()
    store.sweep([b"a/f"])
    with pytest.raises(Unreachable):
        put(store, b"a/f", b"x")
    assert os.listdir(tmp_path / "mount") == []


def test_deep_and_wide_trees(store, monkeypatch):
    monkeypatch.setattr(local_listing, "SORTED_NAMES", 3)
    wanted = [b"d/" * 100 + b"f", b"K\xf6nig", *(b"%d/f" % n for n in range(9))]
    for name in wanted:
        put(store, name, b"")
    assert sorted(names(store)) == sorted(wanted)


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_failure_at_any_step_of_a_repair_loses_nothing(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    for step in itertools.count():
        root = tmp_path / str(step)
        root.mkdir()
        store = marked(LocalStore(StoreSpec("a", str(root))))
        old = put(store, b"d/f", b"old")
        before, calls = sorted(root.rglob("*")), itertools.count()

        def faulty(real, step=step, calls=calls):
            def counted(*args, **named):
                chosen = failing(errno.ENOSPC) if next(calls) == step else real
                return chosen(*args, **named)

            return counted

        with monkeypatch.context() as patch:
            for call in ("open", "write", "fsync", "mkdir", "link", "rename", "fchmod"):
                patch.setattr(os, call, faulty(getattr(os, call)))
            try:
                put(store, b"d/f", b"new", old, KEPT)
                break
            except StoreError:
                pass
        if get(store, b"d/f") == b"old":
            assert sorted(root.rglob("*")) == before
        else:
            assert (get(store, b"d/f"), get(store, KEPT)) == (b"new", b"old")
    assert step > 10
    assert (get(store, b"d/f"), get(store, KEPT), leftovers(store)) == (b"new", b"old", [KEPT])


def test_a_repair_across_mounts(store, tmp_path, monkeypatch):
    old = put(store, b"d/f", b"old")

    def within_folder(real):
        def call(*args, src_dir_fd, dst_dir_fd, **kwargs):
            act = real if os.path.sameopenfile(src_dir_fd, dst_dir_fd) else failing(errno.EXDEV)
            return act(*args, src_dir_fd=src_dir_fd, dst_dir_fd=dst_dir_fd, **kwargs)

        return call

    for call in ("link", "rename"):
        monkeypatch.setattr(os, call, within_folder(getattr(os, call)))
    put(store, b"d/f", b"new", old, KEPT)
    assert (get(store, b"d/f"), get(store, KEPT), leftovers(store)) == (b"new", b"old", [KEPT])
    assert os.listdir(tmp_path / "d") == ["f"]


def test_an_unreadable_file_can_be_replaced(store, monkeypatch):
    old = put(store, b"f", b"old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "pread", failing(errno.EIO))
        with pytest.raises(Unreadable):
            get(store, b"f")
        put(store, b"f", b"new", old, KEPT)
        patch.setattr(os, "write", failing(errno.ENOSPC))
        with pytest.raises(Unwritable):
            put(store, b"g", b"x")
    assert get(store, KEPT) == b"old"


def test_sweep_clears_what_a_killed_write_left(store, tmp_path):
    in_child(tmp_path, "store.write(b'f', map(os._exit, [9]), 1, Traits())")
    store.sweep([b"other"])
    assert (names(store), len(leftovers(store))) == ([], 1)
    store.sweep([b"f"])
    assert leftovers(store) == []


def test_a_closed_folder_is_named_and_its_files_are_not_absent(store, tmp_path):
    put(store, b"shut/f", b"x")
    tmp_path.chmod(0o755)
    (tmp_path / "shut").chmod(0)
    child = in_child(
        tmp_path,
        "if os.getuid() == 0: os.setuid(65534)\n"
        "print(*[(i.name, i.why.value) for i in store.list()])\nstore.stat(b'shut/f')",
    )
    (tmp_path / "shut").chmod(0o700)
    assert child.stdout == "(b'shut', 'unlisted')\n"
    assert "Denied: cannot read shut/f" in child.stderr


def test_a_file_system_that_folds_case(store, tmp_path, monkeypatch):
    put(store, b"DIR/IMG.JPG", b"x")

    spellings = {name.lower(): name for name in (b"DIR", b"IMG.JPG", b".auditd", b"tmp")}

    def folding(real):
        def call(path, *args, **kwargs):
            if isinstance(path, bytes):
                path = spellings.get(path.lower(), path)
            return real(path, *args, **kwargs)

        return call

    for call in ("open", "lstat"):
        monkeypatch.setattr(os, call, folding(getattr(os, call)))
    store = LocalStore(StoreSpec("a", str(tmp_path)))
    for name, twin in [(b"DIR/IMG.jpg", r"IMG\.JPG"), (b"dir/IMG.JPG", "DIR")]:
        with pytest.raises(Absent):
            store.open(name)
        assert store.create([NewFile(b"dir/new", b"y", Traits())]) == []
        with pytest.raises(CannotHold, match=f"collides with {twin}"):
            put(store, name, b"y")
    assert get(store, b"DIR/IMG.JPG") == b"x"


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system cannot evict")
@pytest.mark.parametrize("read", [get, lambda store, name: list(store.skim([name]))])
def test_a_fresh_file_is_written_out_and_evicted_before_it_is_read(store, monkeypatch, read):
    put(store, b"f", b"x")
    calls = []
    for name in ("fdatasync", "posix_fadvise", "pread"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *a, n=name, r=real: calls.append((n, a[-1])) or r(*a))
    read(store, b"f")
    assert [calls[0][0], calls[-1][0]] == ["fdatasync", "pread"]
    assert calls[1] == ("posix_fadvise", os.POSIX_FADV_DONTNEED)


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system cannot evict")
def test_only_the_read_back_of_a_creation_goes_without_a_sync(store, monkeypatch):
    assert store.create([NewFile(b"f", b"x", Traits())]) == [b"f"]
    calls = []
    for name in ("fdatasync", "posix_fadvise"):
        monkeypatch.setattr(os, name, lambda *_, name=name: calls.append(name))
    for first in ("posix_fadvise", "fdatasync"):
        assert [found.data for found in store.skim([b"f"])] == [b"x"]
        assert calls[0] == first
        calls.clear()


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system cannot evict")
def test_a_long_read_leaves_the_cache_to_other_programs(store, monkeypatch):
    data = bytes(17 << 20)
    put(store, b"f", data)
    calls = []
    monkeypatch.setattr(os, "posix_fadvise", lambda _, *rest: calls.append(rest))
    assert get(store, b"f") == data
    assert calls[-2:] == [(start, 8 << 20, os.POSIX_FADV_DONTNEED) for start in (0, 8 << 20)]


def test_direct_reads_need_no_alignment(store, tmp_path):
    data = noise(2_200_001)
    put(store, b"f", data)
    direct = LocalStore(StoreSpec("a", str(tmp_path), direct_io=True))
    assert get(direct, b"f") == data
    assert get(direct, b"f", 70_001, 1_500_000) == data[70_001:1_570_001]


@pytest.mark.parametrize("size", [0, 1, SMALL_BYTES])
@pytest.mark.parametrize(("mtime_ns", "mode"), [(-1_500_000_001, 0o400), (10**18 + 7, 0o7755)])
def test_skim_describes_a_file_exactly_as_open_and_list_do(store, tmp_path, size, mtime_ns, mode):
    """For speed, `skim` builds its tuples without `entry_of` and `traits_of`."""
    put(store, b"d/f", noise(size))
    os.chmod(tmp_path / "d/f", mode)
    os.utime(tmp_path / "d/f", ns=(0, mtime_ns))
    (skimmed,) = store.skim([b"d/f"])
    with closing(store.open(b"d/f")) as reading:
        opened = Skimmed(reading.entry, b"".join(reading), reading.traits)
    assert skimmed == opened
    # Tuples are equal whatever their classes are.
    assert (repr(skimmed.entry), repr(skimmed.traits)) == (repr(opened.entry), repr(opened.traits))
    assert [skimmed.entry] == [store.stat(b"d/f")] == list(store.list())
