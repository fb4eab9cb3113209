"""Faults from the real kernel. These need root, /dev/fuse and loop devices: `make test-kernel`."""

import os
import random
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.cli.site import FILES, Site, flip
from tests.daemon.running import until
from tests.engine.folders import NORTH, folders, notices, open_faults, settle

pytestmark = [pytest.mark.slow, pytest.mark.kernel]

BIG = random.Random(0).randbytes(3 << 20)


def sh(*command):
    words = list(map(str, command))
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Mounts(ExitStack):
    def mount(self, point, *how):
        point.mkdir(parents=True, exist_ok=True)
        sh("mount", *how, point)
        self.callback(self.unmount, point)

    def unmount(self, point):
        if os.path.ismount(point):
            sh("umount", "--lazy", point)

    def tmpfs(self, point, size="4m"):
        self.mount(point, "-t", "tmpfs", "-o", f"size={size}", "tmpfs")

    def disk(self, point, image):
        sh("truncate", "--size=32M", image)
        sh("mkfs.ext4", "-q", "-b", "4096", image)
        device = sh("losetup", "--find", "--show", image)
        self.callback(sh, "losetup", "--detach", device)
        self.mount(point, device)
        return device

    def fat(self, point, hang_file):
        backing = point.with_suffix(".backing")
        backing.mkdir()
        point.mkdir()
        command = [sys.executable, "-m", "tests.torture.kernel_fuse", backing, point, hang_file]
        server = self.enter_context(subprocess.Popen(command, cwd=Path(__file__).parents[2]))
        self.callback(server.kill)
        until(lambda: os.path.ismount(point) or server.poll() is not None)
        assert server.poll() is None, "the FUSE file system did not start"
        self.callback(sh, "umount", "--lazy", point)
        self.callback(hang_file.unlink, missing_ok=True)


@pytest.fixture
def mounts():
    with Mounts() as stack:
        yield stack


def test_a_disk_that_fills_during_a_repair_keeps_its_old_bytes(tmp_path, mounts):
    mounts.tmpfs(tmp_path / "b")
    with folders(tmp_path, {"big": BIG}) as (world, site):
        flip(site / "b/big")
        rotten = site.files("b")
        settle(world)
        assert site.files("b") == rotten
        assert not list(tmp_path.rglob(".auditd-*"))
        assert "No space left" in notices(world)["unwritable"][0]
        sh("mount", "-o", "remount,size=8m", site / "b")
        settle(world)
        assert world.log() == [("corrupt", "b", b"big", "repaired")]
        assert notices(world) == {}


def test_a_disk_that_fills_while_it_is_filled_holds_whole_files(tmp_path, mounts):
    mounts.tmpfs(tmp_path / "b")
    with folders(tmp_path, {"x/one": BIG, "y/two": BIG}) as (world, site):
        assert site.files("b") == {"x/one": BIG}
        assert not list(tmp_path.rglob(".auditd-*"))
        assert "No space left" in notices(world)["unwritable"][0]
        assert world.log() == []


def test_a_disk_remounted_read_only_is_still_audited(tmp_path, mounts):
    mounts.tmpfs(tmp_path / "b")
    with folders(tmp_path) as (world, site):
        flip(site / "b" / NORTH)
        sh("mount", "-o", "remount,ro", site / "b")
        settle(world)
        assert open_faults(world) == [("corrupt", "b", NORTH.encode())]
        assert "Read-only" in notices(world)["unwritable"][0]
        sh("mount", "-o", "remount,rw", site / "b")
        settle(world)
        assert site.files("b") == FILES


def test_rot_beneath_the_page_cache_is_found(tmp_path, mounts):
    mounts.disk(tmp_path / "b", tmp_path / "image")
    with folders(tmp_path, {"big": BIG, "small": b"small" * 99}) as (world, site):
        good = site.files("b")
        with open(site / "image", "r+b") as image:
            medium = image.read()
            for data in good.values():
                image.seek(medium.index(data[:400]))
                image.write(b"rot")
        assert site.files("b") == good, "a plain read is served from the cache"
        settle(world)
        assert sorted(world.log()) == [("corrupt", "b", n, "repaired") for n in (b"big", b"small")]


def test_a_read_error_beneath_the_page_cache_is_found(tmp_path, mounts):
    device = mounts.disk(tmp_path / "b", tmp_path / "image")
    with folders(tmp_path, {"big": BIG}) as (world, site):
        medium = (site / "image").read_bytes()
        end = medium.index(BIG[-4096:])
        assert medium.index(b"auditd knows this store") < end
        assert site.files("b") == {"big": BIG}
        os.truncate(site / "image", end)
        sh("losetup", "--set-capacity", device)
        world.audit()
        assert open_faults(world) == [("unreadable", "b", b"big")]
        (site / "image").write_bytes(medium)
        sh("losetup", "--set-capacity", device)
        settle(world)
        assert open_faults(world) == []


@pytest.mark.parametrize("point", ["b", "b/maps"])
def test_an_unmounted_disk_loses_nothing_and_its_mount_point_stays_empty(tmp_path, mounts, point):
    device = mounts.disk(tmp_path / point, tmp_path / "image")
    with folders(tmp_path) as (world, site):
        sh("umount", site / point)
        settle(world)
        assert os.listdir(site / point) == []
        assert [fault[0] for fault in world.log()] == (["unreachable"] if point == "b" else [])
        assert point == "b" or "not mounted" in notices(world)["unlisted"][0]
        sh("mount", device, site / point)
        settle(world)
        assert open_faults(world) == []
        assert set(world.states(NORTH.encode()).values()) == {"good"}
        assert site.files("b") == FILES


def test_a_store_like_fat_takes_what_it_can_and_overwrites_nothing(tmp_path, mounts):
    mounts.fat(tmp_path / "b", tmp_path / "hang")
    files = {"IMG.JPG": b"upper", "IMG.jpg": b"lower", "what?": b"refused", "z": b"last"}
    with folders(tmp_path, files) as (world, site):
        os.utime(site / "a/z", (1e9 + 1.5, 1e9 + 1.5))
        flip(site / "b.backing/z")
        settle(world)
        assert site.files("b") == {"IMG.JPG": b"upper", "z": b"last"}
        assert site.files("a") == files
        assert world.log() == [("corrupt", "b", b"z", "repaired")]
        problem = world.record(b"IMG.jpg").copies[world.engine.store("b").id].problem
        assert "collides with IMG.JPG" in problem


def test_a_hung_mount_stops_neither_the_others_nor_the_shutdown(tmp_path, mounts):
    site = Site(tmp_path)
    mounts.fat(site / "b", site / "hang")
    site.put("a", FILES)
    site.put("c", {})
    site.configure(
        '[policy]\ncycle = "2s"\nsegments = 2\nprobe_every = "1s"\nsettle = "0s"\n'
        '[service]\nlisten = "127.0.0.1:0"\n[stores.a]\nurl = "a"\n[stores.c]\nurl = "c"\n'
        '[stores.b]\nurl = "b"\ntimeout = "2s"\n'
    )
    site.run("init")
    site.run("run", "--once")
    (site / "hang").touch()
    with site.spawn("run") as daemon:
        try:
            until(lambda: site.json("faults", "--kind", "unreachable", "--store", "b"))
            flip(site / "c" / NORTH)
            until(lambda: site.files("c") == FILES)
            daemon.terminate()
            assert daemon.wait(20) == 0
        finally:
            daemon.kill()
    assert [fault["kind"] for fault in site.json("faults", "--store", "b")] == ["unreachable"]


def test_a_file_larger_than_the_temporary_folder(tmp_path, mounts):
    site = Site(tmp_path)
    mounts.tmpfs(site / "tmp", "1m")
    site.put("a", {"big": BIG * 10})
    site.put("b", {})
    site.run("init", "a", "b")
    with site.spawn("run", "--once", env=os.environ | {"TMPDIR": str(site / "tmp")}) as run:
        assert run.wait() == 0
    assert site.files("b") == site.files("a")
