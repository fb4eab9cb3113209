"""Versions, Object Lock and cold storage, through the engine."""

import pickle
from collections import Counter
from contextlib import ExitStack

import pytest

from auditd.engine.audit.thaw import thaw_copies
from auditd.engine.paths import select
from auditd.engine.repair.old_versions import search_due, search_new_faults, search_old_versions
from auditd.engine.status import advise, status
from auditd.planning.spend import spend
from auditd.stores.base import Traits
from auditd.stores.vault import OldName
from auditd.units import DAY, HOUR
from tests.s3_proxy import answer, cut_download, error, require_checksum
from tests.stores.helpers import KEPT
from tests.world import World, some_files

pytestmark = pytest.mark.slow

GOOD = b"the recorded bytes"


@pytest.fixture
def make(bucket, s3_proxy):
    with ExitStack() as stack:

        def made(others="a", policy=None, bucket=bucket, **keys):
            s3 = {"url": f"s3://{bucket}", "endpoint": s3_proxy.endpoint, **keys}
            stores = {name: {} for name in others} | {"s": s3}
            return stack.enter_context(World(stores, policy=policy or {}))

        yield made


@pytest.fixture
def put(s3_client, bucket):
    s3_client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})

    def upload(data, key="f"):
        if data is None:
            return s3_client.delete_object(Bucket=bucket, Key=key)
        return s3_client.put_object(Bucket=bucket, Key=key, Body=data)

    return upload


def content(world, store, name=b"f"):
    reading = world.stores[store].open(name)
    try:
        return b"".join(reading)
    finally:
        reading.close()


def kept(world, store):
    listed = world.stores[store].list(b".auditd/quarantine/")
    return [content(world, store, entry.name) for entry in listed]


def mend(world):
    world.audit()
    search_new_faults(world.engine, world.engine.store("s"))
    world.repair()


def version_requests(proxy):
    return [path for _, path in proxy.seen if "version" in path]


def test_the_version_behind_a_delete_marker_is_put_back(make, put, s3_proxy):
    world = make()
    world.protect({b"f": GOOD})
    for data in (GOOD.upper(), b"short", None):
        put(data)
    put(b"a key that starts alike", "f2")
    world.stores["a"].rot(b"f")
    rotten = content(world, "a")
    mend(world)
    assert content(world, "a") == content(world, "s") == GOOD
    assert kept(world, "a") == [rotten]
    assert {(kind, outcome) for kind, _, _, outcome in world.log()} == {
        (kind, "repaired") for kind in ("corrupt", "missing", "lost")
    }
    assert not search_due(world.engine, world.engine.store("s"))


@pytest.mark.parametrize("on_change", ["hold", "restore"])
def test_an_overwritten_only_copy_goes_back_as_on_change_says(make, put, on_change):
    put(GOOD)
    world = make("", on_change=on_change)
    world.protect()
    put(b"an edit")
    mend(world)
    if on_change == "hold":
        assert content(world, "s") == b"an edit"
        search_old_versions(world.engine, select(world.engine, [b"f"]))
    assert (content(world, "s"), kept(world, "s")) == (GOOD, [b"an edit"])
    assert world.states(b"f") == {"s": "good"}


def test_a_read_only_bucket_gives_its_version_and_is_not_written(make, put, s3_proxy):
    put(GOOD)
    world = make(read_only=True)
    put(b"stays", "witness")
    world.protect()
    put(None)
    world.stores["a"].rot(b"f")
    mend(world)
    assert world.states(b"f") == {"a": "good", "s": "missing"}
    assert {method for method, _ in s3_proxy.seen} <= {"GET", "HEAD"}


def test_wrong_versions_are_read_once_and_nothing_is_written(
    make, put, s3_proxy, s3_client, bucket
):
    first = put(GOOD)["VersionId"]
    world = make("")
    world.protect()
    put(GOOD.upper())
    put(None)
    s3_client.delete_object(Bucket=bucket, Key="f", VersionId=first)
    for _ in range(3):
        world.now += DAY
        mend(world)
    assert len(version_requests(s3_proxy)) == 2  # one listing, and one read
    assert world.record(b"f").lost


def test_a_refused_search_is_said_once_and_tried_again_a_day_later(make, put, s3_proxy, caplog):
    put(GOOD)
    world = make("")
    world.protect()
    put(None)
    s3_proxy.faults.append(answer(403, when=lambda request: "?versions" in request.path, times=2))
    for _ in range(2):
        mend(world)
        mend(world)
        assert world.record(b"f").lost
        world.now += DAY
    mend(world)
    assert caplog.text.count("s3:ListBucketVersions") == 1
    assert content(world, "s") == GOOD


def test_a_cut_download_of_a_version_resumes_in_that_version(make, put, s3_proxy):
    version = put(GOOD)["VersionId"]
    put(GOOD.upper())
    cut = cut_download()

    def cut_version(request, forward):
        path, request.path = request.path, "/f"
        return cut(request, lambda r: forward(type(r)(r.method, path, r.headers, r.body)))

    s3_proxy.faults.append(cut_version)
    assert content(make(""), "s", pickle.loads(pickle.dumps(OldName.of(b"f", version)))) == GOOD
    assert len(version_requests(s3_proxy)) == 2


def test_a_locked_bucket_is_repaired_with_a_new_version(make, s3_client, bucket, s3_proxy):
    locked = f"{bucket}-lock"
    s3_client.create_bucket(Bucket=locked, ObjectLockEnabledForBucket=True)
    rule = {"DefaultRetention": {"Mode": "COMPLIANCE", "Days": 1}}
    s3_client.put_object_lock_configuration(
        Bucket=locked, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled", "Rule": rule}
    )
    s3_proxy.faults.append(require_checksum())
    world = make(bucket=locked, on_change="restore")
    world.protect({b"f": GOOD})
    world.stores["s"].write(b"f", [b"bad"], 3, Traits(), world.stores["s"].stat(b"f"), KEPT)
    world.stores["s"].remove(KEPT)
    mend(world)
    assert (content(world, "s"), kept(world, "s")) == (GOOD, [b"bad"])
    assert len(s3_client.list_object_versions(Bucket=locked, Prefix="f")["Versions"]) == 3


class Glacier:
    """Gives moto's restores, which are instant and last for ever, a delay and an end."""

    def __init__(self, world):
        self.world, self.asked, self.requests = world, {}, []

    def __call__(self, request, forward):
        path, _, query = request.path.partition("?")
        if query == "restore":
            self.asked[path] = self.world.now
            self.requests.append((path, self.world.now, request.body))
        if query or path not in self.asked:
            return forward(request)
        age = self.world.now - self.asked[path]
        if 5 * HOUR <= age < 2 * DAY:
            return forward(request)
        if request.method == "GET":
            return error(403, "InvalidObjectState")
        reply = forward(request)
        del reply.headers["x-amz-restore"]
        if age < 5 * HOUR:
            reply.headers["x-amz-restore"] = 'ongoing-request="true"'
        return reply


@pytest.fixture
def frozen(make, s3_proxy):
    def made(count, policy=None, **keys):
        keys = {"thaw": "bulk", "thaw_days": 2, "cycle": "8d"} | keys
        world = make(policy=policy, storage_class="GLACIER", **keys)
        glacier = Glacier(world)
        s3_proxy.faults.append(glacier)
        world.protect(some_files(count))
        return world, glacier

    return made


def days(world, number):
    for _ in range(number):
        thaw_copies(world.engine, world.engine.store("s"))
        world.repair()
        world.now += DAY
        world.inventory()


def test_nothing_is_restored_unless_configured(frozen):
    world, glacier = frozen(2, thaw="off")
    world.stores["a"].rot(b"box/0000")
    world.audit()
    days(world, 2)
    assert (glacier.requests, world.states(b"box/0001")["s"]) == ([], "cold")
    assert world.log() == [("corrupt", "a", b"box/0000", None)]


def test_each_cold_copy_is_read_once_a_cycle_and_spread_out(frozen):
    world, glacier = frozen(4, prices={"restore_per_1000": 1000})
    days(world, 18)
    assert list(Counter(path for path, _, _ in glacier.requests).values()) == [2] * 4
    assert len({at for _, at, _ in glacier.requests}) == 8
    assert b"<Tier>Bulk</Tier>" in glacier.requests[0][2]
    assert sum(effort.copies for effort in world.exposure("thaw")) == 8
    with world.catalog.read() as tx:
        assert spend(tx, world.engine.config, world.now).audits == pytest.approx(8, abs=0.1)
    assert world.log() == []


def test_restores_stop_at_the_budget_but_a_repair_does_not(frozen):
    prices = {"restore_per_1000": 1000}
    world, glacier = frozen(4, {"budget_per_year": 2.5}, cycle="1d", prices=prices)
    days(world, 4)
    assert len(glacier.requests) == 2
    world.stores["a"].rot(b"box/0003")
    world.audit("a")
    days(world, 2)
    assert len(glacier.requests) == 3
    assert world.log() == [("corrupt", "a", b"box/0003", "repaired")]


def test_a_restore_that_ran_out_unread_is_asked_for_again_and_counted(frozen):
    world, glacier = frozen(1, cycle="1y")
    world.stores["a"].rot(b"box/0000")
    world.audit("a")
    world.now += HOUR
    days(world, 1)
    world.now += 3 * DAY
    days(world, 2)
    assert len(glacier.requests) == sum(e.copies for e in world.exposure("thaw")) == 2
    assert world.log() == [("corrupt", "a", b"box/0000", "repaired")]


def test_a_refused_restore_is_said_once_and_is_no_fault(frozen, s3_proxy, caplog):
    world, _ = frozen(1, cycle="1d")
    s3_proxy.faults.insert(0, answer(403, when=lambda request: "?restore" in request.path))
    days(world, 4)
    assert (caplog.text.count("s3:RestoreObject"), world.log()) == (1, [])


def test_a_cold_copy_that_is_overwritten_with_as_many_bytes_is_reported(frozen, s3_client, bucket):
    world, _ = frozen(1, thaw="off")
    ((name, data),) = some_files(1).items()
    assert status(world.engine).exit_code == 0
    answered = s3_client.put_object(
        Bucket=bucket, Key=name.decode(), Body=data.upper(), StorageClass="GLACIER"
    )
    world.turn()
    state = status(world.engine)
    assert state.exit_code == 4
    assert answered["ETag"].strip('"') in " ".join(
        each.text for each in advise(world.engine, state)
    )


@pytest.mark.parametrize("thaw", ["bulk", "off"])
def test_a_damaged_copy_that_is_then_archived_is_restored_and_repaired(
    make, s3_client, bucket, s3_proxy, thaw
):
    world = make("ab", thaw=thaw, thaw_days=2, on_change="restore")
    s3_proxy.faults.append(Glacier(world))
    world.protect({b"f": GOOD})
    s3_client.put_object(Bucket=bucket, Key="f", Body=GOOD.upper())
    world.audit()
    source = {"Bucket": bucket, "Key": "f"}
    s3_client.copy_object(**source, CopySource=source, StorageClass="GLACIER")
    world.run_for(DAY, step=3 * HOUR)
    state = status(world.engine)
    if thaw == "off":
        assert "cold storage and must be replaced" in " ".join(
            a.text for a in advise(world.engine, state)
        )
    else:
        assert (state.level, content(world, "s"), kept(world, "s")) == (
            "safe",
            GOOD,
            [GOOD.upper()],
        )
