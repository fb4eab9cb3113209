"""Batches on Dask workers: a real scheduler and real workers, on loopback."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import islice, pairwise
from pathlib import Path

import psutil
import pytest

from auditd.config import load_config
from auditd.engine.executors.base import Lane, Stalled, WorkerLost
from auditd.engine.executors.choosing import process_executor
from auditd.engine.tasks.check import Check, CheckCopies, Found
from auditd.engine.tasks.files import PutOwn
from auditd.engine.tasks.identity import Identity
from auditd.engine.tasks.write import SweepStore
from auditd.errors import Stopped
from tests.cli.site import FILES, Site, flip
from tests.cluster_tasks import Endless, Linger, Where
from tests.dask_cluster import dask_cluster, free_port, until
from tests.engine.executors.worker_tasks import WithHang

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), "w1", "w2") as cluster:
        yield cluster


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.put("a", FILES)
    return site


def configure(site, address, tls="", **stores):
    text = f'[workers]\nscheduler = "{address}"\n{tls}' if address else ""
    for name, keys in (stores or {"a": "", "b": ""}).items():
        site.put(name, {})
        text += f'[stores.{name}]\nurl = "{name}"\n{keys}\n'
    site.configure(text)


def protect(site):
    configure(site, None)
    site.run("init")
    site.run("run", "--once")


@contextmanager
def executor_on(site, cluster, keys=""):
    configure(site, cluster.address, a=keys)
    with closing(process_executor(load_config(site / "auditd.toml"))) as executor:
        yield executor


def started(notes):
    worker, pid = until(lambda: notes.exists() and notes.read_text().split())
    return worker, int(pid)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def is_reading(worker, path):
    with suppress(psutil.Error):
        children = psutil.Process(worker.pid).children()
        return any(file.path == str(path) for child in children for file in child.open_files())
    return False


def test_without_an_address_dask_is_not_imported(site):
    protect(site)
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    audit = site.spawn("audit", "--all", env=environment, stderr=subprocess.PIPE, text=True)
    modules = {line.split("|")[-1].strip() for line in audit.communicate()[1].splitlines()}
    assert audit.returncode == 0
    assert {"auditd.engine.context", "auditd.engine.tasks.worker"} <= modules
    assert not {"dask", "distributed"} & modules


def test_an_address_without_dask_is_bad_input(site, monkeypatch):
    protect(site)
    configure(site, f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra `dask`" in site.run("audit", code=2).err


def test_reading_the_catalog_never_connects(site, monkeypatch):
    protect(site)
    configure(site, f"tcp://127.0.0.1:{free_port()}")
    tried = []
    monkeypatch.setattr(
        "auditd.engine.executors.scheduler_link.Link._connect", lambda _: tried.append(1)
    )
    for command in (["status"], ["faults"], ["show", "empty"]):
        site.run(*command)
    assert not tried


@slow
def test_damage_is_found_and_mended_across_tied_stores(site, cluster):
    ties = {"a": 'workers = ["w1"]', "b": 'workers = ["w1", "w2"]', "c": 'workers = ["w2"]'}
    configure(site, cluster.address, **ties)
    site.run("init")
    site.run("run", "--once")
    assert site.files("b") == site.files("c") == FILES
    flip(site / "c/maps/north.tif")
    site.run("audit", "--all", code=3)
    assert "no worker reaches both a and c" in site.run("repair").err
    assert site.files("c") == FILES


@slow
def test_a_tied_store_is_touched_only_by_its_worker(site, cluster):
    with executor_on(site, cluster, 'workers = ["w2"]') as executor:
        assert {executor.run(Where("a"))[0] for _ in range(6)} == {"w2"}


@slow
def test_batches_are_spread_and_a_probe_does_not_queue(site, cluster):
    notes = site / "notes"
    with ThreadPoolExecutor(6) as threads, executor_on(site, cluster, "readers = 6") as executor:
        batches = [threads.submit(executor.run, Linger("a", notes)) for _ in range(6)]
        until(lambda: notes.exists() and len(notes.read_text().split()) == 12)
        assert executor.run(Where("a"), Lane.QUICK)[0] in ("w1", "w2")
    words = notes.read_text().split()
    assert set(words[::2]) == {"w1", "w2"}
    assert all(isinstance(batch.exception(), Stopped) for batch in batches)
    until(lambda: all(map(has_ended, words[1::2])))


@slow
def test_one_reader_is_one_across_workers(site, cluster):
    with executor_on(site, cluster) as executor:
        spans = sorted(span[1:] for span in executor.map(executor.run, [Where("a", 0.3)] * 4, 4))
    assert all(before[1] <= after[0] for before, after in pairwise(spans))


@slow
def test_the_read_rate_is_shared_by_all_workers(site, cluster):
    site.put("a", {str(n): bytes(50_000) for n in range(8)})
    task = CheckCopies("a", Identity(None), tuple(Check(b"%d" % n) for n in range(8)))
    with executor_on(site, cluster, 'readers = 4\nmax_read_rate = "200kB"') as executor:
        list(executor.map(executor.run, [Where("a", 0.5)] * 4, 4))
        began = time.monotonic()
        batches = list(executor.map(executor.run, [task] * 4, 4))
        # A lower bound, which a busy machine cannot break: 1.6 MB, less the throttle's credit.
        assert time.monotonic() - began >= 7.5
    assert [found.seen for batch in batches for found in batch] == [Found.READ] * 32


@slow
def test_a_hung_read_is_laid_at_its_file(site, cluster):
    site.put("a", {"hangs": b"x"})
    task = WithHang("a", CheckCopies("a", Identity(None), (Check(b"hangs"),)))
    with executor_on(site, cluster, 'timeout = "1s"') as executor:
        with pytest.raises(Stalled) as stall:
            executor.run(task)
        assert (stall.value.store, stall.value.name) == ("a", b"hangs")
        assert executor.run(Where("a"))


@slow
def test_a_stream_waits_for_its_consumer(site, cluster):
    with executor_on(site, cluster) as executor:
        items = executor.stream(Endless("a", site / "notes"))
        assert [number for number, _ in islice(items, 20)] == list(range(20))
        time.sleep(2)
        assert (site / "notes").stat().st_size <= 32
        items.close()


@slow
def test_a_carried_file_travels_with_its_task(site, cluster, monkeypatch):
    protect(site)
    data = os.urandom(9 << 20)
    (site / "snapshot").write_bytes(data)
    monkeypatch.chdir(site.root)  # the workers are elsewhere, and cannot open this path
    with executor_on(site, cluster) as executor:
        executor.run(PutOwn("a", Identity(None), b".auditd/kept", Path("snapshot")))
    assert (site / "a/.auditd/kept").read_bytes() == data


@slow
def test_a_killed_workers_task_is_not_run_again(site, cluster):
    with ThreadPoolExecutor(1) as threads, executor_on(site, cluster) as executor:
        batch = threads.submit(executor.run, Linger("a", site / "notes"))
        worker, pid = started(site / "notes")
        cluster.kill(worker)
        cluster.start_workers(worker)
        assert isinstance(batch.exception(60), WorkerLost)
        assert executor.run(Where("a", 1))
    assert started(site / "notes") == (worker, pid)
    until(lambda: has_ended(pid))


@slow
def test_a_writer_under_a_frozen_worker_has_ended_before_the_sweep(site, cluster):
    with ThreadPoolExecutor(1) as threads, executor_on(site, cluster) as executor:
        threads.submit(executor.run, Linger("a", site / "notes"))
        worker, pid = started(site / "notes")
        cluster.processes[worker].send_signal(signal.SIGSTOP)
    other = "w1" if worker == "w2" else "w2"
    try:
        with executor_on(site, cluster, f'workers = ["{other}"]') as successor:
            assert not has_ended(pid)
            successor.run(SweepStore("a", Identity(None), ()))
            assert has_ended(pid)
    finally:
        cluster.processes[worker].send_signal(signal.SIGCONT)


@slow
def test_a_kill_in_mid_audit_skips_nothing_and_counts_nothing_twice(site, cluster):
    site.put("a", {"large": bytes(600_000)})
    protect(site)
    flip(site / "b/large")
    configure(site, cluster.address, a="", b='workers = ["w1"]\nmax_read_rate = "200kB"')
    audit = site.spawn("audit", "--all", "--store", "b")
    until(lambda: is_reading(cluster.processes["w1"], site / "b/large"))
    cluster.kill("w1")
    cluster.start_workers("w1")
    assert audit.wait(120) == 4
    assert site.json("faults") == []
    assert site.json("audit", "--all", "--store", "b", code=3)["checked"] == 5
    assert [(f["kind"], f["path"]) for f in site.json("faults")] == [("corrupt", "large")]


@slow
@pytest.mark.parametrize("missing", ["scheduler", "any worker", "the store's worker"])
def test_what_cannot_be_run_is_not_done_and_blames_no_store(site, cluster, missing, monkeypatch):
    monkeypatch.setattr("auditd.engine.executors.scheduler_link.JOIN_SECONDS", 1)
    if missing == "scheduler":
        monkeypatch.setattr("auditd.engine.executors.scheduler_link.ANSWER_SECONDS", 1)
    protect(site)
    with dask_cluster(site.root) as empty:
        address, said = {
            "scheduler": (f"tcp://127.0.0.1:{free_port()}", "does not answer"),
            "any worker": (empty.address, "has no worker"),
            "the store's worker": (cluster.address, "start w3"),
        }[missing]
        configure(site, address, a="", b='workers = ["w3"]')
        for command in (["run", "--once"], ["audit", "--all"], ["probe"]):
            ran = site.run(*command, code=4)
            assert said in ran.err
            assert not any(noise in ran.err for noise in ("()", "object at 0x"))
            assert "unreachable" not in ran.out + ran.err
    assert site.json("faults") == []
    # A listing that could not be made is left to do.
    status = site.json("status", code=4 if missing == "the store's worker" else 0)
    for store in status["stores"].values():
        assert (store["state"], store["copies"]["good"]) == ("online", len(FILES))


@slow
def test_tls_works_and_a_bad_certificate_is_bad_input(site):
    pem = site / "cluster.pem"
    subject = ["-subj", "/CN=cluster", "-keyout", pem, "-out", pem]
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject], check=True
    )
    keys = "".join(f'{key}_file = "cluster.pem"\n' for key in ("ca", "cert", "key"))
    with dask_cluster(site.root, "w1", pem=pem) as cluster:
        configure(site, cluster.address, keys)
        site.run("init")
        pem.write_text("no certificate")
        assert "PEM" in site.run("probe", code=2).err
