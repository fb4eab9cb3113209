"""A purge among renames, reused names and absent disks: what it spares, and what it tells."""

import shutil

import pytest

from tests.cli import living
from tests.cli.living import said
from tests.cli.site import flip
from tests.cli.test_purge import SECRET, plug, purge, unplug

archive, s3 = living.archive, living.s3
pytestmark = pytest.mark.slow

FILES = {"old/x": SECRET, "kept": b"public"}


def rename(archive, old, new):
    (archive / "a" / old).rename(archive / "a" / new)
    archive.run("inventory", code=3)
    archive.run("accept", old, "--from", "a")


def test_the_last_good_bytes_of_a_file_that_is_not_named_are_spared(archive):
    archive.begin(FILES, a="", b="")
    rename(archive, "old", "new")
    flip(archive / "a/new/x")
    archive.run("audit", "--all", code=3)
    assert "new/x has no good copy" in purge(archive, "old", code=2)["error"]
    archive.run("repair")
    purge(archive, "old")
    assert archive.files("a") == archive.files("b") == {"new/x": SECRET, "kept": b"public"}


def test_earlier_names_are_given_whatever_has_become_of_them(archive):
    archive.begin(FILES, a="", b="")
    for old, new in (("old", "middle"), ("middle", "new")):
        rename(archive, old, new)
        archive.turn()
    archive.edit("a", {"new/x": b"redacted at last", "old/x": b"another file"})
    archive.turn(code=3)
    archive.run("accept", "new", "--from", "a")
    done = purge(archive, "new")
    assert (done["same_content"], done["earlier_names"]) == (["middle/x"], ["old/x"])
    assert archive.files("b")["old/x"] == b"another file"


def test_a_rename_that_no_listing_has_seen_is_found(archive):
    archive.begin(FILES, a="", b="")
    (archive / "a/old").rename(archive / "a/new")
    assert purge(archive, "old/x")["same_content"] == ["new/x"]


def test_an_unrecorded_file_on_an_absent_store_is_not_spread(archive):
    archive.begin(FILES, a="", b="")
    archive.put("a", {"old/unlisted": SECRET + b" too", "older": b"new and harmless"})
    unplug(archive, "a")
    purge(archive, "old", code=4)
    plug(archive, "a")
    archive.turn(code=3)
    assert archive.files("b").keys() == {"kept", "older"}
    assert [(c["kind"], c["path"]) for c in archive.json("changes")] == [("stray", "old/unlisted")]
    purge(archive, "old")
    archive.put("a", {"old/later": b"a new accession"})
    archive.turn()
    assert "old/later" in archive.files("b")


def test_a_shelved_disk_gets_the_snapshot_that_it_missed(archive):
    archive.begin(FILES, a="", b="", usb="removable = true")
    unplug(archive, "usb")
    purge(archive, "old", code=4)
    plug(archive, "usb")
    assert "may be unplugged" in said(archive.turn())
    for file in archive.root.glob("catalog.db*"):
        file.rename(archive / f"lost-{file.name}")
    archive.run("catalog", "restore", "--from", "usb")
    archive.turn()
    assert [file["path"] for file in archive.json("ls")] == ["kept"]


def test_a_disk_that_was_replaced_is_named(archive):
    archive.begin(FILES, a="", b="")
    unplug(archive, "b")
    archive.put("b", {})
    archive.run("store", "replace", "b", "--planned")
    assert purge(archive, "old")["replaced_stores"] == ["b"]


def test_a_system_folder_is_named_and_not_entered(archive):
    archive.begin(FILES | {"old/@eaDir/x/thumb.jpg": SECRET}, a="", b="")
    (left,) = purge(archive, "old", code=4)["not_deleted"]
    assert (left["store"], left["path"]) == ("a", "old/@eaDir")
    shutil.rmtree(archive / "a/old")
    purge(archive, "old")


def test_a_version_under_an_earlier_name_mends_the_file_and_is_spared_for_it(archive, s3):
    s3.keep_versions()
    archive.begin(FILES, a="", cloud=s3.settings)
    s3.client.delete_object(Bucket=s3.name, Key="old/x")
    rename(archive, "old", "new")
    flip(archive / "a/new/x")
    archive.run("audit", "--all", code=3)
    assert "new/x has no good copy" in purge(archive, "old", code=2)["error"]
    archive.turn()
    assert archive.files("a")["new/x"] == SECRET


def test_no_leftover_is_given_up_while_its_new_path_needs_it(archive):
    apart = '[collections.new]\nprefix = "new/"\nstores = ["a", "b"]\n'
    archive.begin(FILES, apart, a="", b="", c="")
    rename(archive, "old", "new")
    assert "you may delete" in said(archive.turn())
    for store in "ab":
        flip(archive / store / "new/x")
    assert "you may delete" not in said(archive.run("audit", "--all", code=3))
