"""Emptying the quarantine of a versioned bucket."""

from contextlib import nullcontext

import pytest

from auditd.engine.repair import Quarantine, empty
from tests.cli.site import Site
from tests.s3_proxy import answer
from tests.world import World

GOOD, BAD = b"the recorded bytes", b"THE RECORDED BYTES"
KEPT = ".auditd/quarantine/20200101T000000Z/f"


class Bucket:
    def __init__(self, client, name):
        self.client, self.name = client, name
        client.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": "Enabled"})

    def put(self, key, data):
        if data is None:
            return self.client.delete_object(Bucket=self.name, Key=key)
        return self.client.put_object(Bucket=self.name, Key=key, Body=data)

    def bodies(self):
        """Of every version of f, and of what is in quarantine."""
        found = self.client.list_object_versions(Bucket=self.name)["Versions"]
        asks = [{key: v[key] for key in ("Key", "VersionId")} for v in found if v["Key"][-1] == "f"]
        return sorted(self.client.get_object(Bucket=self.name, **a)["Body"].read() for a in asks)


@pytest.fixture
def s3(s3_client, bucket):
    return Bucket(s3_client, bucket)


@pytest.fixture
def world(s3, s3_proxy):
    keys = {"url": f"s3://{s3.name}", "endpoint": s3_proxy.endpoint, "on_change": "restore"}
    with World({"a": {}, "s": keys}) as world:
        world.protect({b"f": GOOD})
        yield world


def emptied(world, force=False, dry_run=False):
    return empty(Quarantine(world.engine, "s"), None, force, dry_run)


def test_both_copies_of_what_a_repair_replaced_are_freed(world, s3):
    s3.put("f", BAD)
    world.audit()
    world.repair()
    assert emptied(world, dry_run=True).files == 1
    assert s3.bodies() == [BAD, BAD, GOOD, GOOD]
    done = emptied(world)
    assert (done.files, done.versions, done.problems) == (1, 1, [])
    assert s3.bodies() == [GOOD, GOOD]


def test_what_an_older_auditd_left_behind_a_delete_marker_is_freed(world, s3):
    for key, data in [("f", BAD), ("f", BAD[::-1]), (KEPT, BAD), ("f", GOOD), (KEPT, None)]:
        s3.put(key, data)
    assert emptied(world).files == 1
    assert s3.bodies() == sorted([BAD[::-1], GOOD, GOOD])


def test_a_version_with_the_recorded_bytes_stays_even_by_force(world, s3):
    s3.put(KEPT, GOOD)
    s3.put("f", None)
    done = emptied(world, force=True)
    assert (done.files, done.versions, s3.bodies()) == (1, 0, [GOOD])
    assert "only good copy" in done.problems[0].why


def test_what_stays_is_told_and_not_called_deleted(world, s3, s3_proxy, tmp_path, monkeypatch):
    site = Site(tmp_path)
    monkeypatch.setattr("auditd.cli.quarantine.the_engine", lambda: nullcontext(world.engine))
    s3.put(KEPT, b"other")
    s3_proxy.faults[:] = [answer(403, when=lambda request: request.method == "DELETE")]
    told = site.run("quarantine", "empty", "--yes", code=4).out
    assert "s3:DeleteObjectVersion" in told and "Deleted" not in told
    done = site.json("quarantine", "empty", "--yes", code=4)
    assert (done["files"], done["not_freed"], done["problems"][0]["path"]) == (0, 1, "f")
    s3_proxy.faults[:] = [answer(403, when=lambda request: "?versions" in request.path)]
    told = site.run("quarantine", "empty", "--yes", code=4).out
    assert "s3:ListBucketVersions" in told and "Deleted" not in told
    s3_proxy.faults.clear()
    assert site.run("quarantine", "empty", "--yes").out.startswith("Deleted 1 file")
    assert s3.bodies() == [GOOD]
