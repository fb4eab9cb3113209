import pytest

from auditd.engine import brake
from auditd.engine.changes import accept
from auditd.engine.repair.rounds import intentions
from auditd.engine.tasks.write import WriteCopies
from auditd.stores.base import MARKER, QUARANTINE, Unwritable
from auditd.units import DAY, HOUR
from tests.world import START, Crash, some_files

GOOD = {"a": "good", "b": "good", "c": "good"}


def quarantined(store):
    return [store.data(entry.name) for entry in store.list(QUARANTINE)]


def crash(task, *result):
    if isinstance(task, WriteCopies):
        raise Crash


def mends(world):
    """Fills with the (store, name) of each write that is attempted."""
    seen = []

    def note(task):
        if isinstance(task, WriteCopies):
            seen.extend((task.store, mend.name) for mend in task.mends)

    world.executor.before = note
    return seen


@pytest.mark.parametrize("kind", ["corrupt", "missing", "unreadable"])
def test_damage_is_logged_with_its_times_and_repaired(world, kind):
    world.protect({b"f": b"content", b"twin": b"content"})
    store = world.stores["b"]
    {"corrupt": store.rot, "missing": store.delete, "unreadable": store.unreadable.add}[kind](b"f")
    old = [] if kind == "missing" else [store.data(b"f")]
    world.now += DAY
    world.audit()
    world.now += HOUR
    assert world.repair().repaired == 1
    (fault,) = world.faults()
    assert (fault.kind, fault.store, fault.path, fault.size) == (kind, "b", b"f", 7)
    assert (fault.last_good_at, fault.detected_at) == (START, START + DAY)
    assert (fault.repair_started_at, fault.resolved_at) == (world.now, world.now)
    assert (fault.outcome, fault.source) == ("repaired", "a")
    assert store.data(b"f") == b"content"
    assert quarantined(store) == old
    assert (fault.quarantine is None) == (kind == "missing")


def test_a_source_that_has_rotted_is_not_copied_and_is_mended_too(world):
    world.protect({b"f": b"content"})
    world.stores["c"].rot(b"f")
    world.audit()
    world.stores["a"].rot(b"f")
    assert world.repair().repaired == 2
    assert {store.data(b"f") for store in world.stores.values()} == {b"content"}
    assert {(f.store, f.source) for f in world.faults()} == {("a", "b"), ("c", "b")}


def test_a_source_that_is_away_is_passed_over(world):
    world.protect(files := some_files(5))
    for name in files:
        world.stores["c"].rot(name)
    world.audit()
    world.stores["a"].away = True
    assert world.repair().repaired == 5
    assert world.log(only_open=True) == [("unreachable", "a", None, None)]


def test_a_copy_that_fails_its_read_back_does_not_count(world, monkeypatch):
    world.protect()
    store, write = world.stores["b"], world.stores["b"].write

    def write_badly(name, *rest):
        entry = write(name, *rest)
        store.rot(name)
        return entry

    world.put({b"f": b"content"})
    with monkeypatch.context() as patch:
        patch.setattr(store, "write", write_badly)
        repaired = world.turn().repaired
    assert (repaired.made, repaired.failed) == (1, 1)
    assert world.states(b"f")["b"] == "corrupt"
    assert world.repair(retry=False).repaired == 0
    assert world.repair().repaired == 1


def test_a_full_store_is_said_once_and_keeps_its_old_bytes(world, monkeypatch, caplog):
    world.protect(files := some_files(6))

    def full(*arguments):
        raise Unwritable("No space left on device")

    for name in files:
        world.stores["b"].rot(name)
    world.audit()
    with monkeypatch.context() as patch:
        patch.setattr(world.stores["b"], "write", full)
        assert world.repair().repaired == 0
    assert caplog.text.count("takes no writes") == 1
    assert world.repair().repaired == 6


def test_an_edit_made_after_the_audit_is_not_overwritten(world):
    world.protect({b"f": b"content"})
    world.stores["a"].rot(b"f")
    world.audit()
    world.put({b"f": b"an edit"})
    assert world.repair().repaired == 0
    assert world.stores["a"].data(b"f") == b"an edit"
    assert world.states(b"f")["a"] == "changed"


def test_the_object_with_fewest_good_copies_comes_first(world):
    world.protect({b"f": b"one", b"g": b"two"})
    for store, name in [("a", b"f"), ("a", b"g"), ("b", b"g")]:
        world.stores[store].rot(name)
    world.audit()
    assert len(list(intentions(world.engine, None, force=False))) == 3
    seen = mends(world)
    world.repair()
    assert seen == [("a", b"g"), ("a", b"f"), ("b", b"g")]


def test_a_read_only_store_is_audited_and_never_written(make):
    world = make({"a": {"read_only": True}, "b": {}})
    world.protect(some_files(3))
    world.stores["a"].rot(b"box/0001")
    world.audit()
    assert world.repair().repaired == 0
    assert world.log() == [("corrupt", "a", b"box/0001", None)]
    assert list(world.stores["a"].list(MARKER[:8])) == []


@pytest.mark.parametrize(("damaged", "held"), [(100, False), (101, True)])
def test_the_brake_holds_mass_damage_until_it_is_released(make, damaged, held):
    world = make("ab")
    world.protect(files := some_files(120))
    for name in list(files)[:damaged]:
        world.stores["b"].delete(name)
    assert world.turn().repaired.repaired == (0 if held else damaged)
    brake.release(world.engine)
    assert world.repair().repaired == (damaged if held else 0)


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("first_step", ["repair", "audit", "inventory"])
def test_a_repair_that_crashed_is_finished_once(make, tmp_path, when, first_step):
    world = make(catalog=tmp_path / "catalog.db")
    world.protect({b"f": b"content", b"g": b"more"})
    store = world.stores["b"]
    store.rot(b"f")
    store.delete(b"g")
    rotten = store.data(b"f")
    world.audit()

    setattr(world.executor, when, crash)
    with pytest.raises(Crash):
        world.repair()
    world.restart()
    world.check()
    world.now += HOUR
    getattr(world, first_step)()
    world.repair()
    assert world.log() == [("corrupt", "b", b"f", "repaired"), ("missing", "b", b"g", "repaired")]
    assert quarantined(store) == [rotten] == [store.data(world.faults()[0].quarantine)]
    assert world.states(b"f") == world.states(b"g") == GOOD
    assert not any(copy.claimed_at for copy in world.record(b"f").copies.values())


def test_an_accept_after_a_crashed_repair_raises_no_false_alarm(world):
    world.protect({b"f": b"first"})
    world.stores["b"].delete(b"f")
    world.audit()
    world.executor.after = crash
    with pytest.raises(Crash):
        world.repair()
    world.restart()
    world.put({b"f": b"second"})
    accept(world.engine, [b"f"], "a")
    world.turn()
    assert world.log() == [("missing", "b", b"f", "repaired")]
    assert world.states(b"f") == GOOD
    assert quarantined(world.stores["b"]) == [b"first"]
