import os
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from auditd.config import parse_config
from auditd.engine.executors.base import WorkerLost
from auditd.engine.executors.choosing import process_executor, readers_of
from auditd.engine.tasks.write import WriteCopies
from auditd.errors import Stopped
from tests.engine.executors.worker_tasks import Die, Pid, WithHang


@pytest.fixture
def world(make, tmp_path):
    stores = {name: {"url": str(tmp_path / name), "timeout": "1s"} for name in "ab"}
    for name in stores:
        (tmp_path / name).mkdir()
    for name in ("first", "hangs", "last"):
        (tmp_path / "a" / name).write_text(name)
    world = make(stores, catalog=tmp_path / "catalog.db")
    with closing(process_executor(world.engine.config)) as executor:
        world.engine = replace(world.engine, executor=executor)
        yield world


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.slow
def test_a_hung_read_is_abandoned_and_its_neighbours_are_audited(world, monkeypatch, tmp_path):
    assert world.protect().repaired.made == 3
    executor = world.engine.executor
    run, hung = executor.run, []

    def run_with_hang(task, *rest):
        if task.store == "b" and not hung:
            hung.append(run(Pid("b")))
        return run(WithHang("b", task) if task.store == "b" else task, *rest)

    (tmp_path / "a" / "last").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(executor, "run", run_with_hang)
        checked = world.audit()
    assert (checked.checked, checked.unchecked, checked.faults) == (5, 1, 1)
    assert not is_running(hung[0])
    world.turn()
    assert world.log() == [("missing", "a", b"last", "repaired")]
    assert not any(copy.problem for copy in world.record(b"hangs").copies.values())


@pytest.mark.slow
def test_a_source_file_that_hangs_is_found_among_its_batch(world, monkeypatch):
    world.protect()
    for name in ("first", "hangs", "last"):
        os.unlink(f"{world.engine.config.stores['b'].url}/{name}")
    world.inventory()
    run = world.engine.executor.run

    def run_with_hang(task, *rest):
        return run(WithHang("b", task, "a") if isinstance(task, WriteCopies) else task, *rest)

    monkeypatch.setattr(world.engine.executor, "run", run_with_hang)
    world.repair()
    source = world.engine.store("a").id
    blamed = [n for n in (b"first", b"hangs", b"last") if world.record(n).copies[source].problem]
    assert blamed == [b"hangs"]


def test_a_killed_worker_is_replaced_and_closing_ends_the_rest(world):
    executor = world.engine.executor
    first = executor.run(Pid("a"))
    assert executor.run(Pid("a")) == first != os.getpid()
    with pytest.raises(WorkerLost):
        executor.run(Die("a"))
    second = executor.run(Pid("a"))
    executor.close()
    assert second != first
    assert not is_running(second)
    with pytest.raises(Stopped):
        executor.run(Pid("a"))


def test_workers_that_start_early_take_the_first_tasks_and_end_with_the_rest(world):
    def children():
        return {child.pid for child in psutil.Process().children()}

    executor, before = world.engine.executor, children()
    executor.start_workers()
    early = children() - before
    assert len(early) == 2
    assert executor.run(Pid("a")) in early
    executor.close()
    assert not any(map(is_running, early))


@pytest.mark.parametrize(("cores", "each_bucket"), [(1, 1), (3, 1), (4, 2), (64, 2)])
def test_a_disk_has_one_reader_and_a_bucket_two_where_cores_allow(tmp_path, cores, each_bucket):
    stores = {
        "disk": {"url": str(tmp_path / "disk")},
        "array": {"url": str(tmp_path / "array"), "readers": 6},
        "near": {"url": "s3://near", "endpoint": "http://127.0.0.1:1"},
        "far": {"url": "s3://far", "endpoint": "http://127.0.0.1:1", "readers": 3},
    }
    config = parse_config({"stores": stores}, tmp_path)
    assert [readers_of(config, name, cores) for name in stores] == [1, 6, each_bucket, 3]
