import pytest
from sqlalchemy import update

from auditd.catalog import schema
from auditd.catalog.records import Activity
from auditd.engine.audit.segments import audit_segments
from auditd.engine.tasks.check import CheckCopies
from auditd.units import DAY
from tests.world import START, some_files

SHORT = {"cycle": "6d", "segments": 6}


def on_open(monkeypatch, store, act):
    real = store.open

    def opening(name, *rest):
        if not name.startswith(b".auditd/"):
            act(name)
        return real(name, *rest)

    monkeypatch.setattr(store, "open", opening)


@pytest.mark.parametrize(("always_digest", "by_digest"), [(False, 12), (True, 36)])
def test_digest_reads_in_a_cycle(make, always_digest, by_digest):
    world = make(policy=SHORT | {"always_digest": always_digest})
    world.protect(some_files(12))
    world.run_for(6 * DAY)
    for _ in range(2):
        before = len(world.exposure(Activity.SEGMENT))
        world.run_for(6 * DAY)
        cycle = world.exposure(Activity.SEGMENT)[before:]
        assert sum(effort.copies for effort in cycle) == 36
        assert sum(effort.by_digest for effort in cycle) == by_digest


def test_no_copy_is_asked_the_same_challenge_twice(make):
    world = make({"a": {}, "b": {"cycle": "2d"}, "c": {}}, policy=SHORT)
    world.protect(some_files(4))
    asked = []

    def note(task):
        if isinstance(task, CheckCopies):
            asked.extend((task.store, check.challenge) for check in task.checks if check.challenge)

    world.executor.before = note
    world.run_for(12 * DAY)
    assert len(set(asked)) == len(asked) > 8


def test_a_wrong_answer_leads_to_a_second_read(world, monkeypatch):
    world.protect({b"f": b"content"})
    world.stores["b"].rot(b"f")
    opened = []
    on_open(monkeypatch, world.stores["b"], opened.append)
    assert world.audit("b").faults == 1
    assert opened == [b"f", b"f"]
    assert world.states(b"f") == {"a": "good", "b": "corrupt", "c": "good"}


def test_a_wrong_answer_alone_condemns_nothing(world):
    world.protect({b"f": b"content"})
    with world.catalog.write() as tx:
        tx.connection.execute(update(schema.objects).values(challenge=bytes(64)))
    assert world.audit("b").faults == 0
    assert world.log() == [("transient", "b", b"f", "found_good")]


def test_a_read_that_fails_once_is_transient_and_not_repaired(world, monkeypatch):
    world.protect({b"f": b"content"})
    store = world.stores["b"]
    steps = [store.unreadable.add, store.unreadable.discard]

    def fail_then_heal(name):
        steps.pop(0)(name)

    on_open(monkeypatch, store, fail_then_heal)
    assert world.audit().faults == 0
    assert world.repair().repaired == 0
    assert world.log() == [("transient", "b", b"f", "found_good")]


def test_rot_audited_twice_is_one_fault(make):
    world = make(repair={"enabled": False})
    world.protect({b"f": b"content"}, on="abc")
    digest = world.record(b"f").sha256
    world.stores["a"].rot(b"f")
    assert [world.audit().faults, world.audit().faults] == [1, 1]
    world.turn()
    assert world.log() == [("corrupt", "a", b"f", None)]
    assert world.record(b"f").sha256 == digest


def test_a_new_time_on_the_same_bytes_is_no_fault(world):
    world.protect({b"f": b"content"})
    world.put({b"f": b"content"})
    assert [world.inventory().read.checked, world.inventory().read.checked] == [1, 0]
    assert world.log() == []


def test_a_fault_has_the_other_copies_checked_and_moves_no_cursor(make):
    world = make(policy={"segments": 1})
    world.protect({b"f": b"content"})
    tour = world.engine.store("c").tour
    world.stores["a"].rot(b"f")
    world.stores["c"].delete(b"f")
    audit_segments(world.engine, [world.engine.store("a")])
    assert world.states(b"f") == {"a": "corrupt", "b": "good", "c": "missing"}
    assert world.engine.store("c").tour == tour


def test_cold_and_forbidden_copies_are_not_faults(world):
    world.protect({b"cold": b"1", b"forbidden": b"2"})
    world.stores["b"].cold.add(b"cold")
    world.stores["b"].denied.add(b"forbidden")
    checked = world.audit()
    assert (checked.checked, checked.cold, checked.unchecked) == (4, 1, 1)
    assert world.repair().repaired == 0
    world.stores["b"].cold.clear()
    world.stores["b"].denied.clear()
    assert world.inventory().read.checked == 2
    assert world.states(b"cold")["b"] == "good"
    assert world.log() == []


def test_exposure_is_bytes_times_the_time_since_the_last_check(make):
    world = make("a", policy={"cycle": "4d", "segments": 2})
    world.protect({b"f": bytes(100), b"g": bytes(100)})
    world.run_for(6 * DAY)
    byte_days = [effort.byte_seconds / DAY for effort in world.exposure(Activity.SEGMENT)]
    assert byte_days == [200, 400, 400]
    assert sum(effort.seconds for effort in world.exposure(Activity.WATCH)) == world.now - START


def test_a_daemon_leaves_a_fresh_file_to_settle(make):
    world = make(unattended=True, policy={"settle": "1m"})
    world.protect()
    world.put({b"f": b"half"})
    assert world.turn().inventoried.read.waiting == 1
    assert world.record(b"f") is None
    world.now += 61
    assert world.turn().repaired.made == 2
