import csv
import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from auditd.engine.fleet.enrolment import replace_store
from auditd.pages.plan import plan_page
from auditd.planning.estimates.disk_history import disks
from auditd.planning.inputs.in_force import assumptions
from auditd.planning.output import sharing, wording
from auditd.planning.planner import Question, make_plan
from auditd.units import DAY
from policy.planner.trial import Trial
from tests.world import World, some_files

pytestmark = pytest.mark.slow

SIZE = ("--size", "20TB", "--objects", "2e6")
THREE = (*SIZE, "--store", "local", "--store", "local", "--store", "aws-standard")
MARKUP = '<script>alert("telltale")</script>'


def flat(text):
    return " ".join(text.split())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def charts(self):
        return [a["aria-label"] for tag, a in self.tags if a.get("class") == "chart"]


@pytest.fixture(scope="module")
def scarred():
    """Rot, a death and rot again on one store, and a burst on another."""
    labels = {"site": MARKUP, "provider": "telltale-corp", "admin": "telltale-ann"}
    a, b, c = names = [f"telltale-{letter}" for letter in "abc"]
    stores = {a: labels, b: labels, c: {"site": "telltale-annex"}}
    with World(stores, policy={"cycle": "10d", "segments": 2, "dead_after": "3d"}) as world:
        files = some_files(30, b"telltale-box")
        world.protect(files)
        world.stores[b].rot(min(files))
        world.run_for(20 * DAY, 2 * DAY)
        world.stores[b].wipe()
        world.run_for(6 * DAY)
        replace_store(world.engine, b)
        world.run_for(4 * DAY, 2 * DAY)
        for path in sorted(files)[:25]:
            world.stores[c].rot(path)
        world.stores[b].rot(max(files))
        world.run_for(20 * DAY, 2 * DAY)
        assert list(world.stores) == names
        yield world


def test_the_screen_says_what_the_json_says(bare):
    text, plan = bare.run("plan", *THREE).out, bare.json("plan", *THREE)
    assert len(text.splitlines()) <= 34
    assert max(map(len, text.splitlines())) <= 100
    assert "misses its loss target" in text.splitlines()[0]
    for policy in (plan["current"], plan["recommended"]):
        assert wording.odds(policy["annual_loss"]) in flat(text)
        assert f"${policy['cost_per_year']:,.0f}" in text
    for said in (plan["best_change"]["text"], plan["one_more_store"]["text"], plan["common_shock"]):
        assert said in flat(text)
    assert "no evidence yet" in text


def test_one_store_is_told_to_add_another(bare):
    text = flat(bare.run("plan", "--size", "1MB", "--store", "local").out)
    assert text.count("Add a store") == 1
    assert "under $0.01" in text
    assert "$0.00" not in text


def test_a_binding_budget_is_named(bare):
    text = flat(bare.run("plan", *THREE, "--budget", "1000").out)
    assert "cannot meet it within the budget" in text
    assert "budget of $1,000" in text


def test_a_collection_that_misses_its_own_target_is_named(site):
    strict = '\n[collections.maps]\nprefix = "maps/"\nmax_annual_loss = 1e-9\n'
    site.configure((site / "auditd.toml").read_text() + strict)
    text = flat(site.run("plan", "--target", "0.1").out)
    assert "Targets missed: maps." in text
    assert "maps 2 1 in 1 billion" in text


def test_apply_says_what_changed_and_history_keeps_it(site):
    site.configure(re.sub(r"(?m)^cycle.*", "", (site / "auditd.toml").read_text()))
    before = site.json("plan", "--history")
    changes = site.json("plan", "--apply", "--target", "3e-5")["applied"]
    site.configure((site / "auditd.toml").read_text() + "\n[priors]\nfaults_per_tb_year = 6\n")
    assert "in place of" in site.run("plan", "--apply").out
    assert "Nothing changed" in site.run("plan", "--apply").out
    history = site.json("plan", "--history")
    assert len(history) == len(before) + bool(changes) + 1
    assert history[-1]["plan"]["evidence"]["a"]["faults_per_tb_year"]["mean"] == pytest.approx(6)
    told = flat(site.run("plan", "--history").out)
    assert f"by {history[-1]['by']}, since a person applied it {history[-1]['changes'][0]}" in told


def test_assumptions_have_sources(bare):
    arguments = ("plan", "--assumptions", "--store", "b2")
    listed, text = bare.json(*arguments), flat(bare.run(*arguments).out)
    assert {each["scope"] for each in listed} == {"all stores", "b2"}
    for each in listed:
        assert flat(f"{each['name']} {each['value']} ({each['source']})") in text


@pytest.mark.parametrize(
    "arguments",
    [
        ("plan", "--history", "--apply"),
        ("plan", "--assumptions", "--html", "x.html"),
        ("plan", "--apply", "--size", "1TB"),
        ("plan", "--apply", "--html", "absent/x.html"),
        ("plan", "--html", "auditd.toml"),
        ("faults", "--anonymous", "--open"),
    ],
)
def test_a_wrong_request_changes_nothing(site, arguments):
    before = (site / "auditd.toml").read_text(), site.json("plan", "--history")
    site.run(*arguments, code=2)
    assert ((site / "auditd.toml").read_text(), site.json("plan", "--history")) == before


def test_a_report_of_an_empty_log(site):
    assert "meets_target" in site.json("plan", "--html", "plan.html")
    page = Page((site / "plan.html").read_text())
    assert page.charts() == ["Loss against cost", "Loss against copies"]
    assert "No damage" in page.text


def test_the_report_fetches_nothing_and_names_stay_text(scarred):
    config = scarred.engine.config
    plan = make_plan(config, scarred.catalog, scarred.now, Question())
    with scarred.catalog.read() as tx:
        record = disks(config, tx, scarred.now)
    for name, own in record.items():
        assert len(own[-1].incidents) == len(plan.evidence.stores[name].incidents)
    plan = replace(plan, notes=(MARKUP,))
    source = plan_page(plan, plan.analysis, assumptions(config), record)
    page = Page(source)
    assert len(page.charts()) == 3
    assert MARKUP in page.text
    assert "25 files damaged" in page.text
    assert ": died" in page.text
    assert not [tag for tag, a in page.tags if tag == "script" or {"src", "href"} & set(a)]
    assert "url(" not in source


def test_the_shared_record_is_whole_and_names_nothing(scarred):
    with scarred.catalog.read() as tx:
        record = sharing.anonymous(scarred.engine.config, tx, scarred.now)
    seen = [
        [([i["faults"] for i in d["incidents"]], len(d["deaths"])) for d in store["disks"]]
        for store in record["stores"]
    ]
    assert seen == [[([], 0)], [([1], 1), ([1], 0)], [([25], 0)]]
    assert all(d["tb_years_verified"] > 0 for s in record["stores"] for d in s["disks"])
    rows = list(sharing.csv_rows(record))
    assert len(rows) == 4 + 3 + 1
    assert not re.search("telltale|tester|simulated", json.dumps([record, rows]))
    words = {cell for row in rows for cell in row if isinstance(cell, str)}
    allowed = r"store-\d|local|exposure|incident|death|\d{4}-\d\d-\d\d"
    assert all(re.fullmatch(allowed, word) for word in words)


def test_anonymous_prints_json_or_csv(site):
    record = site.run("faults", "--anonymous").json
    rows = csv.DictReader(io.StringIO(site.run("faults", "--anonymous", "--csv").out))
    assert [s["store"] for s in record["stores"]] == ["store-1", "store-2"]
    assert [row["store"] for row in rows] == ["store-1", "store-2"]


@pytest.mark.parametrize(("losses", "word"), [(400, "agrees"), (100, "cautious"), (900, "hopeful")])
def test_the_check_says_which_way_it_errs(losses, word):
    assert word in wording.check(Trial(64.0, losses, 400.0))


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (1e-5, "1 in 100,000"),
        (1.001e-6, "1 in 1 million"),
        (0.5, "50%"),
        (0.0, "under 1 in 1,000 trillion"),
    ],
)
def test_odds(share, text):
    assert wording.odds(share) == text
