"""The upgrade of a released catalog: its backup, a kill at each step, and what it derives."""

import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from auditd.catalog import schema
from auditd.catalog.database import Catalog
from auditd.catalog.locks import FileLocks
from auditd.engine import rules
from tests.cli.site import Site
from tests.postgres_server import shared_server
from tests.releases.stored import new_database

# Opens the catalog, and is killed just before its Nth statement that changes anything.
KILLED = """
import os, signal, sys
from itertools import count
from sqlalchemy import Engine, event
from auditd.catalog.database import Catalog

left = count(int(sys.argv[2]), -1)

def step(*_):
    if next(left) == 0:
        os.kill(os.getpid(), signal.SIGKILL)

@event.listens_for(Engine, "before_cursor_execute")
def before(connection, cursor, statement, *_):
    if not statement.lstrip().upper().startswith(("SELECT", "PRAGMA", "SHOW")):
        step()

event.listen(Engine, "commit", step)
Catalog.open(sys.argv[1]).close()
"""


@pytest.fixture
def site(release, tmp_path):
    release.unpack_site("sqlite", tmp_path)
    return Site(tmp_path)


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def records(location):
    with closing(Catalog.open(location)) as catalog, catalog.verified() as tx:
        ids = tx.objects.ids(0) + tx.objects.ids(0, retired=True)
        return list(tx.objects.load(ids).values()), tx.stores.all()


def test_a_backup_comes_first_and_the_steps_are_shown(site):
    before = dump(site / "catalog.db")
    with site.spawn("status", stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as run:
        said = run.stderr.read()
    assert dump(site / "catalog.db.format-0001") == before != dump(site / "catalog.db")
    assert (
        said.index("catalog.db.format-0001") < said.index("step 1 of") < said.index("is upgraded")
    )


def test_without_a_backup_nothing_is_upgraded(site):
    before = dump(site / "catalog.db")
    (site / "catalog.db.format-0001/in-the-way").mkdir(parents=True)
    assert "was not changed" in site.run("status", code=4).err
    assert dump(site / "catalog.db") == before


def test_a_catalog_that_an_older_daemon_is_using_is_left_alone(site):
    before = dump(site / "catalog.db")
    with FileLocks(site / "catalog.db.locks", threading.Event()).attempt("daemon"):
        assert "Stop that first" in site.run("status", code=2).err
    assert dump(site / "catalog.db") == before


def test_the_upgraded_record_means_what_the_old_states_said(site):
    found, stores = records(str(site / "catalog.db"))
    assert {question for r in found for question in r.questions.values()} >= {"move", "conflict"}
    for record in (record for record in found if not record.retired):
        assert record.level == rules.level_of(record), record
        for i, copy in record.copies.items():
            assert (copy.state, copy.hold) == (
                rules.state_of(record, stores[i]),
                rules.hold_of(record, i),
            )
    assert all(record.past[-1].fate in ("moved", "retired") for record in found if record.retired)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_a_kill_at_any_step_loses_nothing(release, tmp_path, backend):
    def fresh(name):
        if backend == "sqlite":
            release.unpack_site(backend, tmp_path / name)
            return str(tmp_path / name / "catalog.db")
        url = new_database()
        shared_server().execute((release.folder / "postgresql/catalog.sql").read_text(), url)
        return url

    location, kills = fresh("killed"), 0
    while subprocess.run(
        [sys.executable, "-c", KILLED, location, str(kills)], check=False
    ).returncode:
        kills += 1
        assert kills < 200, "it no longer gets through"
    assert kills > len(schema.metadata.tables)
    assert records(location) == records(fresh("unharmed"))
