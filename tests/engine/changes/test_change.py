"""What people and programs do to the files in a folder."""

import os
import shutil

import pytest

from tests.cli.site import FILES, flip
from tests.engine.folders import NORTH, folders, notices, open_faults, settle


def test_a_restore_from_backup_that_resets_every_time_is_no_fault(two):
    world, site = two
    for name in FILES:
        os.utime(site / "b" / name)
    settle(world)
    assert world.log() == []
    flip(site / "b" / NORTH)
    settle(world)
    assert world.log() == [("corrupt", "b", NORTH.encode(), "repaired")]


@pytest.mark.parametrize("data", [b"twin", b""])
def test_one_of_two_identical_files_is_restored(tmp_path, data):
    files = {"x/one": data, "x/two": data}
    with folders(tmp_path, files) as (world, site):
        (site / "a/x/two").unlink()
        settle(world)
        assert world.log() == [("missing", "a", b"x/two", "repaired")]
        assert site.files("a") == files


def test_a_folder_in_place_of_a_file_is_left_alone(two):
    world, site = two
    (site / "a" / NORTH).unlink()
    site.put("a", {f"{NORTH}/page": b"page"})
    settle(world)
    assert (site / "a" / NORTH / "page").read_bytes() == b"page"
    assert site.files("b") == FILES
    assert open_faults(world) == [("missing", "a", NORTH.encode())]


def test_a_file_in_place_of_a_folder_is_left_alone(two):
    world, site = two
    shutil.rmtree(site / "a/letters")
    site.put("a", {"letters": b"a list"})
    settle(world)
    assert (site / "a/letters").read_bytes() == b"a list"
    assert site.files("b") == FILES
    assert open_faults(world) == [("missing", "a", b"letters/1901.txt")]


@pytest.mark.parametrize("name", ["letters", "letters/1901.txt"])
def test_nothing_is_written_through_a_link_until_it_is_gone(two, name):
    world, site = two
    site.put("outside", {"letters/1901.txt": b"not ours"})
    (site / "b" / name).rename(site / "aside")
    (site / "b" / name).symlink_to(site / "outside" / name)
    settle(world)
    assert site.files("outside") == {"letters/1901.txt": b"not ours"}
    assert notices(world)["link"] == (name,)
    assert open_faults(world) == [("missing", "b", b"letters/1901.txt")]
    (site / "b" / name).unlink()
    settle(world)
    assert site.files("b") == FILES


def test_links_fifos_and_system_folders_are_said_and_never_copied(two):
    world, site = two
    system = ("lost+found", ".zfs", ".snapshot", "@eaDir", "#recycle")
    site.put("a", {f"{folder}/x": b"x" for folder in system})
    (site / "a/loop").symlink_to("loop")
    (site / "a/dangling").symlink_to("nowhere")
    os.mkfifo(site / "a/fifo")
    settle(world)
    assert {kind: len(names) for kind, names in notices(world).items()} == {
        "system": 5,
        "link": 2,
        "special": 1,
    }
    assert site.files("b") == FILES
    assert world.log() == []


def test_rot_in_a_file_that_two_stores_share_is_a_loss_and_nothing_is_written(two):
    world, site = two
    (site / "b" / NORTH).unlink()
    (site / "b" / NORTH).hardlink_to(site / "a" / NORTH)
    flip(site / "a" / NORTH)
    rotten = site.files("a")
    settle(world)
    assert world.record(NORTH.encode()).lost
    assert site.files("a") == site.files("b") == rotten


def test_two_names_of_one_rotten_file_are_both_mended(two):
    world, site = two
    (site / "a/again").hardlink_to(site / "a" / NORTH)
    settle(world)
    flip(site / "a/again")
    settle(world)
    assert site.files("a") == FILES | {"again": FILES[NORTH]}
    assert open_faults(world) == []


def test_a_transfer_under_way_is_not_taken_up(tmp_path):
    with folders(tmp_path, unattended=True, policy={"settle": "10m"}) as (world, site):
        partial = site / "a/maps/.east.tif.Xa81Bc"
        partial.write_bytes(b"ea")
        os.utime(partial, (world.now, world.now))
        settle(world)
        partial.unlink()
        site.put("a", {"maps/east.tif": b"east"})
        settle(world)
        assert world.log() == []
        assert site.files("b") == FILES | {"maps/east.tif": b"east"}


def test_a_new_exclude_leaves_recorded_files_protected(two):
    world, site = two
    world.configure(policy={"exclude": ["*.tif"]})
    site.put("a", {"maps/new.tif": b"new"})
    flip(site / "b" / NORTH)
    settle(world)
    assert world.log() == [("corrupt", "b", NORTH.encode(), "repaired")]
    assert site.files("b") == FILES


@pytest.mark.parametrize(
    "name",
    [os.fsdecode(b"K\xf6nig.tif"), "=a\nb\rc,d\\e%0A+ ", "n" * 255, "/".join("d" * 80)],
    ids=["not UTF-8", "punctuation", "long", "deep"],
)
def test_an_odd_name_is_copied_and_mended(tmp_path, name):
    with folders(tmp_path, {name: b"bytes"}) as (world, site):
        flip(site / "b" / name)
        settle(world)
        assert world.log() == [("corrupt", "b", os.fsencode(name), "repaired")]
        assert site.files("b") == {name: b"bytes"}


def test_both_unicode_forms_in_one_folder_are_two_objects(tmp_path):
    files = {"caf\u00e9": b"composed", "cafe\u0301": b"decomposed"}
    with folders(tmp_path, files) as (world, site):
        settle(world)
        assert site.files("b") == files
        assert "twin" in notices(world)
        assert world.log() == []
