import csv
import hashlib
import json
import os

import pytest

from tests.cli.site import FILES, flip

NORTH = "maps/north.tif"


def test_only_the_named_folder_is_listed_copied_and_read(site):
    site.put("a", {"new/one": b"1", "newer/two": b"22"})
    flip(site / "a" / NORTH)
    told = site.json("protect", site / "a/new")
    assert (told["safe"], told["objects"], told["bytes"]) == (True, 1, 1)
    assert site.files("b") == FILES | {"new/one": b"1"}
    assert site.json("faults") == []
    assert "newer/two" not in [item["path"] for item in site.json("ls")]


def test_copies_that_were_good_yesterday_are_read_again(site):
    flip(site / "b" / NORTH)
    assert site.json("protect", "maps")["made"] == 1
    assert site.files("b") == FILES
    for store in "ab":
        flip(site / store / NORTH)
    (item,) = site.json("protect", "maps", code=3)["examples"]
    assert item["path"] == NORTH


@pytest.mark.slow
def test_it_settles_no_change(site):
    (site / "a" / NORTH).write_bytes(b"edited")
    os.utime(site / "a" / NORTH, (2e9 - 1e9 / 2, 2e9 - 1e9 / 2))
    assert "auditd accept" in site.json("protect", "maps", code=3)["examples"][0]["problem"]
    assert site.files("a")[NORTH] == b"edited"
    assert site.files("b") == FILES


@pytest.mark.slow
def test_a_store_that_is_away_may_hold_more(bare):
    bare.put("c", {})
    bare.configure(
        "[policy]\ncopies = 2\n" + "".join(f'[stores.{s}]\nurl = "{s}"\n' for s in "abc")
    )
    bare.run("init")
    bare.run("run", "--once")
    idle = next(store for store in "bc" if NORTH not in bare.files(store))
    (bare / idle).rename(bare / "unplugged")
    assert f"{idle} is unreachable" in bare.json("protect", "maps", code=4)["problems"][0]


@pytest.mark.parametrize("path", ["mpas", "map", "../elsewhere"])
@pytest.mark.slow
def test_a_path_that_holds_nothing_is_not_safe(site, path):
    assert path in site.run("protect", "maps", path, code=2).err


def test_receipts_list_each_copy_and_keep_names_as_text(site):
    name = "=cmd<script>&'\".txt"
    site.put("a", {name: b"odd"})
    digest = hashlib.sha256(b"odd").hexdigest()
    for ending in ("html", "json", "csv"):
        site.run("protect", name, "--receipt", f"r.{ending}")

    receipt = json.loads((site / "r.json").read_text())
    (file,) = receipt["files"]
    assert (file["path"], file["sha256"], file["safe"]) == (name, digest, True)
    assert [copy["store"] for copy in file["copies"]] == ["a", "b"]
    for copy in file["copies"]:
        assert receipt["began_at"] <= copy["read_back_at"] <= receipt["ended_at"]

    rows = list(csv.DictReader((site / "r.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["store"], row["sha256"]) for row in rows] == [("a", digest), ("b", digest)]
    assert rows[0]["path"] == "'" + name

    page = (site / "r.html").read_text()
    assert digest in page
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


@pytest.mark.slow
def test_a_receipt_overwrites_nothing_of_value(site):
    (site / "thesis.doc").write_text("mine")
    for file in ("a/r.html", "catalog.db", "auditd.toml", "thesis.doc", "no/folder/r.html"):
        assert "--receipt" in site.run("protect", "maps", "--receipt", file, code=2).err
    assert (site / "thesis.doc").read_text() == "mine"
    assert site.files("a") == FILES


@pytest.mark.slow
def test_a_copy_that_could_not_be_read_now_is_told_apart(site):
    site.run("store", "pause", "b")
    assert "Read back: 2 on a, 2 on b (at its last audit)." in site.run("protect", "maps").out
