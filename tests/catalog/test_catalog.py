import random
import re
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, text

from auditd.catalog import schema
from auditd.catalog.database import Catalog
from auditd.catalog.migrate import migrations_folder
from auditd.catalog.records import Copy, CopyState, FaultKind, Record
from auditd.catalog.sql import HEAD_BYTES
from auditd.catalog.tables.faults import FaultFilter
from auditd.errors import BadInput
from tests.world import new_catalog


@pytest.fixture
def catalog():
    with closing(new_catalog()) as catalog:
        yield catalog


def definitions(connection):
    """Each table and index as SQLite holds it, whatever the order of columns and constraints."""
    rows = connection.execute(text("SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL"))
    return {
        name: sorted(filter(None, map(str.strip, re.split(r"[,\n]", sql.rstrip(")")))))
        for name, sql in rows
        if name != "alembic_version"
    }


@pytest.mark.filterwarnings("ignore:.*expression-based index")  # the next test compares those
def test_the_migrated_and_the_declared_schema_agree(catalog):
    with catalog.read() as tx:
        found = compare_metadata(MigrationContext.configure(tx.connection), schema.metadata)
        if tx.connection.dialect.name == "sqlite":
            assert found == []
            return
        # One declaration cannot give both forms of this index.
        assert [index.name for _, index in found] == ["objects_path"] * 2
        definition = text("SELECT pg_get_indexdef('objects_path'::regclass, 1, true)")
        assert tx.connection.scalar(definition) == f"substr(path, 1, {HEAD_BYTES})"


def test_they_agree_in_what_alembic_does_not_compare():
    """The conditions of indexes, and options of tables."""
    declared = create_engine("sqlite://")
    schema.metadata.create_all(declared)
    with (
        closing(Catalog.in_memory()) as catalog,
        catalog.read() as tx,
        declared.connect() as connection,
    ):
        assert definitions(tx.connection) == definitions(connection)
    declared.dispose()


def test_the_declared_revision_is_the_last_migration():
    assert ScriptDirectory(str(migrations_folder())).get_heads() == [schema.REVISION]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def newer(path):
    Catalog.open(str(path), create=True).close()
    execute(path, "UPDATE alembic_version SET version_num = '9999'")


@pytest.mark.parametrize("create", [False, True])
@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (newer, "newer auditd"),
        (lambda path: execute(path, "CREATE TABLE recipes (name)"), "some other program"),
        (lambda path: path.write_text("Not a database. " * 100), "Cannot open the catalog"),
    ],
)
def test_a_file_that_is_not_ours_to_use_is_refused_unchanged(tmp_path, prepare, message, create):
    path = tmp_path / "catalog.db"
    prepare(path)
    before = path.read_bytes()
    with pytest.raises(BadInput, match=message):
        Catalog.open(str(path), create=create)
    assert path.read_bytes() == before


def test_a_catalog_that_is_not_there_is_not_created(tmp_path):
    with pytest.raises(BadInput, match="auditd init"):
        Catalog.open(str(tmp_path / "catalog.db"))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "folder",
    [b"K\xf6nig", b"100%_", b"line\nbreak ", random.Random(0).randbytes(4096).replace(b"\0", b"/")],
    ids=["latin-1", "wildcards", "blanks", "4 KiB"],
)
def test_names_are_kept_as_exact_bytes(catalog, folder):
    inside, beside = (Record(0, folder + tail, 1, None, 0.0) for tail in (b"/\xff", b"2/\xff"))
    with catalog.write() as tx:
        tx.objects.add([inside, beside])
    with catalog.read() as tx:
        assert tx.objects.find(inside.path) == inside
        assert tx.objects.find(folder + b"/\xfe") is None
        assert tx.objects.ids(0, under=folder) == [inside.id]


def test_any_text_can_be_recorded_as_a_problem(catalog):
    with catalog.write() as tx:
        store_id = tx.stores.add("a", None, False, 0.0)
        tx.stores.update(store_id, problem="é\0\udcff")
        tx.faults.open(FaultKind.UNREACHABLE, store_id, None, None, 0.0, "é\0\udcff")
    with catalog.read() as tx:
        (fault,) = tx.faults.page(FaultFilter())
        assert tx.stores.get(store_id).problem == fault.detail == r"é\x00\udcff"


def test_an_exabyte_adds_up_exactly(catalog):
    size = 2**59 + 1
    records = [Record(0, name, size, None, 0.0) for name in (b"f", b"g", b"h")]
    with catalog.write() as tx:
        store_id = tx.stores.add("a", None, False, 0.0)
        for record in records:
            record.copies[store_id] = Copy(CopyState.GOOD, size=size)
        tx.objects.add(records)
    with catalog.verified() as tx:
        assert tx.tallies.totals().objects == tx.copies.work(store_id, 0, 2**40) == (3, 3 * size)
        assert [each.size for each in tx.census.sizes([b"x"])] == [3 * size]


def test_a_failed_transaction_leaves_no_row_and_no_tally(catalog):
    def fail_half_way():
        with catalog.write() as tx:
            tx.objects.add([Record(0, b"f", 1, None, 0.0)])
            tx.tallies.flush()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_half_way()
    with catalog.read() as tx:
        assert (tx.objects.last_id(), tx.tallies.totals().objects.number) == (0, 0)
