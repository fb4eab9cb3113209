"""Telling edits, rot and files in motion apart."""

import hashlib

import pytest

from auditd.engine.tasks.write import WriteCopies
from auditd.units import DAY


@pytest.mark.parametrize("verified_since", [False, True])
@pytest.mark.parametrize("same_time", [False, True])
def test_other_bytes_are_held_until_a_restored_catalog_has_verified_the_copy(
    make, same_time, verified_since
):
    world = make(repair={"on_change": "restore"})
    world.protect({b"f": b"recorded"})
    world.now += DAY
    with world.catalog.write() as tx:
        tx.settings.set("restored_at", world.now)
    if verified_since:
        world.audit()
    a = world.stores["a"]
    a.rot(b"f") if same_time else a.put(b"f", b"edited")
    other = a.data(b"f")
    for _ in range(2):
        world.audit()
        world.turn()
    assert a.data(b"f") == (b"recorded" if verified_since else other)
    assert world.states(b"f")["a"] == ("good" if verified_since else "changed")


@pytest.mark.parametrize("event", ["grows", "vanishes"])
def test_a_file_in_motion_at_its_first_read_is_left_for_later(world, monkeypatch, event):
    world.protect()
    a = world.stores["a"]
    world.put({b"moving": b"half", b"still": b"whole"})
    opened = a.open

    def open_and_disturb(name, *span):
        reading = opened(name, *span)
        if name == b"moving":
            a.put(name, b"half and more") if event == "grows" else a.delete(name)
        return reading

    with monkeypatch.context() as patch:
        patch.setattr(a, "open", open_and_disturb)
        world.turn()
    assert world.record(b"moving") is None
    assert world.record(b"still").good_copies == 3
    world.put({b"moving": b"finished"})
    world.turn()
    assert world.record(b"moving").sha256 == hashlib.sha256(b"finished").digest()
    assert world.log() == []


@pytest.mark.parametrize("data", [b"twins", b""])
def test_of_two_identical_files_exactly_the_deleted_one_is_restored(world, data):
    world.protect({b"x/f": data, b"y/f": data})
    world.stores["a"].delete(b"y/f")
    assert world.turn().repaired.repaired == 1
    assert world.log() == [("missing", "a", b"y/f", "repaired")]
    assert world.stores["a"].data(b"y/f") == data


def test_copies_that_each_rot_their_own_way_are_one_lasting_loss(world):
    world.protect({b"f": b"recorded"})
    for times, store in enumerate(world.stores.values(), 1):
        for _ in range(times):
            store.rot(b"f")
    world.audit()
    tasks = []
    world.executor.before = tasks.append
    world.run_for(5 * DAY)
    assert not any(isinstance(task, WriteCopies) for task in tasks)
    assert world.log(kinds=["lost"]) == [("lost", None, b"f", None)]
    assert len(world.log()) == 4
    world.put({b"f": b"recorded"}, on="b")
    world.turn()
    assert world.log(only_open=True) == []
    assert {store.data(b"f") for store in world.stores.values()} == {b"recorded"}


@pytest.mark.parametrize("folder", ["lost+found", ".zfs", ".snapshot", "@eaDir", "#recycle"])
def test_a_system_folder_is_left_out_and_said_once(world, caplog, folder):
    caplog.set_level("INFO")
    world.protect({b"f": b"ours", folder.encode() + b"/f": b"the system's"})
    world.turn()
    assert world.stores["b"].names() == [b"f"]
    assert world.log() == []
    assert sum(folder in message for message in caplog.messages) == 1


@pytest.mark.parametrize(
    ("data", "state"), [(b"12345678", "good"), (b"of another size", "conflict")]
)
def test_a_file_that_is_unreadable_at_first_sight_is_replaced_only_if_it_may_be_a_copy(
    world, data, state
):
    world.protect()
    world.put({b"f": b"recorded"})
    world.put({b"f": data}, on="b")
    world.stores["b"].unreadable.add(b"f")
    world.turn()
    assert world.states(b"f")["b"] == state
