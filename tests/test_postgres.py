"""What only a catalog on a server can meet. `make test-postgres` runs the engine's tests there."""

import random
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from auditd.catalog import advisory, transfer
from auditd.catalog.damage import CatalogDamaged
from auditd.catalog.database import Catalog
from auditd.catalog.postgres import CatalogUnreachable
from auditd.catalog.records import Record
from auditd.engine.tasks.write import WriteCopies
from auditd.units import DAY
from tests.cli.site import FILES, Site, flip
from tests.daemon.running import until
from tests.postgres_server import PASSWORD, PostgresServer, shared_server
from tests.s3_server import closed_port
from tests.world import World, some_files

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    """This module's own, to restart."""
    with PostgresServer() as server:
        yield server


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.delenv("AUDITD_CONFIG", raising=False)
    site = Site(tmp_path)
    site.put("a", FILES)
    site.put("b", {})
    return site


def point(site, catalog):
    site.configure(f'catalog = "{catalog}"\n[stores.a]\nurl = "a"\n[stores.b]\nurl = "b"\n')


def opened(url):
    return closing(Catalog.open(url, create=True))


def test_every_command_works_and_none_shows_the_password(site):
    point(site, shared_server().new_catalog())
    assert "auditd init" in site.run("status", code=2).err
    said = [site.run("init", "--json"), site.run("run", "--once")]
    flip(site / "b/maps/north.tif")
    said += [site.run("audit", "--all", code=3), site.run("repair")]
    assert site.files("b") == FILES
    for command in (
        "export --format sha256sum --output sums",
        "import sums",
        "report --html report.html",
        "plan --json",
        "status --json",
        "faults",
        "doctor --json",
        "catalog backup",
        "catalog check",
    ):
        said.append(site.run(*command.split()))
    written = [path.read_bytes() for path in site.root.rglob("*") if path.is_file()]
    assert PASSWORD not in repr(said)
    assert sum(PASSWORD.encode() in data for data in written) == 1  # the configuration
    assert {path.name for path in site.root.iterdir()} == {
        *("a", "b", "auditd.toml", "sums", "report.html")
    }


def refusal(site, url, code=2):
    point(site, url)
    ran = site.run("init", code=code)
    assert PASSWORD not in ran.err
    assert "Traceback" not in ran.err
    assert not (site / "a/.auditd").exists()
    return " ".join(ran.err.split())


def test_each_mistake_in_the_url_is_named(site):
    server = shared_server()
    assert "password authentication failed" in refusal(site, server.url(password=PASSWORD + "x"))
    assert 'database "other" does not exist' in refusal(site, server.url("other"))
    for password in (f"x@{PASSWORD}", f"{PASSWORD}/x", f"{PASSWORD}%zz"):
        assert "%40" in refusal(site, server.url(password=password))
    with closed_port() as nowhere:
        url = server.url().replace(str(server.port), nowhere.rpartition(":")[2])
        assert "Check the host and the port" in refusal(site, url, code=4)


def test_a_newer_or_a_foreign_schema_is_refused(site):
    server = shared_server()
    newer, foreign = server.new_catalog(), server.new_catalog()
    Catalog.open(newer, create=True).close()
    server.execute("UPDATE alembic_version SET version_num = '9999'", newer)
    server.execute("CREATE TABLE recipes (name text)", foreign)
    assert "newer auditd" in refusal(site, newer)
    assert "some other program" in refusal(site, foreign)
    assert "some other program" in site.run("catalog", "restore", "--from", "a", code=2).err


def test_a_missing_driver_is_explained(site):
    point(site, shared_server().url())
    script = "import sys; sys.modules['psycopg'] = None; from auditd.cli.main import main; main()"
    command = [sys.executable, "-c", script, "status"]
    done = subprocess.run(command, cwd=site.root, capture_output=True, text=True, check=False)
    assert (done.returncode, "[postgres]" in done.stderr) == (2, True)


def rows(location):
    """By table, leaving out what a restore changes on purpose."""
    tables = {}
    with closing(Catalog.open(location)) as catalog, catalog.read() as tx:
        for item in transfer.dump(tx.connection):
            if isinstance(item, dict):
                about = item
                tables[about["table"]] = []
            else:
                tables[about["table"]].append(dict(zip(about["columns"], item, strict=True)))
    for row in tables["stores"]:
        del row["probed_at"], row["needs_inventory"]
    changing = ("snapshot:", "restored_at")
    tables["settings"] = [r for r in tables["settings"] if not r["name"].startswith(changing)]
    tables["events"] = [row for row in tables["events"] if row["action"] != "restore"]
    return tables


def test_a_snapshot_moves_a_catalog_there_and_back(site):
    here, there = str(site / "first.db"), shared_server().new_catalog()
    site.put("a", {"K\udcf6nig": b"latin-1"})
    point(site, here)
    site.run("init")
    site.run("run", "--once")
    for number, target in enumerate([there, str(site / "second.db")]):
        # Each catalog adds rows of its own, which needs its sequences to be right.
        site.put("a", {f"new/{number}": b"new %d" % number})
        site.run("run", "--once")
        site.run("audit", "--all")
        flip(site / "b/maps/north.tif")
        site.run("audit", "--all", code=3)
        site.run("repair")
        site.run("catalog", "backup")
        before = rows(here)
        assert (len(before["objects"]), len(before["faults"])) == (6 + number, 1 + number)
        assert "never overwrites" in site.run("catalog", "restore", "--from", "b", code=2).err
        point(site, here := target)
        site.run("catalog", "restore", "--from", "b")
        assert rows(target) == before
    site.run("catalog", "check")


def test_damage_that_one_host_finds_stops_the_others():
    server = shared_server()
    url = server.new_catalog()
    with opened(url) as one, opened(url) as other:
        with one.write() as tx:
            tx.objects.add([Record(0, b"f", 1, random.Random(0).randbytes(32), 0.0)])
        server.execute("UPDATE objects SET size = 2", url)
        with pytest.raises(CatalogDamaged), one.verified():
            pass
        with pytest.raises(CatalogDamaged, match="empty database"), other.write():
            pass
        server.execute("UPDATE objects SET size = 1", url)
        with one.verified(), other.write() as tx:
            assert tx.objects.last_id() == 1


def test_a_lock_keeps_out_threads_and_hosts_but_not_other_catalogs():
    url, elsewhere = (shared_server().new_catalog() for _ in range(2))
    with opened(url) as one, opened(url) as other, opened(elsewhere) as unrelated:
        with one.locks.hold("x", ""):
            for catalog, expected in ((one, False), (other, False), (unrelated, True)):
                with catalog.locks.attempt("x") as taken:
                    assert taken is expected
        with other.locks.attempt("x") as taken:
            assert taken


def test_a_restart_costs_nothing_while_no_lock_is_held(server):
    with World(catalog=server.new_catalog()) as world:
        world.protect(some_files(3))
        server.stop()
        starter = threading.Timer(0.5, server.start)
        starter.start()
        world.run_for(DAY)
        starter.join()
        assert world.log() == []


def test_a_holder_that_has_not_noticed_its_loss_cannot_write(server, monkeypatch):
    monkeypatch.setattr(advisory, "PING_SECONDS", 60)
    url = server.new_catalog()
    with opened(url) as catalog, catalog.locks.hold("audit-1", ""):
        server.restart()
        assert not catalog.lost
        with pytest.raises(CatalogUnreachable), catalog.write() as tx:
            tx.settings.set("late", True)
    assert server.execute("SELECT name FROM settings", url) == []


def test_a_holder_halts_when_the_server_falls_silent(server, monkeypatch):
    monkeypatch.setattr(advisory, "LEASE_SECONDS", 1.0)
    halted = threading.Event()
    with opened(server.new_catalog()) as catalog, catalog.locks.hold("store-1", ""):
        catalog.on_loss(halted.set)
        ((backend,),) = server.execute("SELECT DISTINCT pid FROM pg_locks WHERE objid IS NOT NULL")
        with server.frozen(backend):
            until(halted.is_set)
        with pytest.raises(CatalogUnreachable, match="no answer"), catalog.read():
            pass


def test_the_next_writer_to_a_store_waits_until_the_last_has_halted(server, monkeypatch, caplog):
    monkeypatch.setattr(advisory, "PING_SECONDS", 2.0)
    monkeypatch.setattr(advisory, "GRACE_SECONDS", 4.0)
    caplog.set_level("INFO")
    url = server.new_catalog()
    with opened(url) as old, opened(url) as new:
        with old.locks.hold("store-1", ""):
            server.restart("immediate")
            with new.locks.hold("store-1", ""):
                assert old.lost
        assert "interrupted repair" in caplog.text
        caplog.clear()
        with new.locks.hold("store-1", ""):
            assert "interrupted repair" not in caplog.text


def test_a_repair_that_a_crash_of_the_server_cuts_off_is_recovered(server, monkeypatch):
    monkeypatch.setattr(advisory, "GRACE_SECONDS", 0.1)
    with World(catalog=server.new_catalog()) as world:
        world.protect(some_files(3))
        world.stores["b"].rot(b"box/0001")
        world.audit()
        world.executor.after = lambda task, _: (
            isinstance(task, WriteCopies) and server.restart("immediate")
        )
        with pytest.raises(CatalogUnreachable, match="Run the command again"):
            world.repair()
        world.restart()
        world.turn()
        assert world.log() == [("corrupt", "b", b"box/0001", "repaired")]
