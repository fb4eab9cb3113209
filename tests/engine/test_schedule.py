import random
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from auditd.catalog.records import Activity
from auditd.engine import schedule
from auditd.engine.audit.segments import audit_due, audit_segments
from auditd.engine.tasks.check import CheckCopies
from auditd.engine.verify import reader
from auditd.units import DAY
from tests.world import START, Crash, some_files


def watch(world):
    """Fills with the times at which each (store, name) is read."""
    times = defaultdict(list)

    def note(task, result):
        for check in task.checks if isinstance(task, CheckCopies) else ():
            times[task.store, check.name].append(world.now)

    world.executor.after = note
    return times


def uneven_files(rng, count):
    sizes = (1, 1, 50, 2000, 200_000)
    return {b"%032x" % rng.getrandbits(128): rng.randbytes(rng.choice(sizes)) for _ in range(count)}


def crash_after(world, batches):
    left = iter(range(batches))

    def before(task):
        if isinstance(task, CheckCopies) and next(left, None) is None:
            raise Crash

    world.executor.before = before


def run_segment(world, rng, name):
    """Gives the names read in one segment, which is often killed and started again."""
    read = []
    while True:
        world.restart()
        times = watch(world)
        crash_after(world, rng.choice((0, 1, 2, 1000)))
        try:
            audit_segments(world.engine, [world.engine.store(name)])
        except Crash:
            continue
        finally:
            read += [path for (_, path), each in times.items() for _ in each]
            world.executor.unhook()
        return read


@pytest.mark.parametrize("seed", range(8))
def test_a_cycle_covers_every_copy_exactly_once(make, monkeypatch, tmp_path, seed):
    monkeypatch.setattr(reader, "BATCH_BYTES", 1000)
    rng = random.Random(seed)
    catalog = tmp_path / "catalog.db" if seed < 2 else None
    world = make("ab", seed=seed, catalog=catalog, policy={"segments": rng.randint(1, 9)})
    world.protect(uneven_files(rng, rng.randint(1, 40)))
    name = "ab"[seed % 2]

    def run_to_end_of_order():
        read = []
        while True:
            if rng.random() < 0.25:
                world.put(uneven_files(rng, rng.randint(1, 8)))
                world.inventory()
                world.repair()
            if rng.random() < 0.25:
                policy = {"cycle": f"{rng.randint(1, 400)}d", "segments": rng.randint(1, 9)}
                world.configure(policy=policy)
            world.now += rng.uniform(0, 20 * DAY)
            read += run_segment(world, rng, name)
            if world.engine.store(name).tour.phase == 0:
                return read

    if world.engine.store(name).tour.phase:
        begun_half_way = run_to_end_of_order()
        assert len(begun_half_way) == len(set(begun_half_way))
    for _ in range(3):
        assert sorted(run_to_end_of_order()) == world.stores[name].names()


@pytest.mark.parametrize("seed", range(4))
def test_no_gap_is_longer_than_a_cycle_and_a_segment(make, seed):
    rng = random.Random(seed)
    world = make(seed=seed, policy={"cycle": "8d", "segments": 8})
    times = watch(world)
    world.protect(uneven_files(rng, 30))
    born = dict.fromkeys(world.stores["a"].names(), world.now)
    for _ in range(30):
        world.now += DAY
        audit_due(world.engine, world.engine.online())
        if rng.random() < 0.2:
            files = uneven_files(rng, rng.randint(1, 25))
            born |= dict.fromkeys(files, world.now)
            world.put(files)
            world.turn()
    for store in "abc":
        for path, since in born.items():
            moments = [since, *times[store, path], world.now]
            assert max(b - a for a, b in pairwise(moments)) <= 9 * DAY


def test_stores_read_an_object_a_third_of_a_cycle_apart(make):
    world = make(policy={"cycle": "9d", "segments": 9})
    files = some_files(27)
    world.protect(files)
    times = watch(world)
    world.run_for(9 * DAY)
    for path in files:
        days = sorted((at - START) / DAY for store in "abc" for at in times[store, path])
        assert [b - a for a, b in pairwise(days)] == [3, 3]
    assert [effort.copies for effort in world.exposure(Activity.SEGMENT)] == [3] * 27


@pytest.mark.parametrize(("days_down", "reads"), [(3, 9), (10, 30), (1000, 30)])
def test_downtime_is_made_up_with_at_most_one_pass(make, days_down, reads):
    world = make("ab", policy={"cycle": "10d", "segments": 10})
    world.protect(some_files(30))
    world.run_for(2 * DAY)
    world.now += days_down * DAY
    times = watch(world)
    world.turn()
    world.turn()
    assert Counter(store for store, _ in times) == {"a": reads, "b": reads}
    assert {len(each) for each in times.values()} == {1}


def test_a_clock_that_was_set_back_does_not_stop_the_audit(make):
    world = make("a", policy={"cycle": "10d", "segments": 10})
    world.protect(some_files(30))
    world.now -= 400 * DAY
    assert world.turn().audited.checked == 3
    assert schedule.due_at(world.engine, world.engine.store("a")) == world.now + DAY


def test_a_segment_begun_early_and_killed_is_due_at_once(make):
    world = make("a", policy={"cycle": "10d", "segments": 10})
    world.protect(some_files(30))
    world.now += 100
    crash_after(world, 0)
    with pytest.raises(Crash):
        audit_segments(world.engine, world.engine.online())
    world.restart()
    assert schedule.due_at(world.engine, world.engine.store("a")) == world.now
    assert world.turn().audited.checked == 3
