"""`auditd ls`: the command on real folders, and its order and filters on a simulated clock."""

import csv
import io
import subprocess
import unicodedata

import pytest

from auditd.catalog.tables import Bookmark
from auditd.engine.changes import retire
from auditd.engine.status import list_files
from auditd.units import DAY
from tests.cli.site import FILES, flip
from tests.world import START, World, some_files


def paths(site, *arguments):
    return [row["path"] for row in site.json("ls", *arguments)]


def listed(world, *typed, **filters):
    return [file.path for file in list_files(world.engine, *typed, **filters).each]


def test_a_collection_is_listed_and_filtered(site):
    assert paths(site) == paths(site, ".") == sorted(FILES)
    assert paths(site, "a/maps/") == ["maps/north.tif", "maps/south.tif"]
    none = site.run("ls", "--fewer-than", "2")
    assert (none.out, none.err) == ("", "No file matches.\n")

    flip(site / "b/maps/north.tif")
    for store in "ab":
        flip(site / store / "letters/1901.txt")
    site.run("audit", "--all", code=3)
    [north] = site.json("ls", "maps", "--fewer-than", "2")
    assert north.pop("verified_at").endswith("Z")
    assert north == {
        "path": "maps/north.tif",
        "size": 1500,
        "good_copies": 1,
        "level": "damaged",
        "copies": {"a": "good", "b": "corrupt"},
    }
    assert site.json("ls", "maps/north.tif", "--store", "b")[0]["verified_at"] is None
    assert paths(site, "--state", "lost") == ["letters/1901.txt"]
    assert paths(site, "--state", "corrupt", "--store", "a") == ["letters/1901.txt"]
    assert len(paths(site, "--state", "corrupt", "--state", "missing")) == 2
    assert paths(site, "--unchecked-for", "1d") == ["letters/1901.txt"]
    head, *lines = site.run("ls").out.splitlines()
    assert [line[head.index("Path") :] for line in lines] == sorted(FILES)

    site.run("retire", "maps")
    assert paths(site) == ["empty", "letters/1901.txt"]
    left = site.json("ls", "maps", "--state", "leftover")
    assert [row["copies"] for row in left] == [{"a": "leftover", "b": "leftover"}] * 2
    assert "a, b     maps/south.tif" in site.run("ls", "--state", "leftover", "--store", "b").out

    for arguments, words in (
        (["--state", "rotten"], "corrupt, changed"),
        (["--state", "leftover", "--fewer-than", "2"], "only with a path"),
        (["--store", "zz"], "There are: a, b"),
        (["--unchecked-for", "soon"], "such as 90d"),
        (["--fewer-than", "0"], "range"),
        (["--csv", "--json"], "not both"),
        (["nowhere"], "no file or folder"),
        (["maps"], "was retired"),
    ):
        assert words in site.run("ls", *arguments, code=2).err


def test_names_steer_no_terminal_and_no_spreadsheet(bare):
    bare.put("a", {"=1+1": b"x", "red\x1b[31m\n": b"y"})
    bare.run("init", "a", "b")
    assert "No file is recorded" in bare.run("ls").err
    bare.run("inventory")
    assert bare.run("ls").out.endswith("red\\x1b[31m\\n\n")
    first = next(csv.DictReader(io.StringIO(bare.run("ls", "--csv").out)))
    assert (first["path"], first["on_a"], first["on_b"]) == ("'=1+1", "good", "pending")
    assert paths(bare, "--store", "b") == []
    assert len(paths(bare, "--store", "b", "--state", "pending")) == len(FILES) + 2

    with bare.spawn("ls", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_folder_is_its_own_files_in_the_order_of_paths():
    nfc, nfd = (unicodedata.normalize(form, "é").encode() for form in ("NFC", "NFD"))
    deep = b"/".join([b"d" * 200] * 11)
    names = [b"maps/b", b"maps/a/z", b"maps2/a", b"maps.txt", b"maps-old/a", b"maps0", b"map"]
    names += [nfc + b"/1", nfd + b"/2", deep + b"2/a", deep + b"/z", deep + b"/m"]
    names += [b"%s/%s/1" % (deep, nfc), b"%s/%s/2" % (deep, nfd)]
    with World("a") as world:
        world.protect()
        for name in names:  # one at a time, so that ids are not in the order of paths
            world.put({name: name})
            world.inventory()
        assert listed(world) == sorted(names)
        assert listed(world, b"maps") == [b"maps/a/z", b"maps/b"]
        assert listed(world, b"maps.txt") == [b"maps.txt"]
        assert listed(world, nfc) == listed(world, nfd) == [nfd + b"/2", nfc + b"/1"]
        assert listed(world, deep) == sorted(names[-4:])
        for folder, wanted in ((b"", names), (deep, names[-4:]), (deep + b"/" + nfc, names[-2:])):
            found, after = [], Bookmark()
            with world.catalog.read() as tx:
                while (page := tx.objects.below(folder, after, limit=1))[0]:
                    found.append(tx.objects.load(page[0])[page[0][0]].path)
                    after = page[1]
            assert found == sorted(wanted)


def test_a_page_without_a_match_is_not_the_end():
    with World("a") as world:
        world.protect(some_files(1001))
        retire(world.engine, [b"box/1000"])
        assert len(listed(world)) == 1000
        assert listed(world, states=["leftover"]) == [b"box/1000"]


@pytest.mark.parametrize("later", [100 * DAY, -100 * DAY])
def test_a_check_that_is_old_or_in_the_future_is_no_evidence(later):
    with World("ab") as world:
        world.protect({b"f": b"bytes"})
        assert listed(world, unchecked_seconds=90 * DAY) == []
        world.now += later
        [file] = list_files(world.engine, unchecked_seconds=90 * DAY).each
        assert file.verified_at == (START if later > 0 else None)
        world.audit("a")
        assert listed(world, unchecked_seconds=90 * DAY) == [b"f"]
        assert listed(world, unchecked_seconds=90 * DAY, store="a") == []
