"""Files are edited, renamed and retired, and the verdict stays true."""

import os
import shutil

import pytest

from auditd.engine.changes import accept, retire, unretire
from auditd.engine.fleet import enrol, replace_store, retire_store
from auditd.errors import NotDone
from auditd.units import DAY
from tests.cli.site import flip
from tests.engine.living import (
    FILES,
    copy_over_itself,
    die,
    edit,
    held,
    level,
    move_and_accept,
    rewrite_keeping_date,
    waiting,
)


@pytest.mark.parametrize("repaired_first", [True, False])
def test_a_new_file_at_a_path_that_was_renamed_is_protected(begin, site, repaired_first):
    world = begin()
    move_and_accept(world, site)
    if repaired_first:
        world.turn()
    site.put("a", {"p/x": b"another file"})
    assert world.turn().inventoried.new_objects == 1
    assert held(site, "p/x") == [b"another file"] * 3
    assert held(site, "q/x") == [FILES["p/x"]] * 3
    assert held(site, "p/y") == [None] * 3
    assert level(world) == "safe"


def test_an_accepted_move_can_be_moved_back(begin, site):
    world = begin()
    move_and_accept(world, site)
    world.turn()
    (site / "a/q").rename(site / "a/p")
    world.turn()
    assert waiting(world) == [("move", "a", b"q", 2)]
    accept(world.engine, [b"q"], "a")
    world.turn()
    assert (level(world), site.files("a")) == ("safe", FILES)


def test_a_retired_file_stays_out_and_other_bytes_there_come_in(begin, site):
    world = begin()
    flip(site / "b/p/x")
    world.audit()
    retire(world.engine, [b"p/x"])
    os.utime(site / "b/p/x")
    assert world.turn().inventoried.new_objects == 0
    edit(site / "a/p/x", b"something new")
    world.turn()
    assert (level(world), held(site, "p/x")) == ("safe", [b"something new"] * 3)


def test_a_folders_accept_leaves_out_known_rot_that_is_in_conflict(begin, site):
    world = begin()
    flip(site / "a/p/x")
    world.audit()
    site.put("d", {"p/x": b"an older version"})
    world.configure(stores={"d": {"url": str(site / "d")}})
    enrol(world.engine)
    world.inventory()
    done = accept(world.engine, [b"p"], "a")
    assert (done.changes, done.left_out_paths) == (0, {b"p/x": "corrupt"})
    world.repair()
    assert held(site, "p/x", "abcd") == [FILES["p/x"]] * 3 + [b"an older version"]


def test_known_rot_stays_rot_under_a_new_date(begin, site):
    world = begin()
    flip(site / "a/p/x")
    world.audit()
    os.utime(site / "a/p/x")
    edit(site / "a/p/y", b"an edit")
    world.inventory()
    assert accept(world.engine, [b"p"], "a").accepted_paths == [b"p/y"]
    world.repair()
    assert all(site.files(store) == FILES | {"p/y": b"an edit"} for store in "abc")


@pytest.mark.parametrize("known", [True, False])
def test_rot_that_is_renamed_does_not_become_the_truth(begin, site, known):
    world = begin()
    flip(site / "a/p/x")
    if known:
        world.audit()
    (site / "a/p").rename(site / "a/q")
    world.inventory()
    assert accept(world.engine, [b"p"], "a").moves == 2
    world.turn()
    assert (level(world), held(site, "q/x")) == ("safe", [FILES["p/x"]] * 3)


@pytest.mark.parametrize(("data", "why"), [(b"", "emptied"), (b"the fir", "cut short")])
def test_a_folders_accept_names_what_is_emptied_or_cut(begin, site, data, why):
    world = begin()
    edit(site / "a/p/x", data)
    edit(site / "a/p/y", b"shorter")
    world.inventory()
    assert (level(world), waiting(world)) == ("review", [("edit", "a", b"p", 2)])
    for dry_run in (True, False):
        assert world.record(b"p/y").size == len(FILES["p/y"])
        done = accept(world.engine, [b"p"], "a", dry_run)
        assert (done.accepted_paths, done.left_out_paths) == ([b"p/y"], {b"p/x": why})
    assert accept(world.engine, [b"p/x"], "a").changes == 1


def test_an_answer_is_refused_if_its_bytes_have_decayed_since_the_question(begin, site):
    world = begin()
    edit(site / "b/p/x", b"an edit")
    world.inventory()
    flip(site / "a/p/x")
    with pytest.raises(NotDone, match="decayed"):
        accept(world.engine, [b"p/x"], "a")


@pytest.mark.parametrize("event", ["dies", "is retired", "is replaced", "loses the file"])
def test_a_conflict_outlasts_the_store_with_the_whole_file(begin, site, event):
    world = begin()
    site.put("a", {"new": b"a whole file"})
    site.put("b", {"new": b"a wh"})
    world.turn()
    if event == "dies":
        die(world, site, "a")
    elif event == "is retired":
        retire_store(world.engine, "a")
    elif event == "is replaced":
        shutil.rmtree(site / "a")
        site.put("a", {})
        replace_store(world.engine, "a")
    else:
        (site / "a/new").unlink()
    world.turn()
    world.audit()
    world.turn()
    assert (level(world), waiting(world)) == ("review", [("conflict", "a", b"new", 1)])
    assert "new" not in site.files("c")


@pytest.mark.parametrize("how", ["longer", "new inode", "both"])
def test_an_edit_that_keeps_its_date_is_an_edit(begin, site, how):
    world, path = begin(), site / "a/p/x"
    data = b"THE FIRST FILE" if how == "new inode" else b"tagged: the first file"
    if how == "longer":
        path.write_bytes(data)
        os.utime(path, (1e9, 1e9))
    else:
        rewrite_keeping_date(path, data)
    world.turn()
    world.audit()
    world.turn()
    assert (level(world), path.read_bytes()) == ("review", data)


@pytest.mark.parametrize(
    ("data", "kept"), [(b"the first file, whole", True), (b"longer, and other bytes", False)]
)
def test_on_change_restore_never_undoes_a_file_that_only_grew(begin, site, data, kept):
    world = begin(repair={"on_change": "restore"})
    edit(site / "a/p/x", data)
    world.turn()
    assert (level(world), held(site, "p/x", "a")) == (
        ("review", [data]) if kept else ("safe", [FILES["p/x"]])
    )


@pytest.mark.parametrize("data", [b"", FILES["p/x"]], ids=["emptied", "an older version"])
def test_a_spoilt_leftover_does_not_replace_the_others_unasked(begin, site, data):
    world = begin()
    edit(site / "a/p/x", b"the second version")
    accept(world.engine, [b"p/x"], "a")
    world.repair()
    retire(world.engine, [b"p/x"])
    edit(site / "b/p/x", data)
    world.turn()
    assert held(site, "p/x") == [b"the second version", data, b"the second version"]
    assert waiting(world) == [("conflict", "a", b"p/x", 1)]
    accept(world.engine, [b"p/x"], "a")
    world.turn()
    assert (level(world), held(site, "p/x")) == ("safe", [b"the second version"] * 3)


def test_rot_while_a_file_was_retired_is_rot(begin, site):
    world = begin()
    retire(world.engine, [b"p/x"])
    flip(site / "a/p/x")
    unretire(world.engine, [b"p/x"])
    world.turn()
    assert world.log() == [("corrupt", "a", b"p/x", "repaired")]


def test_a_new_file_where_one_was_lost_and_retired_is_safe_after_one_run(begin, site):
    world = begin()
    for store in "abc":
        flip(site / store / "p/x")
    world.audit()
    retire(world.engine, [b"p/x"])
    edit(site / "c/p/x", b"found in a drawer")
    world.turn()
    assert (level(world), held(site, "p/x")) == ("safe", [b"found in a drawer"] * 3)


@pytest.mark.parametrize("copied", [False, True], ids=["same disk", "the store was copied too"])
def test_rot_is_followed_into_a_renamed_folder_of_many_like_files(begin, site, copied):
    files = {f"m/{number}/scan": b"scan %03d" % number for number in range(100, 220)}
    world = begin(files, stores="ab")
    flip(site / "a/m/110/scan")
    flip(site / "a/m/219/scan")
    if copied:
        copy_over_itself(site / "a")
    (site / "a/m").rename(site / "a/n")
    world.turn()
    assert accept(world.engine, [b"m"], "a").moves == len(files)
    world.turn()
    assert site.files("a") == {"n" + path[1:]: data for path, data in files.items()}


def test_a_move_by_copying_is_not_undone_while_it_settles(make):
    world = make(unattended=True, policy={"settle": "10m"})
    world.protect({b"old": b"bytes"})
    world.now += DAY
    world.put({b"new": b"bytes"})
    world.stores["a"].delete(b"old")
    world.turn()
    assert waiting(world) == [("move", "a", b"old", 1)]
