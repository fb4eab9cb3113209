"""A store whose root is one folder of the collection."""

import os
from contextlib import closing

import pytest

from auditd.stores.base import (
    MARKER,
    Absent,
    CannotHold,
    NewFile,
    Skip,
    Skipped,
    Traits,
    Unreachable,
)
from auditd.stores.kinds import open_store
from auditd.stores.rules import quarantine_name
from auditd.stores.spec import StoreSpec
from auditd.stores.vault import vault_of
from tests.stores.helpers import KEPT, get, marked, names, no_sleep, put


def opened(root, prefix=b"av/raw"):
    return open_store(StoreSpec("a", str(root), prefix=prefix), no_sleep)


@pytest.fixture
def store(tmp_path):
    return marked(opened(tmp_path))


def test_every_call_speaks_in_names_of_the_collection(store, tmp_path):
    old, kept = put(store, b"av/raw/x", b"old"), quarantine_name("b", b"av/raw/x")
    file = put(store, b"av/raw/x", b"new", old, kept)
    assert (tmp_path / "x").read_bytes() == b"new"
    assert (tmp_path / ".auditd/quarantine/b/av/raw/x").read_bytes() == b"old"
    assert file.name == b"av/raw/x" and store.stat(file.name) == file
    with closing(store.open(file.name)) as reading:
        assert reading.entry == file
    assert [each.entry for each in store.skim([b"x", file.name])] == [file]
    outside, inside = store.answer([(b"x", bytes(32)), (file.name, bytes(32))])
    assert isinstance(outside.error, Absent) and inside.entry == file
    new = [NewFile(name, b"", Traits()) for name in (b"av/raw/y", b"z")]
    assert store.create(new) == [b"av/raw/y"]
    assert store.move(file, b"av/raw/d/x").name == b"av/raw/d/x"
    store.erase(b"av/raw/y")
    assert sorted(os.listdir(tmp_path)) == [".auditd", "d"]


def test_listings_above_within_and_beside(store, tmp_path):
    file = put(store, b"av/raw/d/x", b"x")
    (tmp_path / "link").symlink_to("d")
    for folder in (b"", b"av/", b"av/raw/"):
        assert list(store.list(folder)) == [file, Skipped(b"av/raw/link", Skip.LINK)]
    assert list(store.list(b"av/raw/d/")) == [file]
    for folder in (b"d/", b"a/", b"av/raw2/", b"av/raw/.auditd/"):
        assert list(store.list(folder)) == []
        with pytest.raises(Unreachable):
            list(opened(tmp_path / "away").list(folder))


@pytest.mark.parametrize(
    "name",
    [
        b"x",
        b"av/x",
        b"av/raw",
        b"av/rawx",
        b"av/raw/" + MARKER,
        b"av/raw/" + KEPT,
        b"av/raw/.auditd",
        b"av/raw/lost+found/x",
    ],
)
def test_other_names_reach_nothing(store, name):
    file = put(store, b"av/raw/x", b"x")
    put(store, KEPT, b"kept")
    with pytest.raises(Absent):
        get(store, name)
    for call in (lambda: put(store, name, b"y"), lambda: store.move(file, name)):
        with pytest.raises(CannotHold):
            call()
    store.erase(name)
    assert (list(store.list()), get(store, KEPT)) == ([file], b"kept")


def test_the_prefix_matches_in_any_unicode_form(tmp_path):
    nfc, nfd = "caf\u00e9".encode(), "cafe\u0301".encode()
    store = marked(opened(tmp_path, nfc + b"/a"))
    assert put(store, nfd + b"/a/x", b"x").name == nfd + b"/a/x"
    assert (names(store), names(store, nfd + b"/")) == ([nfc + b"/a/x"], [nfd + b"/a/x"])


def test_its_vault_maps_names(s3_client, s3_endpoint, bucket):
    s3_client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    store = marked(open_store(StoreSpec("a", f"s3://{bucket}", s3_endpoint, prefix=b"av")))
    put(store, b"av/x", b"new", put(store, b"av/x", b"old"), KEPT)
    store.remove(KEPT)
    vault = vault_of(store)
    ((old, entry),) = vault.versions(b"av/x")
    assert (old, entry.name, get(store, old)) == (b"av/x", b"av/x", b"old")
    for start, found in {
        b"": [KEPT, old],
        b"a": [old],
        b"x": [],
        b"av/.": [],
        KEPT: [KEPT],
    }.items():
        assert [each.name for each in vault.hidden(start)] == found
    vault.drop(old)
    assert (vault.versions(b"av/x"), get(store, b"av/x")) == ([], b"new")
    s3_client.create_multipart_upload(Bucket=bucket, Key=quarantine_name("b", b"av/x").decode())
    store.sweep([b"av/x"])
    assert "Uploads" not in s3_client.list_multipart_uploads(Bucket=bucket)
