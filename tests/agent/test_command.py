"""`auditd agent` as a process, and the other commands against it."""

import os
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest

from auditd.engine.backup import snapshots
from auditd.errors import BadInput
from auditd.stores.base import Refused, Unreachable
from auditd.stores.kinds import open_store
from auditd.units import DAY
from tests.agent.threaded import serving
from tests.agent_server import AgentServer
from tests.cli.site import FILES, Site, flip
from tests.stores.helpers import get, marked, put
from tests.world import World

pytestmark = pytest.mark.slow


def test_tls_and_a_stop_in_mid_read(tmp_path):
    key, cert = tmp_path / "key", tmp_path / "cert"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=annex"
    extra = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*command.split(), *extra], check=True, capture_output=True)
    (tmp_path / "token").write_text("\ufeffhunter2 \n")
    with AgentServer(tmp_path / "root", tmp_path, "--tls-cert", cert, "--tls-key", key) as agent:
        with pytest.raises(Refused, match="certificate is not trusted"):
            open_store(agent.spec()).place()
        store = marked(open_store(agent.spec(ca_file=str(cert))))
        put(store, b"f", b"x")
        assert get(store, b"f") == b"x"
        os.truncate(agent.root / "f", 1 << 30)
        with closing(store.open(b"f")):
            assert agent.stop() == 0
    log = agent.log_file.read_text()
    assert "token is short" in log
    assert "hunter2" not in log
    assert "Traceback" not in log


def test_a_hung_disk_does_not_hold_up_the_stop(tmp_path, monkeypatch):
    hang = "import os, threading\nos.pread = lambda *_: threading.Event().wait()\n"
    (tmp_path / "sitecustomize.py").write_text(hang)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with AgentServer(tmp_path / "root", tmp_path) as agent:
        (agent.root / "f").write_text("x")
        store = open_store(agent.spec())
        with closing(store.open(b"f")) as reading:
            assert store.stat(b"f").size == 1
            assert agent.stop() == 0
            with pytest.raises(Unreachable):
                list(reading)


def test_tls_to_a_plain_agent_is_refused(served):
    with pytest.raises(Refused, match="TLS"):
        open_store(replace(served.spec, url=served.spec.url.replace("http", "https"))).place()


@pytest.mark.parametrize(
    ("options", "why"),
    [
        (["--listen", "0.0.0.0:0", "--root", "none"], "loopback only"),
        (["--listen", "9479"], "a host and a port"),
        (["--root", "none"], "not a folder"),
        (["--root", "."], "lies in the folder"),
        (["--token-file", "none"], "cannot read the token"),
        (["--tls-key", "token"], "go together"),
        (["--tls-key", "token", "--tls-cert", "token"], "PEM"),
        ([], "is empty"),
    ],
)
def test_bad_input(tmp_path, options, why, monkeypatch):
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    (tmp_path / "root").mkdir()
    (tmp_path / "token").write_text(" \n")
    usual = ["--root", "root", "--listen", "127.0.0.1:0", "--token-file", "token"]
    assert why in Site(tmp_path).run("agent", *usual, *options, code=2).err


def settings(served):
    return {"url": served.spec.url, "token_file": served.spec.token_file}


def test_a_read_only_agent_leaves_no_marker_on_another(tmp_path):
    (tmp_path / "other").mkdir()
    with (
        serving(tmp_path) as first,
        serving(tmp_path / "other", read_only=True) as second,
        World({"a": settings(first), "b": settings(second)}) as world,
    ):
        with pytest.raises(BadInput, match="--read-only"):
            world.protect()
        assert os.listdir(first.root) == []


def test_snapshots_thin_out_until_they_are_pruned(served, monkeypatch):
    monkeypatch.setattr(snapshots, "DAILY_ON_AGENT", 2)
    folder = served.root / ".auditd/snapshots"
    with World({"a": {}, "b": settings(served)}, policy={"copies": 2}) as world:
        world.protect({b"f": b"x"})

        def days_of_snapshots(days):
            for day in range(1, days + 1):
                before, store = len(os.listdir(folder)), world.engine.store("b")
                world.now += DAY
                snapshots.take_snapshot(world.engine, store)
                with world.catalog.read() as tx:
                    assert snapshots.last_snapshot(tx, store).problem is None
                if len(os.listdir(folder)) > before:
                    yield day

        assert list(days_of_snapshots(16)) == [1, 3, 7, 15]
        for name in sorted(os.listdir(folder))[:-1]:
            (folder / name).unlink()
        assert list(days_of_snapshots(1)) == [1]


def test_the_commands_leave_no_error_and_no_litter(served, tmp_path):
    site = Site(tmp_path)
    site.put("a", FILES)
    site.configure(
        f'[stores.a]\nurl = "a"\n[stores.b]\nurl = "{served.spec.url}"\ntoken_file = "token"\n'
    )
    site.run("init")
    site.run("run", "--once")
    flip(served.root / "maps/north.tif")
    site.run("audit", "--all", code=3)
    site.run("repair")
    assert site.files("served") == FILES
    before = sorted(served.root.rglob("*"))
    assert "It takes writes" in site.run("doctor").out
    emptied = site.json("quarantine", "empty", "--yes")
    assert (emptied["files"], emptied["on_agents"]) == (0, 1)
    assert sorted(served.root.rglob("*")) == before
    site.run("catalog", "backup")
    site.run("status")
