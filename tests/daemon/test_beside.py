"""Running it: restarts, commands beside the daemon, and a catalog in a poor place."""

from collections import Counter
from functools import partial

import pytest

from auditd.catalog import sqlite
from auditd.catalog.damage import CatalogDamaged
from auditd.engine.audit.segments import audit_all
from auditd.engine.backup.snapshots import back_up_all
from auditd.engine.status import advice
from auditd.engine.status.summary import status
from auditd.units import DAY
from tests.daemon.running import FILES, until
from tests.world import World, some_files

pytestmark = pytest.mark.slow


def test_a_restart_in_mid_cycle_repeats_and_skips_nothing(tmp_path):
    old, new = some_files(20), some_files(4, b"new")
    policy = {"cycle": "10d", "segments": 10}
    with World("a", catalog=tmp_path / "catalog.db", policy=policy) as world:
        world.protect(old)
        reads = Counter()

        def run(days):
            for _ in range(days):
                world.run_for(DAY)
                found = filter(None, map(world.record, old | new))
                reads.update(r.path for r in found if r.copies[1].verified_at == world.now)

        run(5)
        world.put(new)
        world.restart()
        run(5)
        assert [reads[name] for name in old] == [1] * len(old)
        run(11)
        assert all(reads[name] >= 2 for name in new)


def test_commands_work_beside_a_busy_daemon_which_writes_snapshots(site):
    here = site().start().protected()
    until(lambda: all((here.root / name / ".auditd/SHA256SUMS").exists() for name in "ab"))
    person = here.engine()
    for _ in range(3):
        assert audit_all(person, person.online()).checked == 2 * len(FILES)
        assert back_up_all(person) == {"a": None, "b": None}
        assert status(person).objects.number == len(FILES)
    assert not here.said("job_failed")


def test_damage_found_by_another_process_stops_the_daemons_repairs(site):
    here = site().start().protected()
    person = here.engine()
    with person.catalog.write() as tx:
        tx.connection.exec_driver_sql("UPDATE objects SET size = size + 1 WHERE id = 6")
    with pytest.raises(CatalogDamaged), person.catalog.verified():
        pass
    assert "catalog restore" in until(lambda: here.said("job_failed"))[0]
    with pytest.raises(CatalogDamaged), here.daemon.catalog.write():
        pass


def test_a_catalog_on_a_share_is_a_warning(tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text("/dev/a / ext4 rw 0 0\nhost:/x /simulated nfs4 rw 0 0\n")
    monkeypatch.setattr(
        advice, "network_file_system", partial(sqlite.network_file_system, mounts=mounts)
    )
    with World("a") as world:
        [warning] = advice.catalog_warnings(world.engine.config)
    assert "network share (nfs4)" in warning
