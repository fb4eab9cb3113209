"""Storage that is away, swapped, cloned or moved."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from auditd.engine.tasks.check import CheckCopies
from auditd.stores.base import Unreachable
from tests.cli.site import FILES, flip
from tests.engine.folders import NORTH, folders, notices, open_faults, settle

NOBODY = 65534


def test_disks_swapped_between_mount_points(two):
    world, site = two

    def swap():
        for old, new in ("ax", "ba", "xb"):
            (site / old).rename(site / new)

    swap()
    settle(world)
    assert open_faults(world) == [("unreachable", "a", None), ("unreachable", "b", None)]
    swap()
    settle(world)
    assert open_faults(world) == []
    assert len(world.log()) == 2


def test_a_clone_of_one_disk_does_not_pass_for_the_other(two):
    world, site = two
    shutil.rmtree(site / "b")
    shutil.copytree(site / "a", site / "b")
    site.put("a", {"new": b"new"})
    settle(world)
    assert open_faults(world) == [("unreachable", "b", None)]
    assert site.files("b") == FILES


def test_a_store_without_its_own_folder_is_not_written(two):
    world, site = two
    shutil.rmtree(site / "b/.auditd")
    (site / "b" / NORTH).unlink()
    settle(world)
    assert open_faults(world) == [("unreachable", "b", None)]
    assert not (site / "b/.auditd").exists()
    assert not (site / "b" / NORTH).exists()


def test_a_store_copied_to_a_new_path_goes_on(two):
    world, site = two
    shutil.copytree(site / "b", site / "c")
    shutil.rmtree(site / "b")
    world.configure(stores={"b": {"url": str(site / "c")}})
    flip(site / "c" / NORTH)
    settle(world)
    assert world.log() == [("corrupt", "b", NORTH.encode(), "repaired")]
    assert site.files("c") == FILES


def test_an_inventory_cut_after_a_moves_new_path_does_not_double_the_tree(two):
    world, site = two
    (site / "a/maps").rename(site / "a/charts")
    run = world.executor.run

    def cut_after_the_first_batch(task, *rest):
        if isinstance(task, CheckCopies) and world.record(b"charts/north.tif"):
            raise Unreachable("the cable was pulled")
        return run(task, *rest)

    site.put("a", {f"later/{n}": b"%d" % n for n in range(1000)})  # a second batch
    world.executor.run = cut_after_the_first_batch
    assert "a" in world.inventory().incomplete
    del world.executor.run
    shutil.rmtree(site / "a/later")
    world.inventory()
    assert "b" not in world.states(b"charts/north.tif")
    world.repair()
    assert not (site / "a/maps").exists()
    assert not (site / "b/charts").exists()


@contextmanager
def as_a_normal_user():
    """Gives a folder that the user owns."""
    with tempfile.TemporaryDirectory() as folder:
        user = os.geteuid()
        if user == 0:
            os.chown(folder, NOBODY, -1)
            os.seteuid(NOBODY)
        try:
            yield Path(folder)
        finally:
            os.seteuid(user)


@pytest.mark.usefixtures("two")  # imports everything, which another user may not be able to
@pytest.mark.parametrize("mode", [0o000, 0o400, 0o100])
def test_a_closed_folder_is_named_and_nothing_in_it_is_missing(mode):
    with as_a_normal_user() as root, folders(root) as (world, site):
        (site / "b/maps").chmod(mode)
        settle(world)
        assert world.log() == []
        assert "maps" in notices(world)["unlisted"][0]
        (site / "b/maps").chmod(0o755)
        settle(world)
        assert world.log() == []
        assert notices(world) == {}


@pytest.mark.usefixtures("two")
def test_a_read_only_file_is_mended_and_a_read_only_folder_holds_up_no_other():
    with as_a_normal_user() as root, folders(root) as (world, site):
        for name in (NORTH, "letters/1901.txt"):
            flip(site / "b" / name)
            for store in "ab":
                (site / store / name).chmod(0o444)
        (site / "b/letters").chmod(0o555)
        settle(world)
        assert open_faults(world) == [("corrupt", "b", b"letters/1901.txt")]
        assert (site / "b" / NORTH).stat().st_mode & 0o777 == 0o444
        assert not list(root.rglob(".auditd-*"))
        (site / "b/letters").chmod(0o755)
        world.now += 86400
        settle(world)
        assert site.files("b") == FILES
