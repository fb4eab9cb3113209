import gzip
import threading

import pytest

from auditd.stores.base import (
    MARKER,
    Absent,
    CannotHold,
    Cold,
    Denied,
    Refused,
    Traits,
    Unreachable,
    Unsteady,
)
from auditd.stores.kinds import open_store
from auditd.stores.retry import PAUSES_SECONDS
from auditd.stores.s3 import writing as s3_writing
from auditd.stores.spec import StoreSpec
from tests import s3_proxy as faults
from tests.s3_server import closed_port
from tests.stores.helpers import KEPT, get, marked, names, no_sleep, noise, put

LARGE = s3_writing.PART_BYTES + 1


@pytest.fixture
def connect(bucket, s3_proxy):
    def opened(**settings):
        settings = {"url": f"s3://{bucket}/p", "endpoint": s3_proxy.endpoint, **settings}
        return open_store(StoreSpec("s", **settings), no_sleep)

    return opened


@pytest.fixture
def store(connect):
    return marked(connect())


@pytest.fixture
def upload(s3_client, bucket):
    return lambda key, data, **more: s3_client.put_object(Bucket=bucket, Key=key, Body=data, **more)


def test_odd_keys_are_read_exactly(store, upload):
    odd = ["../d", "/c", "a//b", "e", "e/f", "full/"]
    for key in odd:
        upload("p/" + key, key.encode())
    for key in ["p/", "p/empty/", "d", "p2/x"]:
        upload(key, b"")
    assert names(store) == [key.encode() for key in odd]
    assert [get(store, key.encode()).decode() for key in odd] == odd
    for name in (b"K\xf6nig", b"x" * 1023):
        with pytest.raises(Absent):
            store.open(name)
        with pytest.raises(CannotHold):
            put(store, name, b"")


def test_a_key_that_the_server_cannot_route_says_nothing_of_the_store(
    store, connect, upload, s3_proxy
):
    upload("p/a\tb", b"there")
    s3_proxy.faults.append(
        faults.fault(lambda r: "%09" in r.path.partition("?")[0], lambda *_: faults.Reply(404))
    )
    for call in (store.stat, store.open):
        with pytest.raises(Denied):
            call(b"a\tb")
        with pytest.raises(Absent):
            call(b"a\tc")
    for size in (1, LARGE):
        with pytest.raises(CannotHold):
            put(store, b"a\tc", bytes(size))
    with pytest.raises(Refused):
        connect(url="s3://no-such-bucket/p").open(b"a\tc")


def test_gzip_and_glacier(connect, upload):
    store = marked(connect(storage_class="GLACIER"))
    packed = gzip.compress(b"text" * 99)
    upload("p/z", packed, ContentEncoding="gzip")
    assert get(store, b"z") == packed
    assert put(store, b"ice", b"x").cold
    assert [entry.cold for entry in store.list()] == [True, False]
    assert not store.stat(MARKER).cold
    with pytest.raises(Cold):
        store.open(b"ice")


def test_a_listing_is_whole_or_raises(store, s3_proxy):
    for name in (b"a", b"b", b"c"):
        put(store, name, b"")
    s3_proxy.faults += [faults.small_pages(2), faults.fail_later_pages(times=1)]
    assert names(store) == [b"a", b"b", b"c"]
    web_page = faults.fault(bool, lambda request, forward: faults.Reply(200, b"<html></html>"))
    for fault in (faults.fail_later_pages(), web_page):
        s3_proxy.faults.insert(0, fault)
        with pytest.raises(Unreachable):
            names(store)


@pytest.mark.parametrize("also", [[], [faults.drop_headers("range")]])
def test_a_cut_download_is_resumed(store, s3_proxy, also):
    put(store, b"f", noise(3_000_000))
    s3_proxy.faults += [faults.cut_download(), *also]
    assert get(store, b"f") == noise(3_000_000)


def test_errors_are_never_absence_and_retries_do_not_multiply(store, s3_proxy):
    put(store, b"f", b"x")
    calls = [store.stat, store.open, lambda name: put(store, name, b""), lambda _: names(store)]
    for call in calls:
        s3_proxy.faults[:], s3_proxy.seen[:] = [faults.answer(503)], []
        with pytest.raises(Unreachable, match="503"):
            call(b"g")
        assert len(s3_proxy.seen) == len(PAUSES_SECONDS) + 1
    for status, code, kind in [
        (403, "AccessDenied", Denied),
        (403, "InvalidAccessKeyId", Refused),
        (404, "NotFound", Refused),
    ]:
        s3_proxy.faults[:] = [faults.answer(status, code)]
        for call in calls[:2]:
            with pytest.raises(kind):
                call(b"f")


def test_wrong_settings_say_what_to_fix(connect, monkeypatch):
    with pytest.raises(Refused, match="no such bucket"):
        connect(url="s3://not-made").stat(b"f")
    with pytest.raises(Refused, match="profile"):
        connect(profile="none").place()
    with closed_port() as nowhere, pytest.raises(Unreachable, match="connect"):
        connect(endpoint=nowhere).place()
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(Refused, match="AWS_ACCESS_KEY_ID"):
        connect().place()


def test_a_silent_server_is_given_up_on(connect, s3_proxy):
    done = threading.Event()
    s3_proxy.faults.append(lambda request, forward: done.wait() and faults.error(500))
    try:
        with pytest.raises(Unreachable, match="in time"):
            connect(timeout_seconds=0.6).stat(b"f")
    finally:
        done.set()


@pytest.mark.parametrize(
    "quirks",
    [
        [faults.reject_checksum_headers(), faults.require_checksum(), faults.ignore_conditions()],
        [faults.refuse_conditions(412)],
        [faults.refuse_conditions(501), faults.answer(501, when=lambda request: request.is_copy)],
    ],
)
@pytest.mark.parametrize("size", [3, LARGE])
def test_repairs_on_quirky_servers(store, s3_proxy, monkeypatch, quirks, size):
    monkeypatch.setattr(s3_writing, "COPY_PART_BYTES", 5 << 20)
    s3_proxy.faults += quirks
    put(store, b"f", noise(size + 1), put(store, b"f", noise(size)), KEPT)
    assert get(store, b"f") == noise(size + 1)
    assert get(store, KEPT) == noise(size)


def test_a_write_whose_answer_is_lost_succeeds(store, s3_proxy):
    def lose(request, forward):
        forward(request)
        return faults.error(500)

    s3_proxy.faults.append(faults.fault(lambda request: request.is_conditional, lose))
    assert put(store, b"f", b"x") == store.stat(b"f")


def test_a_rival_at_the_last_instant_wins(store, s3_proxy, upload):
    def race(request, forward):
        upload("p/f", b"theirs")
        return forward(request)

    s3_proxy.faults.append(faults.fault(lambda request: request.is_upload, race, times=1))
    with pytest.raises(Unsteady):
        put(store, b"f", b"ours")
    assert get(store, b"f") == b"theirs"


def test_nothing_is_replaced_when_quarantine_only_seems_to_work(store, s3_proxy):
    old = put(store, b"f", b"old")
    lie = faults.Reply(200, b"<CopyObjectResult></CopyObjectResult>")
    s3_proxy.faults.append(faults.fault(lambda r: r.is_copy, lambda request, forward: lie))
    with pytest.raises(Unreachable, match="quarantine"):
        put(store, b"f", b"new", old, KEPT)
    assert get(store, b"f") == b"old"


def test_unfinished_uploads_are_aborted(store, s3_client, bucket):
    with pytest.raises(Unsteady):
        store.write(b"short", [bytes(LARGE)], LARGE + 1, Traits())
    for key in ("p/f", "p/f2", "p/.auditd/quarantine/1/f"):
        s3_client.create_multipart_upload(Bucket=bucket, Key=key)
    store.sweep([b"f"])
    assert [u["Key"] for u in s3_client.list_multipart_uploads(Bucket=bucket)["Uploads"]] == [
        "p/f2"
    ]
