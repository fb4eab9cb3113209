import csv
import hashlib
import io
import os
import pty
import re
import shlex
import subprocess
import sys
import urllib.request
from contextlib import suppress
from datetime import datetime

import pytest

from tests.cli.site import FILES, flip

pytestmark = pytest.mark.slow

NORTH = "maps/north.tif"


def commands_in(text):
    return [shlex.split(command) for command in re.findall(r"`auditd ([^`]*)`", text)]


def test_step_by_step_with_the_promised_json(bare):
    bare.run("init", "a", "b")
    assert bare.json("inventory")["new_objects"] == len(FILES)
    assert bare.json("status")["stores"]["b"]["copies"]["pending"] == len(FILES)
    assert len(bare.json("repair", "--dry-run")["would_write"]) == len(FILES)
    assert bare.files("b") == {}
    assert bare.json("repair")["made"] == len(FILES)
    assert bare.files("b") == FILES
    size = sum(map(len, FILES.values()))
    audit = {"checked": 2 * len(FILES), "bytes": 2 * size, "faults": 0, "unchecked": 0}
    assert bare.json("audit", "--all").items() >= audit.items()
    assert bare.json("audit", "--store", "b", "maps/")["checked"] == 2
    status = bare.json("status")
    assert status.items() >= {"objects": 4, "bytes": size, "lost": 0, "open_faults": 0}.items()
    assert status["verdict"].startswith("SAFE")
    shown = bare.json("show", bare / "a" / NORTH)
    assert shown["digests"] == {"sha256": hashlib.sha256(FILES[NORTH]).hexdigest()}
    assert datetime.fromisoformat(shown["copies"]["b"]["verified_at"]).utcoffset().seconds == 0


def test_rot_is_logged_mended_and_kept_in_quarantine(site):
    flip(site / "b" / NORTH)
    rotten = (site / "b" / NORTH).read_bytes()
    assert site.json("audit", "--all", code=3)["faults"] == 1
    assert "auditd repair" in site.run("status", code=3).out
    site.run("repair")
    assert site.files("b") == FILES
    (fault,) = site.json("faults", "--kind", "corrupt", "--store", "b", "--since", "1h")
    assert fault["path"] == NORTH
    assert fault["last_good_at"] < fault["detected_at"] < fault["resolved_at"]
    assert site.json("faults", "--open") == site.json("faults", "--store", "a") == []
    assert "repaired on b from a" in site.run("show", NORTH).out

    assert [kept["path"] for kept in site.json("quarantine", "list", "maps")] == [NORTH]
    site.run("quarantine", "recover", NORTH, "--to", ".")
    assert (site / "north.tif").read_bytes() == rotten
    site.run("quarantine", "recover", NORTH, "--to", ".", code=2)
    assert site.json("quarantine", "empty")["deleted"] is False
    assert site.json("quarantine", "empty", "--yes", "--older-than", "1d")["files"] == 0
    assert site.json("quarantine", "empty", "--yes")["files"] == 1
    assert site.json("quarantine", "list") == []


def test_quarantine_keeps_what_is_left_of_a_lost_object(site):
    flip(site / "b" / NORTH)
    site.run("audit", "--all", code=3)
    site.run("repair")
    flip(site / "a" / NORTH, 1)
    flip(site / "b" / NORTH, 2)
    assert "NOT SAFE" in site.run("audit", "--all", code=3).out
    assert site.json("quarantine", "empty", "--yes")["spared"] == 1
    assert site.json("quarantine", "empty", "--yes", "--force")["files"] == 1
    assert site.json("retire", NORTH) == {"retired": 1}
    assert site.json("status")["lost"] == 0


def test_the_commands_that_status_suggests_work_as_printed(site):
    name = "it's  a $file.txt"
    site.put("a", {name: b"one"})
    site.run("run", "--once")
    for choice, text, kept in ((1, b"two", b"one"), (0, b"three", b"three")):
        (site / "a" / name).write_bytes(text)
        site.run("audit", "--all", code=3)
        site.run("repair", code=3)
        site.run(*commands_in(site.run("status", code=3).out)[choice])
        site.run("repair")
        assert site.files("a")[name] == site.files("b")[name] == kept


def test_a_store_that_is_away_gives_4_until_it_is_replaced(site):
    (site / "b").rename(site / "old")
    (site / "b").mkdir()
    assert site.json("probe", code=4)["stores"]["b"]["state"] == "unreachable"
    assert site.json("audit", "--all", code=4)["unchecked"] == len(FILES)
    for command in ("inventory", "repair", "status", "init"):
        site.run(command, code=0 if command == "init" else 4)
    assert list((site / "b").iterdir()) == []
    assert site.json("store", "pause", "b")["state"] == "paused"
    site.run("status")
    site.run("store", "resume", "b")
    site.run("store", "replace", "b")
    site.run("repair")
    assert site.files("b") == FILES
    assert site.json("store", "retire", "b")["state"] == "retired"


def test_names_stay_text_in_every_output(site):
    names = ["=cmd()", "a\x1b[2Jb", os.fsdecode(b"K\xf6nig.tif")]
    site.put("a", {name: name.encode("utf-8", "replace") for name in names})
    site.run("run", "--once")
    for name in names:
        (site / "b" / name).unlink()
    ran = site.run("inventory", code=3)
    text = ran.out + ran.err + site.run("faults").out
    assert "\x1b[2J" not in text
    assert "K\\xf6nig.tif" in text
    assert {fault["path"] for fault in site.json("faults")} == set(names)
    rows = csv.DictReader(io.StringIO(site.run("faults", "--csv").out))
    assert "'=cmd()" in [row["path"] for row in rows]


def test_wrong_arguments_give_2_and_one_json_value(site):
    for arguments in (
        ["show", "nothing"],
        ["show", "maps"],
        ["audit", "--store", "c"],
        ["accept", NORTH],
        ["faults", "--kind", "rot"],
        ["faults", "--since", "lately"],
        ["store", "replace", "a"],
        ["retire", ""],
    ):
        assert site.json(*arguments, code=2)["error"]


def test_the_daemon_serves_and_ends_on_sigterm(site):
    site.configure((site / "auditd.toml").read_text() + '[service]\nlisten = "127.0.0.1:0"\n')
    with site.spawn("run", stderr=subprocess.PIPE, text=True) as daemon:
        try:
            address = re.search(r"http://[\d.:]+", daemon.stderr.readline())[0]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(address + "/metrics") as reply:
                assert b"auditd_objects 4" in reply.read()
            site.run("audit", "--all")
            site.run("run", code=2)
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


def test_a_terminal_gets_progress_bars(site):
    ours, theirs = pty.openpty()
    with site.spawn(
        "audit",
        "--all",
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ):
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert re.search(r"Auditing [ab] .*━", screen.decode())


def test_help_imports_nothing_heavy():
    program = "import sys, auditd.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"sqlalchemy", "boto3", "pydantic", "rich", "numpy"} & set(loaded)


def test_the_demo_finds_what_it_plants(bare):
    summary = bare.json("demo")
    kinds = {fault["kind"] for fault in summary["faults"]}
    assert kinds == {"corrupt", "missing", "unreachable", "dead"}
    assert summary["lost"] == 0
    cycles = summary["plan"]["backup"]
    assert cycles["cycle_days_after"] < cycles["cycle_days_before"]
