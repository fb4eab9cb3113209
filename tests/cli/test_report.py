"""The fixity report: its figures on a simulated clock, and the command on real folders."""

import csv
import hashlib
import io
from dataclasses import replace

import pytest

from auditd.engine.changes import accept, retire
from auditd.engine.status.period_report import report
from auditd.pages.report import MOST_ROWS, coverage_table, report_page
from auditd.pages.report_data import write_report_csv
from auditd.units import DAY
from tests.cli.site import flip
from tests.world import START, World, some_files

pytestmark = pytest.mark.slow


def sections(text, name):
    return [row for row in csv.DictReader(io.StringIO(text, newline="")) if row["section"] == name]


def made(world, since=None, until=None):
    with report(world.engine, since, until) as found:
        write_report_csv(text := io.StringIO(), found)
        return found, report_page(found), text.getvalue()


def test_a_past_period_claims_only_what_the_catalog_proves():
    with World("ab") as world:
        world.protect(some_files(4))
        world.now += 10 * DAY
        world.audit()
        world.now += 10 * DAY
        world.audit("a")
        found, _, _ = made(world, START + 5 * DAY, START + 15 * DAY)
        assert [(s.checks, s.verified, s.verified_later) for s in found.stores] == [
            (4, 0, 4),
            (4, 4, 0),
        ]
        assert found.stores[0].bytes_checked == sum(map(len, some_files(4).values()))
        assert [row[2] for row in coverage_table(found).rows] == ["cannot tell", "100%"]
        assert "record begins at 2023-11-14" in made(world)[0].limits[0]
        assert [s.copies for s in made(world, None, START - DAY)[0].stores] == [0, 0]
        # The first day's total reaches back before this period.
        first = made(world, START - 1, START + DAY)[0].stores[0]
        assert (first.checks, first.checks_at_edges) == (0, 4)


def test_a_fault_belongs_to_each_period_in_which_it_was_open():
    with World("ab") as world:
        world.protect(some_files(4))
        world.stores["a"].rot(b"box/0001")
        world.now += DAY
        world.audit()
        assert [s.verified for s in made(world)[0].stores] == [3, 4]
        world.now += 2 * DAY
        world.repair()
        before, _, _ = made(world, None, START + 2 * DAY)
        after, _, text = made(world, START + 2 * DAY)
        assert (before.faults, before.repairs, before.open_at_end) == ({"corrupt": 1}, 0, 1)
        assert (after.faults, after.repairs, after.open_at_end) == ({}, 1, 0)
        assert [row["path"] for row in sections(text, "fault")] == ["box/0001"]


def test_overdue_copies_are_cut_on_the_page_and_complete_in_the_csv():
    with World("ab") as world:
        world.protect(files := some_files(MOST_ROWS + 1))
        world.now += 800 * DAY
        _, page, text = made(world)
        for name in ("overdue", "not_verified"):
            listed = sorted((row["store"], row["path"]) for row in sections(text, name))
            assert listed == [(store, path.decode()) for store in "ab" for path in files]
        assert f"the CSV report has all {2 * len(files)}" in page
        assert "box/0100" not in page


def test_decisions_carry_digests_and_names_stay_text():
    name = b"=1+1<script>\xff"
    with World("ab") as world:
        world.protect({name: b"old", b"gone": b"x"})
        world.now += DAY
        world.put({name: b"newer"})
        accept(world.engine, [name], "a")
        retire(replace(world.engine, actor="auditd"), [b"gone"])  # a person, by sudo
        _, page, text = made(world)
    accepted, retired = sections(text, "decision")[-2:]
    old, new = (hashlib.sha256(data).hexdigest() for data in (b"old", b"newer"))
    assert (accepted["old_sha256"], accepted["new_sha256"]) == (old, new)
    assert (accepted["actor"], accepted["path"]) == ("tester", "'=1+1<script>\\xff")
    assert (retired["action"], retired["path"]) == ("retire", "gone")
    assert old in page
    assert "=1+1&lt;script&gt;\\xff" in page
    assert "<script" not in page


def test_the_command(site):
    flip(site / "a/maps/north.tif")
    site.run("audit", "--all", code=3)
    site.run("repair")
    assert "Verified in the period: 8 of 8 copies" in site.run("report").out
    figures = site.json("report", "--html", "r.html", "--csv", "r.csv")
    assert (figures["faults"], figures["repairs"]) == ({"corrupt": 1}, 1)
    (repair,) = sections((site / "r.csv").read_text("utf-8-sig"), "repair")
    assert (repair["store"], repair["source"]) == ("a", "b")
    assert f"Quarantine: {repair['quarantine']}<" in (site / "r.html").read_text()
    assert site.json("report", "--until", "2020-12-31")["until"].startswith("2021-01-01T00:00")

    config = (site / "auditd.toml").read_text()
    for arguments, cause in (
        (["--since", "soon"], "not a date"),
        (["--since", "1d", "--until", "2d"], "period is empty"),
        (["--until", "1e9y"], "period is empty"),
        (["--csv", "auditd.toml"], "no .csv file"),
        (["--csv", "x", "--html", "x"], "same file"),
        (["--csv", "x", "--html", "nowhere/r.html"], "no folder"),
    ):
        assert cause in site.run("report", *arguments, code=2).err
    assert (site / "auditd.toml").read_text() == config
    assert not (site / "x").exists()


def test_a_folders_report_holds_nothing_of_the_rest(site):
    for name in ("maps/north.tif", "letters/1901.txt"):
        flip(site / "b" / name)
    site.run("audit", "--all", code=3)
    site.run("repair", "maps", code=3)
    site.run("store", "pause", "b")
    found = site.json("report", "maps/", "--html", "r.html", "--csv", "r.csv")
    assert (found["path"], found["faults"], found["repairs"]) == ("maps", {"corrupt": 1}, 1)
    assert found["open_at_end"] == 0
    assert found["level"] != "damaged" == site.json("report")["level"]
    assert [(s["copies"], s["verified"], s["checks"]) for s in found["stores"]] == [
        (2, 2, None)
    ] * 2
    page, text = ((site / name).read_text("utf-8-sig") for name in ("r.html", "r.csv"))
    assert "<h1>Fixity report for maps</h1>" in page
    assert "letters" not in page + text
    assert (sections(text, "scope")[0]["path"], sections(text, "decision")) == ("maps", [])
    assert "Checks" not in site.run("report", "maps/north.tif").out
    assert "no file or folder" in site.run("report", "map", code=2).err
    site.run("retire", "maps")
    site.run("report", "maps", "--csv", "r.csv")
    assert len(sections((site / "r.csv").read_text("utf-8-sig"), "decision")) == 2


def test_files_taken_in_by_the_hundred_bury_no_decision():
    files = some_files(MOST_ROWS + 20)
    with World("a") as world:
        world.protect(files)
        records = [world.record(path) for path in files]
        with world.catalog.write() as tx:
            for record in records:
                tx.events.add(world.now, "ada", "ingest", None, record, source="/media/gift")
            tx.events.add(world.now, "auditd", "accept", None, records[0], rule="on_change")
            tx.events.add(world.now, "ada", "erase", None, records[1])
            tx.events.add(world.now, "auditd", "accept", None, records[2], why='a "rule": mine')
        _, page, text = made(world)
    assert [row["action"] for row in sections(text, "decision")] == ["enrol", "accept"]
    assert [row["action"] for row in sections(text, "automatic")] == ["accept", "erase"]
    assert len(sections(text, "handling")) == len(files)
    assert page.count("/media/gift") == 1
    assert f">{len(files)}</td>" in page
