import hashlib

import pytest

from auditd.engine.audit.segments import audit_all
from auditd.engine.changes import accept, retire, unretire
from auditd.engine.inventory.listing import inventory
from auditd.engine.paths import select
from auditd.errors import BadInput
from auditd.units import DAY
from tests.world import some_files

OLD = [b"box/0000", b"box/0001", b"box/0002"]
NEW = [b"crate/0000", b"crate/0001", b"crate/0002"]


def rename(store, olds, news):
    for old, new in zip(olds, news, strict=True):
        store.put(new, store.data(old))
        store.delete(old)


def contents(world, path):
    return [store.data(path) for store in world.stores.values()]


@pytest.fixture
def moved(world):
    world.protect(some_files(3))
    rename(world.stores["a"], OLD, NEW)
    world.turn()
    return world


def test_stores_that_disagree_at_first_sight_wait_for_a_person(make):
    world = make("abcd")
    world.put({b"f": b"stale"}, on="ac")
    world.protect({b"f": b"true"}, on="b")
    world.run_for(2 * DAY)
    world.audit()
    assert world.states(b"f") == {"a": "conflict", "b": "conflict", "c": "conflict", "d": "pending"}
    assert world.record(b"f").sha256 is None
    assert [fault.last_good_at for fault in world.faults()] == [None] * 3
    assert accept(world.engine, [b"f"], "b").changes == 1
    world.repair()
    assert contents(world, b"f") == [b"true"] * 4
    assert world.log(only_open=True) == []


def test_a_conflict_ends_when_the_stores_come_to_agree(world):
    world.put({b"f": b"stale"})
    world.protect({b"f": b"true"}, on="b")
    world.put({b"f": b"true"})
    world.turn()
    assert contents(world, b"f") == [b"true"] * 3
    assert world.record(b"f").sha256 == hashlib.sha256(b"true").digest()


def test_one_edit_made_everywhere_is_no_loss(world):
    world.protect({b"f": b"old"})
    world.put({b"f": b"newer"}, on="abc")
    world.turn()
    assert [fault.kind for fault in world.faults()] == ["changed"] * 3
    accept(world.engine, [b"f"], "a")
    assert set(world.states(b"f").values()) == {"good"}


@pytest.mark.parametrize(("settle", "kept"), [("0s", b"old"), ("1m", b"new")])
def test_on_change_restore_spares_a_file_recorded_before_it_settled(make, settle, kept):
    world = make(repair={"on_change": "restore"}, policy={"settle": settle})
    world.protect({b"f": b"old"})
    world.put({b"f": b"new"})
    world.now += DAY
    world.turn()
    assert world.stores["a"].data(b"f") == kept


def test_accepting_a_folder_takes_its_edits_and_not_its_rot(world):
    world.protect(files := some_files(2))
    world.put({OLD[0]: b"an edit"})
    world.stores["a"].rot(OLD[1])
    world.audit()
    assert accept(world.engine, [b"box"], "a").changes == 1
    world.repair()
    assert contents(world, OLD[0]) == [b"an edit"] * 3
    assert contents(world, OLD[1]) == [files[OLD[1]]] * 3


def test_accept_refuses_what_is_not_there_and_changes_nothing(world):
    world.protect({b"f": b"old", b"g": b"gone"})
    world.put({b"f": b"new"})
    world.stores["a"].delete(b"g")
    with pytest.raises(BadInput, match="auditd retire g"):
        accept(world.engine, [b"f", b"g"], "a")
    with pytest.raises(BadInput, match="no file or folder h"):
        accept(world.engine, [b"f", b"h"], "a")
    assert world.record(b"f").sha256 == hashlib.sha256(b"old").digest()


def test_a_renamed_folder_is_held_and_not_doubled(moved, caplog):
    moved.audit()
    moved.run_for(3 * DAY)
    assert [store.names() for store in moved.stores.values()] == [NEW, OLD, OLD]
    said = " ".join(record.getMessage() for record in caplog.get_records("setup"))
    assert "`auditd accept box --from a`" in said
    assert "`auditd repair box`" in said


@pytest.mark.parametrize("named", [b"box", b"crate", b"."])
def test_an_accepted_move_is_spread(moved, named):
    assert accept(moved.engine, [named], "a").moves == 3
    moved.turn()
    assert [store.names() for store in moved.stores.values()] == [NEW] * 3
    assert {fault.outcome for fault in moved.faults()} == {"moved"}


def test_repair_by_name_brings_the_old_path_back(moved):
    assert moved.repair(b"box").repaired == 3
    moved.turn()
    assert [store.names() for store in moved.stores.values()] == [OLD + NEW] * 3


@pytest.mark.parametrize("seen_first_by", ["inventory", "audit", "audit of the old path"])
def test_a_move_that_is_undone_loses_nothing(moved, seen_first_by):
    rename(moved.stores["a"], NEW, OLD)
    if seen_first_by == "audit":
        moved.audit()
    elif seen_first_by != "inventory":
        audit_all(moved.engine, moved.engine.online(), select(moved.engine, [b"box"]))
        inventory(moved.engine, [moved.engine.store("b")])
    moved.turn()
    assert moved.record(NEW[0]) is None
    assert moved.log(only_open=True) == moved.log(kinds=["lost"]) == []


def test_a_folder_renamed_twice_is_one_move(moved):
    third = [name.replace(b"crate", b"chest") for name in NEW]
    rename(moved.stores["a"], NEW, third)
    moved.turn()
    assert accept(moved.engine, [b"box"], "a").moves == 3
    assert moved.log(only_open=True) == moved.log(kinds=["lost"]) == []


@pytest.mark.parametrize("first_step", ["audit", "inventory"])
def test_a_rename_on_every_store_is_no_loss(world, first_step):
    world.protect(some_files(3))
    for store in world.stores.values():
        rename(store, OLD, NEW)
    getattr(world, first_step)()
    assert world.turn().repaired.bytes == 0
    assert accept(world.engine, [b"box"], "a").moves == 3
    assert world.log(only_open=True) == world.log(kinds=["lost"]) == []


def test_a_retired_folder_is_left_alone_until_that_is_undone(world):
    world.protect(files := some_files(3))
    world.stores["a"].delete(OLD[0])
    world.audit()
    assert retire(world.engine, [b"box"]) == 3
    world.put({b"box/later": b"new"})
    assert world.turn().repaired.bytes == world.audit().checked == 0
    assert world.log() == [("missing", "a", OLD[0], "retired")]
    assert world.stores["b"].names() == OLD
    assert unretire(world.engine, [b"box"]) == 3
    world.turn()
    assert contents(world, OLD[0]) == [files[OLD[0]]] * 3
    assert contents(world, b"box/later") == [b"new"] * 3


def test_undoing_a_retirement_makes_no_more_copies_than_wanted(make):
    world = make("abcd", policy={"copies": 2})
    world.protect({b"f": b"content"})
    before = world.states(b"f")
    retire(world.engine, [b"f"])
    unretire(world.engine, [b"f"])
    world.turn()
    assert world.states(b"f") == before
