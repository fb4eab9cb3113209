"""A purge among renames, reused names and absent disks: what it spares, and what it tells."""

import pytest

from tests.cli import living
from tests.cli.living import said
from tests.cli.site import flip
from tests.cli.test_purge import SECRET, plug, purge, unplug

archive = living.archive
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
