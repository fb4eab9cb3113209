"""Rot in the own files of MinIO and Garage, which they answer by not serving the object."""

import os
import subprocess

import pytest

from auditd.units import HOUR
from tests.cli.site import Site
from tests.s3_proxy import S3Proxy, answer
from tests.s3_real_servers import Minio, real_server  # noqa: F401
from tests.stores.helpers import get

pytestmark = pytest.mark.slow

MIB = 1 << 20
NAMES = [b"box/%d" % n for n in range(8)]


@pytest.fixture
def server(real_server):  # noqa: F811
    return real_server


@pytest.fixture
def protect(make, server):
    def made(files, endpoint=server.endpoint):
        world = make({"a": {}, "s": {"url": f"s3://{server.new_bucket()}/p", "endpoint": endpoint}})
        assert world.protect(files).repaired.made == len(files)
        return world

    return made


def small_files():
    return {name: os.urandom(5000) for name in NAMES}


def audit_twice(world):
    for _ in range(2):
        world.now += HOUR
        checked = world.audit("s")
    return checked


def states(world):
    return [world.states(name)["s"] for name in NAMES]


@pytest.mark.parametrize(
    ("size", "at"),
    [(5000, 99), (3 * MIB, 99), (9 * MIB, 8 * MIB)],
    ids=["small", "large", "multipart"],
)
def test_rot_is_found_logged_and_repaired(protect, server, size, at):
    data = os.urandom(size)
    world = protect({b"f": data, b"g": b"sound"})
    server.rot(data, at)
    audit_twice(world)
    assert (world.states(b"f")["s"], world.states(b"g")["s"]) == ("unreadable", "good")
    assert world.log() == [("unreadable", "s", b"f", None)]
    assert world.repair().repaired == 1
    assert world.log() == [("unreadable", "s", b"f", "repaired")]
    assert get(world.stores["s"], b"f") == data
    checked = world.audit("s")
    assert (checked.checked, checked.unchecked, checked.faults) == (2, 0, 0)


def test_four_rotten_neighbours_stop_no_audit(protect, server):
    files = small_files()
    world = protect(files)
    for name in NAMES[1:5]:
        server.rot(files[name])
    world.now += HOUR
    assert world.audit("s").checked >= 4
    assert world.inventory().incomplete == []
    world.now += HOUR
    world.audit("s")
    assert states(world) == ["good", *["unreadable"] * 4, *["good"] * 3]
    assert world.inventory().incomplete == []
    assert world.repair().repaired == 4
    assert sorted(world.log()) == [("unreadable", "s", name, "repaired") for name in NAMES[1:5]]
    assert {name: get(world.stores["s"], name) for name in NAMES} == files


def test_four_rotten_neighbours_stop_no_inventory(make, server):
    files, bucket = small_files(), server.new_bucket()
    for name, data in files.items():
        server.client.put_object(Bucket=bucket, Key=name.decode(), Body=data)
    for name in NAMES[1:5]:
        server.rot(files[name])
    world = make({"a": {}, "s": {"url": f"s3://{bucket}", "endpoint": server.endpoint}})
    world.protect()
    assert world.inventory().incomplete == []
    for name in (NAMES[0], *NAMES[5:]):
        assert world.states(name) == {"a": "good", "s": "good"}
        assert world.stores["a"].data(name) == files[name]


def assert_nothing_is_marked(world):
    assert states(world) == ["good"] * len(NAMES)
    assert {kind for kind, *_ in world.log()} <= {"unreachable"}


def try_everything(world):
    audit_twice(world)
    for _ in range(2):
        world.now += HOUR
        world.turn()


def test_a_server_that_is_down_marks_nothing(protect, server):
    world = protect(small_files())
    with server.down():
        try_everything(world)
        assert_nothing_is_marked(world)
    try_everything(world)
    assert_nothing_is_marked(world)


@pytest.mark.parametrize("begins", ["before the audit", "after the marker is read"])
def test_a_server_that_answers_503_to_everything_marks_nothing(protect, server, begins):
    with S3Proxy(server.endpoint) as proxy:
        world = protect(small_files(), proxy.endpoint)

        def is_out(_):
            return begins == "before the audit" or any("/box/" in path for _, path in proxy.seen)

        for _ in range(3):
            proxy.seen.clear()
            proxy.faults.append(answer(503, "SlowDownRead", is_out))
            world.now += HOUR
            assert world.audit("s").checked == 0
            assert_nothing_is_marked(world)
            proxy.faults.clear()
            world.turn()
        try_everything(world)
        assert_nothing_is_marked(world)


def test_from_the_command_line(server, tmp_path):
    def run(*arguments, code):
        with site.spawn(*arguments, stderr=subprocess.PIPE, text=True) as process:
            log = process.communicate()[1]
        assert process.returncode == code, log
        return log

    site, bucket, data = Site(tmp_path), server.new_bucket(), os.urandom(3 * MIB)
    site.put("a", {"film": data, "note": b"sound"})
    site.configure(
        '[stores]\na = {url = "a"}\n'
        f's = {{url = "s3://{bucket}", endpoint = "{server.endpoint}"}}\n'
    )
    site.run("init")
    site.run("run", "--once")
    server.rot(data, MIB)
    run("audit", "--all", code=4)
    assert "film is unreadable" in run("audit", "--all", code=3)
    assert not site.json("status", code=3)["verdict"].startswith("SAFE")
    log = run("repair", code=0)
    assert ("only 2.1 MB of 3.1 MB could be kept" in log) == isinstance(server, Minio)
    assert server.client.get_object(Bucket=bucket, Key="film")["Body"].read() == data
    assert "unreadable" in site.run("show", "film").out
    assert site.json("status")["verdict"].startswith("SAFE")
