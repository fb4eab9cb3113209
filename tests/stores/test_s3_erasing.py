"""Erasing, moving and listing versions on a bucket."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from auditd.stores.base import Cold, Denied, StoreError, Unsteady, Unwritable
from auditd.stores.kinds import open_store
from auditd.stores.s3 import writing
from auditd.stores.spec import StoreSpec
from auditd.stores.vault import OldName, vault_of
from auditd.stores.wrapper import ReadOnly
from tests.s3_proxy import Reply, answer, fault
from tests.s3_real_servers import Minio, real_server  # noqa: F401
from tests.stores.helpers import get, marked, names, no_sleep, noise, put


class Place:
    def __init__(self, client, bucket, endpoint):
        self.client, self.bucket = client, bucket
        spec = StoreSpec("s", f"s3://{bucket}/p", endpoint)
        self.store = marked(open_store(spec, no_sleep))

    def call(self, operation, key, **more):
        return getattr(self.client, operation)(Bucket=self.bucket, Key=f"p/{key}", **more)

    def keep_versions(self):
        on = {"Status": "Enabled"}
        self.client.put_bucket_versioning(Bucket=self.bucket, VersioningConfiguration=on)

    def write(self, key, *bodies):
        for body in bodies:
            self.call("put_object", key, Body=body) if body else self.call("delete_object", key)

    def held(self):
        page = self.client.list_object_versions(Bucket=self.bucket, Prefix="p/f")
        uploads = self.client.list_multipart_uploads(Bucket=self.bucket).get("Uploads", ())
        items = (*page.get("Versions", ()), *page.get("DeleteMarkers", ()), *uploads)
        return sorted(item["Key"][2:] for item in items)


@pytest.fixture
def place(s3_client, bucket, s3_proxy):
    return Place(s3_client, bucket, s3_proxy.endpoint)


def lists_versions(request):
    return "?versions" in request.path


def test_every_trace_of_exactly_one_key_goes(place, s3_proxy):
    def in_twos(request, forward):
        request.path += "&max-keys=2"
        return forward(request)

    place.write("f", b"before versioning")
    place.keep_versions()
    place.call("put_object", "f", Body=b"cold", StorageClass="DEEP_ARCHIVE")
    place.write("f", b"three", b"four", None)
    place.write("f2", b"one", b"two")
    for key in ("f", "f2"):
        place.call("create_multipart_upload", key)
    s3_proxy.faults.append(fault(lists_versions, in_twos))
    assert [e.name for e in vault_of(place.store).hidden(b"f")] == [b"f"] * 4 + [b"f2"]
    place.store.erase(b"f")
    assert place.held() == ["f2"] * 3


def test_an_older_version_that_stays_does_not_become_current(place, s3_proxy):
    place.keep_versions()
    first = place.call("put_object", "f", Body=b"one")["VersionId"]
    place.write("f", b"two")
    s3_proxy.faults.append(answer(403, when=lambda r: r.method == "DELETE" and first in r.path))
    for _ in range(2):
        with pytest.raises(Denied, match="s3:DeleteObjectVersion"):
            place.store.erase(b"f")
        assert names(place.store) == []


def test_a_server_that_only_says_it_deleted_is_found_out(place, s3_proxy):
    place.write("f", b"x")
    s3_proxy.faults.append(fault(lambda r: r.method == "DELETE", lambda *_: Reply(204)))
    with pytest.raises(StoreError, match="still holds"):
        place.store.erase(b"f")


def test_unlisted_versions_matter_only_where_there_can_be_some(place, s3_proxy):
    s3_proxy.faults.append(answer(403, when=lambda request: "?version" in request.path))
    place.write("f", b"x")
    place.store.erase(b"f")
    assert place.held() == []
    place.keep_versions()
    place.write("f", b"x")
    with pytest.raises(Denied, match="s3:ListBucketVersions"):
        place.store.erase(b"f")
    with pytest.raises(Denied):
        list(vault_of(place.store).hidden(b""))


def test_drop_spares_the_current_version_and_a_read_only_store(place):
    place.keep_versions()
    ids = [place.call("put_object", "f", Body=b"x")["VersionId"] for _ in range(2)]
    vault_of(place.store).drop(OldName.of(b"f", ids[1]))
    with pytest.raises(Unwritable):
        vault_of(ReadOnly(place.store)).drop(OldName.of(b"f", ids[0]))
    assert place.held() == ["f", "f"]


@pytest.mark.parametrize("size", [9, (5 << 20) + 9], ids=["whole", "in parts"])
def test_a_move_is_made_on_the_server(place, s3_proxy, monkeypatch, size):
    monkeypatch.setattr(writing, "COPY_PART_BYTES", 5 << 20)
    place.call("put_object", "f", Body=noise(size), Metadata={"by": "x"}, ContentType="audio/wav")
    spec = StoreSpec("s", f"s3://{place.bucket}/p", s3_proxy.endpoint, storage_class="STANDARD_IA")
    store, file = open_store(spec), place.store.stat(b"f")
    s3_proxy.faults.append(answer(403, when=lambda r: r.is_upload or r.is_download))
    store.move(file, b"g")
    got = place.call("get_object", "g")
    assert (got["Body"].read(), got["Metadata"]["by"]) == (noise(size), "x")
    assert (got["ContentType"], got["StorageClass"]) == ("audio/wav", "STANDARD_IA")
    with closing(store.open(b"g", 0, 0)) as reading:
        assert (reading.traits.mtime_ns, names(store)) == (file.mtime_ns, [b"g"])


def test_a_move_that_fails_leaves_the_original(place, s3_proxy):
    place.call("put_object", "cold", Body=b"x", StorageClass="GLACIER")
    with pytest.raises(Cold):
        place.store.move(place.store.stat(b"cold"), b"g")
    file = put(place.store, b"f", b"x")
    s3_proxy.faults[:] = [answer(403, when=lambda r: r.method == "DELETE" and r.path.endswith("f"))]
    with pytest.raises(Denied):
        place.store.move(file, b"g")
    s3_proxy.faults[:] = [fault(lambda r: r.is_copy, lambda *_: Reply(200, b"<CopyObjectResult/>"))]
    with pytest.raises(Unsteady):
        place.store.move(file, b"g")
    assert names(place.store) == [b"cold", b"f"]


@pytest.mark.slow
def test_on_real_servers(real_server, monkeypatch):  # noqa: F811
    monkeypatch.setattr(writing, "COPY_PART_BYTES", 5 << 20)
    client, is_minio = real_server.client, isinstance(real_server, Minio)
    client.create_bucket(
        Bucket="erasing", **({"ObjectLockEnabledForBucket": True} if is_minio else {})
    )
    place = Place(client, "erasing", real_server.endpoint)
    store, vault = place.store, vault_of(place.store)
    for size in (0, 9, 11 << 20):
        store.move(put(store, b"a +%", noise(size)), b"d/b +%")
        assert (names(store), get(store, b"d/b +%")) == ([b"d/b +%"], noise(size))
        store.erase(b"d/b +%")
        store.erase(b"a +%")
    place.write("f", b"one", None, b"two")
    place.write("f2", b"stays")
    place.call("create_multipart_upload", "f")
    assert [entry.name for entry in vault.hidden(b"")] == [b"f"] * is_minio
    store.erase(b"f")
    assert names(store) == [b"f2"]
    assert "Uploads" not in client.list_multipart_uploads(Bucket="erasing")
    if not is_minio:
        return
    assert place.held() == ["f2"]
    place.call("put_object_legal_hold", "f2", LegalHold={"Status": "ON"})
    with pytest.raises(Denied, match="legal hold"):
        store.erase(b"f2")
    place.call("put_object_legal_hold", "f2", LegalHold={"Status": "OFF"})
    retention = {"Mode": "GOVERNANCE", "RetainUntilDate": datetime.now(UTC) + timedelta(1)}
    place.call("put_object_retention", "f2", Retention=retention)
    with pytest.raises(Denied, match="retention keeps it until"):
        store.erase(b"f2")
    assert get(store, b"f2") == b"stays"
