import sqlite3
import subprocess
import threading
from contextlib import closing
from unittest.mock import patch

import pytest

from auditd.catalog import integrity
from auditd.engine.backup.snapshots import SUMS, Kept, surplus
from auditd.engine.executors.processes import ProcessExecutor
from auditd.engine.tasks.files import ListOwn, PutOwn
from auditd.formats import snapshot
from tests.cli.site import FILES, flip

pytestmark = pytest.mark.slow


def snapshots(site, store="b"):
    return sorted((site / store / ".auditd/snapshots").iterdir())


def rows(site, query):
    with closing(sqlite3.connect(site / "catalog.db")) as db:
        return db.execute(query).fetchall()


def test_restore_skips_a_damaged_snapshot_and_brings_back_history(site):
    flip(site / "a/maps/north.tif")
    site.run("audit", "--all", code=3)
    site.run("repair")
    site.run("catalog", "backup")
    queries = [
        f"SELECT * FROM {table} ORDER BY 1, 2, 3" for table in ("copies", "faults", "exposure")
    ]
    before = [rows(site, query) for query in queries]
    site.run("catalog", "backup")
    flip(snapshots(site)[-1], at=200)
    assert "mv " in site.run("catalog", "restore", "--from", "b", code=2).err
    (site / "catalog.db").unlink()
    assert "catalog restore" in site.run("status", code=2).err
    assert "catalog restore" in site.run("init", code=2).err
    assert [bool(s["problem"]) for s in site.json("catalog", "list", "--from", "b")][:2] == [1, 0]
    assert len(site.json("catalog", "restore", "--from", "b")["skipped"]) == 1
    assert [rows(site, query) for query in queries] == before
    assert rows(site, "SELECT DISTINCT challenge FROM objects") == [(None,)]
    site.run("run", "--once")


def test_sha256sum_accepts_the_list(bare):
    bare.put("a", dict.fromkeys(("-", "new\nline", "back\\slash", " *odd", "�"), b"x"))
    bare.run("init", "a", "b")
    bare.run("run", "--once")
    command = ["sha256sum", "--strict", "-c", ".auditd/SHA256SUMS"]
    done = subprocess.run(command, cwd=bare / "b", capture_output=True, check=True, input=b"")
    assert done.stdout.count(b": OK") == len(FILES) + 5


def test_a_store_replaced_since_is_taken_up_and_a_newer_snapshot_refused(site):
    old = snapshots(site, "a")[-1]
    (site / "b").rename(site / "gone")
    site.put("b", {})
    site.run("store", "replace", "b")
    site.run("repair")
    (site / "catalog.db").unlink()
    snapshot.write(site / "new", snapshot.check(old) | {"revision": "9999"}, snapshot.items(old))
    assert "Upgrade" in site.run("catalog", "restore", "--from", "new", code=2).err
    assert not (site / "catalog.db").exists()
    assert "was replaced" in site.run("catalog", "restore", "--from", old).out
    site.run("run", "--once")
    assert site.json("status")["objects_by_good_copies"] == {"2": len(FILES)}


@pytest.mark.parametrize("harm", ["digest", "path", "size", "cut", "zeroed", "schema"])
def test_a_damaged_catalog_is_noticed_and_harms_nothing(site, harm):
    [(digest,)] = rows(site, "SELECT sha256 FROM objects WHERE size = 1500")
    data, kept = (site / "catalog.db").read_bytes(), snapshots(site)
    row = b"maps/north.tif\x05\xdc" + digest
    assert row in data
    if at := {"path": 5, "size": 15, "digest": 20}.get(harm):
        data = data.replace(row, row[:at] + bytes([row[at] ^ 1]) + row[at + 1 :])
    elif harm == "schema":
        data = data.replace(b"INDEX faults_open", b"INDEX \xe6aults_open").replace(
            b"indexfaults_open", b"index\xe7aults_open"
        )
    else:
        data = data[:8192] + bytes(len(data) - 8192) * (harm == "zeroed")
    (site / "catalog.db").write_bytes(data)
    for command in (("catalog", "backup"), ("run", "--once"), ("repair",), ("catalog", "check")):
        assert "catalog restore" in site.run(*command, code=1).err
    assert snapshots(site) == kept
    assert site.files("a") == site.files("b") == FILES
    (site / "catalog.db").rename(site / "catalog.db.old")
    site.run("catalog", "restore", "--from", "a")
    site.run("run", "--once")


def test_a_store_that_takes_no_snapshot_stops_nothing(bare):
    bare.run("init", "a", "b")
    (bare / "a/.auditd/snapshots").write_bytes(b"in the way")
    bare.run("run", "--once")
    assert snapshots(bare)
    assert "snapshot" in bare.run("status").out
    bare.run("catalog", "backup", code=4)


def test_one_check_and_one_dump_serve_every_store(bare):
    bare.run("init", "a", "b")
    for count, command in enumerate((("run", "--once"), ("catalog", "backup")), 1):
        with patch.object(integrity, "verify", wraps=integrity.verify) as verify:
            bare.run(*command)
        assert verify.call_count == 1
        assert len(snapshots(bare, "a")) == len(snapshots(bare, "b")) == count


def test_a_store_that_hangs_keeps_no_other_from_its_snapshot(site, monkeypatch):
    b_is_served, real = threading.Event(), ProcessExecutor.run

    def run(executor, task, *arguments):
        if isinstance(task, ListOwn) and task.store == "a":
            assert b_is_served.wait(60)
        result = real(executor, task, *arguments)
        if isinstance(task, PutOwn) and (task.store, task.name) == ("b", SUMS):
            b_is_served.set()
        return result

    monkeypatch.setattr(ProcessExecutor, "run", run)
    site.run("catalog", "backup")
    assert b_is_served.is_set()


def test_the_loss_of_a_retired_object_is_noticed(site):
    site.run("retire", "empty")
    site.run("catalog", "check")
    with closing(sqlite3.connect(site / "catalog.db")) as db, db:
        assert db.execute("DELETE FROM objects WHERE retired").rowcount == 1
    assert "not what was recorded" in site.run("catalog", "check", code=1).err


def test_pruning_keeps_days_months_the_fullest_and_other_catalogs():
    days = [f"2030{month:02d}{day:02d}T000000Z" for month in (1, 2) for day in range(1, 21)]
    kept = [Kept(n, day, "new" if n else "old", 99 if n == 5 else 1) for n, day in enumerate(days)]
    left = set(kept) - set(surplus(kept[::-1]))
    assert sorted(k.number for k in left) == [0, 1, 5, 20, *range(33, 40)]
