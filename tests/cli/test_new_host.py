"""`auditd catalog restore` when the host and its configuration are gone."""

import gzip
import os
import re
import shlex
import shutil
import socket
import subprocess
import tomllib
from pathlib import Path

import pytest

from auditd.config import load_config
from auditd.config.carried import carried
from auditd.config.revived import Revived
from auditd.engine.backup import new_host
from auditd.formats import snapshot
from tests.cli.site import FILES, Site
from tests.releases.pinned import releases
from tests.s3_server import closed_port


def new_site(site):
    (site / "new").mkdir()
    return Site(site / "new")


def newest(folder):
    return max((folder / ".auditd/snapshots").iterdir())


def test_no_secret_is_carried(tmp_path):
    (tmp_path / "auditd.toml").write_text(
        'catalog = "postgresql://me:hush1@db/x?password=a@hush2"  # hush3\n'
        '[notify]\nurls = ["ntfy://hush4"]\nheartbeat_url = "https://h/hush5"\nurls_file = "urls"\n'
        '[stores.secret]\nurl = "a"\n'
    )
    found = carried(load_config(tmp_path / "auditd.toml"))
    assert "hush" not in str(found)
    assert found["left_out"] == ["notify.urls", "notify.heartbeat_url", "catalog"]
    assert found["settings"]["stores"] == {"secret": {"url": str(tmp_path / "a")}}


def test_the_configuration_comes_back_as_it_was(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "config.example.toml", tmp_path / "auditd.toml")
    with (tmp_path / "auditd.toml").open("a") as file:
        for name in ("one", "two"):
            file.write(f'[stores."usb.{name}"]\nurl = "usb"\nremovable = true\nintake = false\n')
            file.write('capacity = "8TB"\nprefix = "av/é"\nprices = {egress_per_tb = 1e-3}\n')
    before = load_config(tmp_path / "auditd.toml")
    after, _ = Revived(carried(before), tmp_path / "elsewhere/auditd.toml").finished()
    assert (after.stores, after.policy) == (before.stores, before.policy)
    assert after.collections == before.collections
    (tmp_path / "auditd.toml").write_text("broken since")
    after, _ = Revived(carried(before), tmp_path / "auditd.toml").finished()
    assert after.stores["usb.two"].prefix == "av/é".encode()


@pytest.mark.slow
def test_one_disk_at_another_path_is_enough(bare):
    with closed_port() as nowhere:
        bare.configure(
            f'catalog = "old.db"\n[notify]\nurls = ["json{nowhere[4:]}/hush"]\n'
            f'heartbeat_url = "{nowhere}/hush"\n[stores.a]\nurl = "a"\n'
            '[stores.b]\nurl = "b"\nintake = false\ncapacity = "1GB"\n'
        )
        bare.run("init")
        bare.run("run", "--once")
        bare.run("catalog", "backup")
    assert b"hush" not in gzip.decompress(newest(bare / "b").read_bytes())
    shutil.rmtree(bare / "a")
    disk = (bare / "b").rename(bare / "my disk")
    new = new_site(bare)
    assert not any(found["problem"] for found in new.json("catalog", "list", "--from", disk))
    assert "inside the store" in Site(disk).run("catalog", "restore", "--from", ".", code=2).err
    advice = re.search("`auditd (catalog restore.*?)`", new.run("init", disk, code=2).err)
    said = new.run(*shlex.split(advice[1])).out
    assert f"b: url = {disk}" in said
    assert "Put these back: notify.urls, notify.heartbeat_url." in said
    assert load_config(new / "auditd.toml").stores["b"].capacity_bytes == 10**9
    new.run("restore", ".", "--to", "out")
    assert new.files("out") == FILES
    new.run("probe", code=4)
    new.run("status", code=4)
    bare.put("a", {})
    new.run("store", "replace", "a")
    new.run("run", "--once")
    assert bare.files("a") == FILES


@pytest.mark.slow
def test_a_bucket_is_enough(bare, bucket, s3_endpoint, monkeypatch):
    place = [f"s3://{bucket}/x", "--endpoint", s3_endpoint]
    bare.run("init", "a", *place)
    bare.run("run", "--once")
    shutil.rmtree(bare / "a")
    new = new_site(bare)
    assert shlex.join(place) in new.run("init", *place, code=2).err
    monkeypatch.setenv("AUDITD_CONFIG", str(new / "mine.toml"))
    assert new.json("catalog", "restore", "--from", *place)["config"] == str(new / "mine.toml")
    new.run("restore", ".", "--to", "out")
    assert new.files("out") == FILES
    assert (new / "out/empty").stat().st_mtime == 1e9


@pytest.mark.slow
def test_a_snapshots_configuration_is_shown_and_not_acted_on(site):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        host, path = f"127.0.0.1:{listener.getsockname()[1]}", newest(site / "b")
        (site / "token").write_text("t" * 40)
        header, rows = snapshot.check(path), list(snapshot.items(path))
        settings = header["config"]["settings"]
        settings["workers"] = {"scheduler": f"tcp://{host}"}
        settings["notify"] = {"heartbeat_url": f"http://{host}", "urls_file": str(site / "token")}
        settings["catalog"] = str(site / "elsewhere.db")
        settings["stores"] |= {
            "a": {
                "url": f"auditd+http://{host}",
                "token_file": str(site / "token"),
                "timeout": "1s",
            },
            "b": {"url": "s3://theirs/x", "endpoint": f"http://{host}", "timeout": "1s"},
        }
        snapshot.write(path, header, rows)
        new = new_site(site)
        said = new.run("catalog", "restore", "--from", path).out
        with pytest.raises(BlockingIOError):
            listener.accept()[0].close()
    assert f"a: url = auditd+http://{host}, token_file = {site / 'token'}" in said
    config = load_config(new / "auditd.toml")
    assert (config.catalog, config.stores["b"].url) == (str(new / "catalog.db"), str(site / "b"))
    assert not (config.workers.scheduler or config.notify.heartbeat_url or config.notify.urls_file)


@pytest.mark.slow
def test_both_files_or_neither_and_never_over_a_configuration(site, monkeypatch):
    new, install = new_site(site), new_host._name

    def too_late(draft, path):
        path.write_text("# mine")
        install(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(new_host, "_name", too_late)
        new.run("catalog", "restore", "--from", site / "b", code=2)
    assert os.listdir(new.root) == ["auditd.toml"]
    assert (new / "auditd.toml").read_text() == "# mine"

    new.configure(text := '[stores.a]\nurl = "../a"\n')
    assert "there are: a" in new.run("catalog", "restore", "--from", "typo", code=2).err
    assert "It is the store b" in new.run("catalog", "restore", "--from", site / "b").out
    assert (new / "auditd.toml").read_text() == text


@pytest.mark.slow
def test_stores_that_moved_with_the_folder_or_onto_anothers_path(site):
    new = new_site(site)
    for name in "ab":
        shutil.copytree(site / name, new / name)
    stores = new.json("catalog", "restore", "--from", "b")["stores"]
    assert stores == {name: {"url": str(new / name)} for name in "ab"}

    shutil.rmtree(new.root)
    shutil.rmtree(site / "a")
    (site / "b").rename(site / "a")
    new = new_site(site)
    assert "where b is now" in new.run("catalog", "restore", "--from", site / "a").out
    new.run("restore", ".", "--to", "out")


@pytest.mark.slow
def test_a_snapshot_with_no_configuration_gives_a_minimal_one(bare):
    next(r for r in releases() if str(r) == "9ad9e05").unpack_site("sqlite", bare / "old")
    new = new_site(bare)
    shutil.copy(newest(bare / "old/b"), new / "loose.gz")
    assert "no configuration" in new.run("catalog", "restore", "--from", "loose.gz", code=2).err
    assert os.listdir(new.root) == ["loose.gz"]
    assert "Add [stores.a]" in new.run("catalog", "restore", "--from", bare / "old/b").out
    written = tomllib.loads((new / "auditd.toml").read_text())
    assert written["stores"] == {"b": {"url": str(bare / "old/b")}}
    new.run("restore", "maps/mended.tif", "--to", "out")
    assert new.json("status", code=3)["stores"]


@pytest.mark.slow
def test_a_store_with_a_prefix_lists_and_restores_from_its_own_root(bare):
    bare.configure('[stores.a]\nurl = "a"\n[stores.b]\nurl = "b"\nprefix = "maps/"\n')
    bare.run("init")
    bare.run("inventory")
    bare.run("repair")
    bare.run("catalog", "backup")
    command = ["sha256sum", "--strict", "-c", ".auditd/SHA256SUMS"]
    done = subprocess.run(command, cwd=bare / "b", capture_output=True, check=True)
    assert sorted(done.stdout.splitlines()) == [b"north.tif: OK", b"south.tif: OK"]
    shutil.rmtree(bare / "a")
    new = new_site(bare)
    new.run("catalog", "restore", "--from", bare / "b")
    new.run("restore", "maps", "--to", "out")
    assert new.files("out/maps") == bare.files("b")
