"""Good copies are recorded in bulk, for speed. That must equal judging them one by one."""

import pytest
from sqlalchemy import select

from auditd.catalog import schema
from auditd.engine.verify import reader
from auditd.units import DAY
from tests.world import some_files


def rows_after_audits(world):
    world.protect(some_files(5) | {b"empty": b""})
    for _ in range(3):
        world.now += DAY
        world.audit()
    with world.catalog.read() as tx:
        tables = (schema.objects, schema.copies, schema.exposure, schema.faults)
        return [sorted(tx.connection.execute(select(table)).all()) for table in tables]


@pytest.mark.parametrize("always_digest", [False, True])
def test_bulk_equals_one_by_one(make, monkeypatch, always_digest):
    policy = {"always_digest": always_digest}
    in_bulk = rows_after_audits(make(policy=policy))
    monkeypatch.setattr(reader, "is_uneventful", lambda *_: False)
    assert rows_after_audits(make(policy=policy)) == in_bulk
