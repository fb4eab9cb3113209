import json
import os
import shutil
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from auditd.cli.doctor import doctor
from auditd.engine.doctor.findings import on_disk, on_space
from auditd.engine.doctor.trials import LookOver, TryWriting
from auditd.errors import BadInput
from auditd.stores.base import Traits
from auditd.stores.examining import Disk
from auditd.stores.local.examining import is_zfs
from auditd.stores.wrapper import Wrapper
from tests.s3_proxy import answer, ignore_conditions
from tests.world import World

pytestmark = pytest.mark.slow

TWO = '[stores.a]\nurl = "a"\n[stores.b]\nurl = "b"\n'


def run(site, *arguments):
    arguments = ["--config", str(site / "auditd.toml"), *arguments]
    return CliRunner().invoke(doctor, arguments, standalone_mode=False, catch_exceptions=False)


def findings(site, *arguments):
    ran = run(site, "--json", *arguments)
    found = json.loads(ran.stdout)["findings"]
    assert ran.return_value == (4 if at_level(found, "problem") else 0)
    assert all(each["fix"] for each in found if each["level"] != "ok")
    return found


def at_level(found, level):
    return {(f["store"] or f["subject"], f["check"]) for f in found if f["level"] == level}


def test_before_init_nothing_is_written(bare):
    bare.configure(TWO + 'max_read_rate = "1MB"\n')
    before = sorted(bare.root.rglob("*"))
    ran = run(bare)
    assert ran.return_value == 0
    assert "Fix: Run `auditd init`." in ran.stdout
    assert "a and b are on one file system" in ran.stdout
    assert sorted(bare.root.rglob("*")) == before
    with pytest.raises(BadInput, match="There are: a, b"):
        run(bare, "--store", "c")


def test_a_site_from_health_to_ruin(site):
    before = sorted(site.root.glob("[ab]/**/*"))
    found = findings(site)
    assert not at_level(found, "problem")
    assert {("a", "write"), ("b", "snapshots"), ("catalog", "integrity")} <= at_level(found, "ok")
    assert at_level(found, "note") == {("configuration", "device")}
    assert sorted(site.root.glob("[ab]/**/*")) == before

    for old in (site / "a/.auditd/snapshots").iterdir():
        number, _, rest = old.name.split("-", 2)
        old.rename(old.with_name(f"{number}-20200101T000000Z-{rest}"))
    shutil.rmtree(site / "b")
    (site / "b").mkdir()
    assert at_level(findings(site), "problem") == {("a", "snapshots"), ("b", "identity")}
    assert not os.listdir(site / "b")

    with closing(sqlite3.connect(site / "catalog.db")) as catalog, catalog:
        catalog.execute("UPDATE objects SET size = size + 1")
    assert at_level(findings(site), "problem") == {("catalog", "integrity")}

    (site / "catalog.db").unlink()
    (lost,) = (f for f in findings(site, "--store", "a") if f["level"] == "problem")
    assert "catalog restore --from a" in lost["fix"]


def shelved(site):
    """Two enrolled disks for the mount point `b`. `y` is plugged in, and `x` is on the shelf."""
    disk = 'url = "b"\nremovable = true\n'
    one = f'[stores.a]\nurl = "a"\n[stores.x]\n{disk}'
    site.configure(one)
    site.run("init")
    (site / "b").rename(site / "x")
    (site / "b").mkdir()
    site.configure(f"{one}[stores.y]\n{disk}")
    site.run("init")
    return site


def away(found):
    return {f["store"] for f in found if f["level"] == "note" and "It is away" in f["text"]}


def test_disks_that_take_turns_do_not_overlap_before_init(bare):
    bare.configure("".join(f'[stores.{name}]\nurl = "b"\nremovable = true\n' for name in "xy"))
    found = findings(bare)
    assert not at_level(found, "problem")
    assert ("configuration", "device") not in at_level(found, "note")


def test_a_removable_store_that_is_away_is_no_problem(bare):
    site = shelved(bare)
    found = findings(site)
    assert (at_level(found, "problem"), away(found)) == (set(), {"x"})
    assert {("y", "identity"), ("y", "write")} <= at_level(found, "ok")

    (site / "b").rename(site / "y")
    found = findings(site)
    assert (at_level(found, "problem"), away(found)) == (set(), {"x", "y"})

    (site / "b").mkdir()
    found = findings(site)
    assert (at_level(found, "problem"), away(found)) == (set(), {"x", "y"})
    assert not os.listdir(site / "b")


def test_a_disk_that_is_not_enrolled_yet_may_be_away_too(bare):
    site = shelved(bare)
    site.configure((site / "auditd.toml").read_text() + '[stores.z]\nurl = "b"\nremovable = true')
    found = findings(site)
    assert (at_level(found, "problem"), away(found)) == (set(), {"x", "z"})
    assert "auditd init" in next(f["fix"] for f in found if f["store"] == "z")


def test_a_wrong_marker_on_a_removable_store_is_a_problem(bare):
    site = shelved(bare)
    for marker in ((site / "a/.auditd/store.json").read_bytes(), b"rot"):
        (site / "b/.auditd/store.json").write_bytes(marker)
        assert at_level(findings(site), "problem") == {("x", "identity"), ("y", "identity")}


def test_a_store_that_hangs_holds_up_no_other(bare, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "hush-key")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hush-secret")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        endpoint = f"http://127.0.0.1:{silent.getsockname()[1]}"
        bare.configure(
            '[stores.a]\nurl = "a"\n'
            f'[stores.s]\nurl = "s3://bucket"\nendpoint = "{endpoint}"\ntimeout = "1s"\n'
        )
        found = findings(bare)
    assert at_level(found, "problem") == {("s", "reach")}
    assert ("a", "read") in at_level(found, "ok")
    assert "hush" not in json.dumps(found)


def tried(world, open_store=None):
    spec, identity = world.engine.config.spec("s"), world.engine.identity(world.engine.store("s"))
    sight = world.executor.run(LookOver("s", spec, identity))
    task = TryWriting("s", spec, identity, b".auditd/doctor-test", sight.versioning)
    return task.run(open_store or world.stores.__getitem__)


def test_a_bucket(bucket, s3_client, s3_proxy):
    def keys():
        page = s3_client.list_object_versions(Bucket=bucket)
        return sorted(item["Key"] for item in page["Versions"] + page.get("DeleteMarkers", []))

    s3_client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    with World({"s": {"url": f"s3://{bucket}", "endpoint": s3_proxy.endpoint}}) as world:
        world.protect()
        before, trial = keys(), tried(world)
        assert (trial.failed, trial.left, trial.conditional) == (None, None, True)
        s3_proxy.faults = [ignore_conditions()]
        assert tried(world).conditional is False
        s3_proxy.faults = [answer(403, when=lambda request: request.is_upload)]
        trial = tried(world)
        assert (trial.failed[0], trial.left) == ("write", None)
        assert keys() == before
        s3_proxy.faults = [answer(403, when=lambda request: request.method == "DELETE")]
        assert "403" in tried(world).left


class Fat(Wrapper):
    """Keeps even seconds only, and answers for a name in capitals too."""

    def twin(self, name):
        path = Path(self.place(), name.decode())
        return path.with_name(path.name.upper())

    def write(self, name, chunks, size, traits, replacing=None):
        self.twin(name).touch()
        even = Traits(traits.mtime_ns and traits.mtime_ns // (2 * 10**9) * 2 * 10**9)
        return self.inner.write(name, chunks, size, even, replacing)


def test_quirks_of_a_file_system(tmp_path):
    with World({"s": {"url": str(tmp_path)}}) as world:
        world.protect()
        trial = tried(world, lambda name: Fat(world.stores[name]))
    assert (trial.folds_case, trial.coarse_times, trial.folds_unicode) == (True, True, False)


def test_caches_and_space(tmp_path):
    mounts = tmp_path / "mountinfo"
    mounts.write_text("31 1 0:45 / /tank rw - zfs tank rw\n32 1 8:1 / / rw - ext4 /dev/sda1 rw\n")
    assert [is_zfs(os.makedev(*n), mounts) for n in ((0, 45), (8, 1))] == [True, False]
    zfs = Disk(1, 10, may_write=True, network=None, zfs=True)
    assert [len(list(on_disk(zfs, direct_io))) for direct_io in (False, True)] == [1, 0]
    assert [on_space(1000, owed).level for owed in (1000, 3000)] == ["ok", "problem"]
    assert "Make 2 kB of room" in on_space(1000, 3000).fix
