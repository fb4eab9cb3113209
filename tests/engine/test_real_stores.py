"""Ordinary mishaps, on real folders and a real S3 server."""

import hashlib
import os
import unicodedata

import pytest

from auditd.engine.changes import accept
from auditd.stores.base import SMALL_BYTES, Unwritable
from auditd.units import DAY
from tests.s3_proxy import answer, fail_later_pages, small_pages

FILES = {"one.txt": b"first file", "sub/two.txt": b"second file", "sub/empty": b""}


@pytest.fixture
def folders(tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    (a / "sub").mkdir(parents=True)
    b.mkdir()
    for name, data in FILES.items():
        (a / name).write_bytes(data)
    return a, b


@pytest.fixture
def disks(make, folders):
    world = make({folder.name: {"url": str(folder)} for folder in folders})
    world.protect()
    return world


@pytest.fixture
def cloud(make, folders, bucket, s3_proxy):
    s3 = {"url": f"s3://{bucket}/archive", "endpoint": s3_proxy.endpoint}
    world = make({"a": {"url": str(folders[0])}, "s": s3})
    assert world.protect().repaired.made == 3
    return world


def overwrite_keeping_time(path, data):
    before = path.stat()
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def edit(path, data):
    later = path.stat().st_mtime_ns + 10**9
    path.write_bytes(data)
    os.utime(path, ns=(later, later))


def tree(folder):
    """Every file but the daily snapshots and lists."""
    daily = {*folder.rglob(".auditd/snapshots/*"), *folder.rglob(".auditd/SHA256SUMS")}
    files = (path for path in folder.rglob("*") if path.is_file() and path not in daily)
    return {path: (path.read_bytes(), path.stat().st_ctime_ns) for path in files}


def quarantined(folder):
    return [data for data, _ in tree(folder / ".auditd/quarantine").values()]


@pytest.mark.parametrize("bad", [b"first fild", b"first", b""])
def test_a_flip_or_a_truncation_is_repaired(disks, folders, bad):
    a, b = folders
    overwrite_keeping_time(b / "one.txt", bad)
    (b / "sub/empty").unlink()
    assert disks.audit().faults == disks.repair().repaired == 2
    assert sorted(disks.log()) == [
        ("corrupt", "b", b"one.txt", "repaired"),
        ("missing", "b", b"sub/empty", "repaired"),
    ]
    assert {name: (b / name).read_bytes() for name in FILES} == FILES
    assert (b / "one.txt").stat().st_mtime_ns == (a / "one.txt").stat().st_mtime_ns
    assert quarantined(b) == [bad]


@pytest.mark.parametrize("first_step", ["turn", "audit", "inventory", "repair"])
def test_an_unmounted_disk_is_unreachable_and_nothing_is_missing(disks, folders, first_step):
    a, b = folders
    (a / "new").write_bytes(b"waits to be copied")
    disks.inventory()
    disk = b.rename(b.with_name("unmounted"))
    b.mkdir()
    getattr(disks, first_step)()
    disks.run_for(2 * DAY)
    assert disks.log() == [("unreachable", "b", None, None)]
    assert list(b.iterdir()) == []
    disk.replace(b)
    assert disks.turn().repaired.made == 1
    assert disks.log() == [("unreachable", "b", None, "returned")]


def test_a_cut_listing_marks_nothing_missing(cloud, s3_proxy):
    s3_proxy.faults += [small_pages(2), fail_later_pages()]
    assert cloud.inventory().incomplete == ["s"]
    assert cloud.log() == []
    s3_proxy.faults.pop()
    again = cloud.inventory()
    assert (again.incomplete, again.listed) == ([], 6)


@pytest.mark.parametrize("status", [403, 503])
def test_a_bucket_that_refuses_everything_is_not_checked(cloud, s3_proxy, status):
    s3_proxy.faults.append(answer(status))
    checked = cloud.audit()
    assert (checked.checked, checked.unchecked) == (3, 3)
    assert cloud.log() == [("unreachable", "s", None, None)]


def test_a_bucket_is_repaired_and_repairs(cloud, folders, s3_client, bucket):
    s3_client.delete_object(Bucket=bucket, Key="archive/one.txt")
    s3_client.put_object(Bucket=bucket, Key="archive/sub/empty", Body=b"other bytes")
    (folders[0] / "sub/two.txt").unlink()
    assert cloud.turn().repaired.repaired == 2
    assert cloud.log(only_open=True) == [("changed", "s", b"sub/empty", None)]
    assert cloud.repair(b"sub/empty").repaired == 1
    assert cloud.audit().faults == 0


@pytest.fixture
def edited(disks, folders):
    edit(folders[0] / "one.txt", b"an edit")
    disks.run_for(2 * DAY)
    return disks


def test_an_edit_is_held_and_the_message_gives_both_commands(edited, folders, caplog):
    assert [(f / "one.txt").read_bytes() for f in folders] == [b"an edit", b"first file"]
    assert edited.log() == [("changed", "a", b"one.txt", None)]
    (said,) = [r.getMessage() for r in caplog.get_records("setup") if r.levelname == "WARNING"]
    assert "`auditd accept one.txt --from a`" in said
    assert "`auditd repair one.txt`" in said


def test_an_accepted_edit_is_spread_and_the_old_digest_kept(edited, folders):
    accept(edited.engine, [b"one.txt"], "a")
    edited.turn()
    assert (folders[1] / "one.txt").read_bytes() == b"an edit"
    assert quarantined(folders[1]) == [b"first file"]
    assert edited.audit().faults == 0
    assert edited.log() == [("changed", "a", b"one.txt", "accepted")]
    object_id = edited.record(b"one.txt").id
    with edited.catalog.read() as tx:
        event = tx.events.of(object_id)[0]
    old = hashlib.sha256(b"first file").hexdigest()
    assert (event.actor, event.detail["old_sha256"]) == ("tester", old)


def test_an_edit_is_undone_by_name_and_kept_in_quarantine(edited, folders):
    assert edited.repair(os.fsencode(folders[0] / "one.txt")).repaired == 1
    assert (folders[0] / "one.txt").read_bytes() == b"first file"
    assert quarantined(folders[0]) == [b"an edit"]


@pytest.mark.parametrize("put_back", [edit, overwrite_keeping_time])
def test_an_object_with_no_good_copy_is_lost_until_one_is_put_back(disks, folders, put_back):
    a, b = folders
    overwrite_keeping_time(a / "one.txt", b"first fil1")
    overwrite_keeping_time(b / "one.txt", b"first fil2")
    before = tree(a.parent)
    for _ in range(3):
        disks.audit()
        disks.run_for(DAY)
    assert [fault.kind for fault in disks.faults()] == ["corrupt", "corrupt", "lost"]
    assert tree(a.parent) == before
    put_back(b / "one.txt", b"first file")
    disks.turn()
    assert disks.log(only_open=True) == []
    assert (a / "one.txt").read_bytes() == b"first file"


def test_two_unicode_forms_on_two_stores_are_one_object(disks, folders):
    for folder, form in zip(folders, ("NFC", "NFD"), strict=True):
        (folder / unicodedata.normalize(form, "café.txt")).write_bytes(b"coffee")
    turn = disks.turn()
    assert (turn.inventoried.new_objects, turn.repaired.made) == (1, 0)
    assert disks.record("café.txt".encode()).good_copies == 2


def test_a_time_after_2262_does_not_overflow_the_catalog(disks, folders):
    a, b = folders
    (a / "far").write_bytes(b"future")
    os.utime(a / "far", ns=(0, 2**63 + 10**18))
    assert disks.turn().repaired.made == 1
    assert disks.inventory().read.checked == 0
    overwrite_keeping_time(b / "far", b"rotten")
    disks.audit()
    disks.repair()
    assert disks.log() == [("corrupt", "b", b"far", "repaired")]


def test_small_copies_made_together_are_each_proven_at_both_ends(make, folders, monkeypatch):
    a, b = folders
    world = make({folder.name: {"url": str(folder)} for folder in folders})
    world.protect()
    for name in FILES:
        (b / name).unlink()
    world.inventory()
    overwrite_keeping_time(a / "one.txt", b"first fild")
    create, offered = world.stores["b"].create, []

    def create_badly(files):
        offered.extend(made := create(files))
        if b"sub/two.txt" in made:
            overwrite_keeping_time(b / "sub/two.txt", b"second fild")
        return made

    monkeypatch.setattr(world.stores["b"], "create", create_badly)
    repaired = world.repair()
    assert sorted(offered) == [b"sub/empty", b"sub/two.txt"]
    assert (repaired.repaired, repaired.failed) == (1, 1)
    assert not (b / "one.txt").exists()
    assert [world.states(name.encode())["b"] for name in FILES] == ["missing", "corrupt", "good"]


def test_copies_made_together_count_when_the_rest_of_their_batch_fails(make, folders, monkeypatch):
    a, b = folders
    world = make({folder.name: {"url": str(folder)} for folder in folders})
    world.protect()
    for number in range(5):
        (a / f"large-{number}").write_bytes(bytes(SMALL_BYTES + 1))
    (a / "small").write_bytes(b"comes last")
    world.inventory()

    def full(*arguments):
        raise Unwritable("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(world.stores["b"], "write", full)
        repaired = world.repair()
    assert (repaired.made, repaired.failed) == (1, 3)
    assert (world.states(b"small")["b"], (b / "small").read_bytes()) == ("good", b"comes last")
    assert world.repair().made == 5
