"""What happens to buckets in ordinary life, through the engine and the command line."""

import gzip
import io
from contextlib import ExitStack

import pytest
from boto3.s3.transfer import TransferConfig

from auditd.stores.base import MARKER, Refused
from auditd.stores.kinds import open_store
from auditd.stores.s3 import writing as s3_writing
from auditd.stores.spec import StoreSpec
from auditd.units import DAY
from tests import s3_proxy as proxy
from tests.cli.site import Site
from tests.stores.helpers import get, noise
from tests.world import World

FILES = {b"one": b"first file", b"two": b"second file", b"three": b"third file"}


@pytest.fixture
def make(bucket, s3_proxy):
    with ExitStack() as stack:

        def made(files=FILES, a=None):
            s3 = {"url": f"s3://{bucket}", "endpoint": s3_proxy.endpoint, "on_change": "restore"}
            world = stack.enter_context(World({"a": a or {}, "s": s3}))
            world.protect(files)
            return world

        yield made


@pytest.fixture
def upload(s3_client, bucket):
    return lambda key, data, **more: s3_client.put_object(Bucket=bucket, Key=key, Body=data, **more)


def test_parts_and_gzip_are_good_whatever_the_tags(make, upload, s3_client, bucket):
    large, packed = noise(6 << 20), gzip.compress(b"text" * 100)
    parts = TransferConfig(multipart_threshold=5 << 20, multipart_chunksize=5 << 20)
    s3_client.upload_fileobj(io.BytesIO(large), bucket, "parts", Config=parts)
    upload("packed", packed, ContentEncoding="gzip")
    world = make({b"parts": large, b"packed": packed})
    assert world.stores["s"].stat(b"parts").tag.endswith("-2")
    assert world.states(b"parts") == world.states(b"packed") == {"a": "good", "s": "good"}
    assert world.log() == []


def test_other_bytes_under_the_old_checksum_and_tag_are_found(make, s3_proxy):
    def rot(request, forward):
        reply = forward(request)
        reply.body = reply.body.upper()
        return reply

    world = make()
    s3_proxy.faults.append(proxy.fault(lambda r: r.is_download and r.path.endswith("one"), rot))
    world.audit()
    assert world.log() == [("corrupt", "s", b"one", None)]


def test_a_cut_download_is_no_fault(make, s3_proxy):
    world = make()
    s3_proxy.faults.append(proxy.cut_download("two"))
    assert (world.audit().checked, world.repair().repaired, world.log()) == (6, 0, [])


@pytest.mark.parametrize(
    "quirk",
    ["reject_checksum_headers", "require_checksum", "ignore_conditions", "refuse_conditions"],
)
def test_small_and_multipart_repairs_quarantine_first(make, upload, s3_proxy, monkeypatch, quirk):
    monkeypatch.setattr(s3_writing, "PART_BYTES", 1000)  # a last part may be of any size
    monkeypatch.setattr(s3_writing, "_part_bytes", lambda size, least: 5 << 20)
    s3_proxy.faults.append(getattr(proxy, quirk)())
    world = make({b"small": b"bytes", b"large": noise(2000)})
    upload("small", b"bad")
    upload("large", b"worse")
    assert world.audit().faults == world.repair().repaired == 2
    assert any("uploadId" in path for _, path in s3_proxy.seen)
    store = world.stores["s"]
    kept = {get(store, entry.name) for entry in store.list(b".auditd/quarantine/")}
    assert kept == {b"bad", b"worse"}


def test_lifecycle_rules_make_a_copy_cold_or_missing(make, upload, s3_client, bucket):
    world = make()
    upload("one", FILES[b"one"], StorageClass="GLACIER")
    s3_client.delete_object(Bucket=bucket, Key="two")
    world.turn()
    assert world.states(b"one")["s"] == "cold"
    assert world.log() == [("missing", "s", b"two", "repaired")]
    s3_client.restore_object(Bucket=bucket, Key="one", RestoreRequest={"Days": 1})
    world.audit()
    assert world.states(b"one")["s"] == "good"


def test_an_archived_marker_says_what_to_do(make, upload):
    world = make()
    upload(MARKER.decode(), get(world.stores["s"], MARKER), StorageClass="GLACIER")
    world.turn()
    assert world.log() == [("unreachable", "s", None, None)]
    assert "lifecycle" in world.engine.store("s").problem


@pytest.mark.parametrize(
    ("status", "code", "advice"),
    [
        (400, "ExpiredToken", "renew"),
        (400, "AuthorizationHeaderMalformed", "`region`"),
        (403, "RequestTimeTooSkewed", "clock"),
    ],
)
def test_a_refusal_names_its_cure_and_marks_nothing(make, s3_proxy, status, code, advice):
    world = make()
    s3_proxy.faults.append(proxy.answer(status, code))
    world.turn()
    assert advice in world.engine.store("s").problem
    s3_proxy.faults.clear()
    world.run_for(DAY)
    assert world.log() == [("unreachable", "s", None, "returned")]


def test_renewed_credentials_are_taken_up_without_a_restart(bucket, s3_proxy, monkeypatch):
    store = open_store(StoreSpec("s", f"s3://{bucket}", s3_proxy.endpoint))
    old = proxy.answer(400, "ExpiredToken", lambda r: "dummy-key" in r.headers["authorization"])
    s3_proxy.faults.append(old)
    with pytest.raises(Refused, match="expired"):
        store.place()
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy-renewed")
    assert store.place().endswith(bucket)


def test_a_deleted_bucket_is_unreachable_even_when_made_anew(make, s3_client, bucket):
    world = make()
    for item in s3_client.list_objects_v2(Bucket=bucket)["Contents"]:
        s3_client.delete_object(Bucket=bucket, Key=item["Key"])
    s3_client.delete_bucket(Bucket=bucket)
    world.turn()
    assert "no such bucket" in world.engine.store("s").problem
    s3_client.create_bucket(Bucket=bucket)
    world.turn()
    assert world.log() == [("unreachable", "s", None, None)]
    assert s3_client.list_objects_v2(Bucket=bucket)["KeyCount"] == 0


def test_odd_keys_are_each_accounted_for(make, upload, tmp_path, caplog):
    keys = ["a//b", "/c", "../d", "dir/", "e", "e/f"]
    for key in keys:
        upload(key, key.encode())
    upload("console-folder/", b"")
    root = tmp_path / "inner" / "a"
    root.mkdir(parents=True)
    world = make({}, {"url": str(root)})
    world.turn()
    assert {key: world.states(key.encode())["s"] for key in keys} == dict.fromkeys(keys, "good")
    assert caplog.text.count("a cannot hold") == 5
    files = [path for path in tmp_path.rglob("*") if path.is_file() and ".auditd" not in path.parts]
    assert (files, world.log()) == ([root / "e"], [])


def test_a_name_that_is_not_utf8_is_said_once(make, caplog):
    world = make({b"K\xf6nig.tif": b"king"})
    world.run_for(2 * DAY)
    assert caplog.text.count("s cannot hold") == 1
    assert (world.states(b"K\xf6nig.tif"), world.log()) == ({"a": "good", "s": "pending"}, [])


@pytest.mark.slow
def test_a_bucket_that_cannot_be_asked_gives_exit_4(tmp_path, bucket, s3_proxy):
    site = Site(tmp_path)
    site.put("a", {name.decode(): data for name, data in FILES.items()})
    site.configure(
        f'[stores.a]\nurl = "a"\n[stores.s]\nurl = "s3://{bucket}"\n'
        f'endpoint = "{s3_proxy.endpoint}"\ntimeout = "3s"\n'
    )
    for command in ("init", "inventory", "repair"):
        site.run(command)
    s3_proxy.faults[:] = [proxy.small_pages(2), proxy.fail_later_pages()]
    site.run("inventory", code=4)
    for status in (500, 503, 403):
        s3_proxy.faults[:] = [proxy.answer(status)]
        assert site.json("audit", "--all", code=4)["unchecked"] == 3
