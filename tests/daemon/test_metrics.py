import pytest
from sqlalchemy import event

from auditd.daemon import forecast
from auditd.daemon.forecast import Forecasting
from auditd.daemon.jobs import View
from auditd.daemon.metrics import CatalogCollector
from auditd.daemon.work import BrakeWatch
from auditd.engine.backup.snapshots import back_up
from auditd.engine.fleet.enrolment import enrol, retire_store
from auditd.engine.fleet.probing import probe
from auditd.planning.planner import Question, make_plan
from auditd.units import DAY, HOUR
from tests.world import START, World

FILES = {b"box/%d" % number: b"file %d" % number for number in range(4)}


def scrape(world, forecasting=None):
    """Gives a function from a name and labels to a value. By default, as after a restart."""
    if forecasting is None:
        forecasting = Forecasting(world.engine)
        forecasting.run(View.of(world.engine))
    collector = CatalogCollector(world.engine, BrakeWatch(world.engine), forecasting)
    samples = [sample for family in collector.collect() for sample in family.samples]
    return lambda name, **labels: next(
        (s.value for s in samples if (s.name, s.labels) == (f"auditd_{name}", labels)), None
    )


@pytest.fixture
def world():
    with World("ab") as world:
        world.protect(FILES)
        yield world


def test_a_fault_raises_its_stores_rate_and_its_repair_is_timed(world):
    before = scrape(world)
    world.now += DAY
    world.stores["b"].rot(b"box/1")
    world.audit()
    assert scrape(world)("last_copy_objects") == 1
    world.now += 90
    world.repair()
    after = scrape(world)
    assert after("last_copy_objects") == 0
    assert after("repair_duration_seconds_count", store="b") == 1
    assert after("repair_duration_seconds_sum", store="b") == 90
    assert after("repair_duration_seconds_count", store="a") == 0
    rate = "estimated_faults_per_terabyte_year"
    low, high = (after(f"{rate}_bound", store="b", bound=end) for end in ("lower", "upper"))
    assert low < after(rate, store="b") < high
    assert after(rate, store="b") > before(rate, store="b") >= after(rate, store="a")


@pytest.mark.parametrize("stores", ["a", "ab"])
def test_one_store_or_a_first_fill_is_no_last_copy(stores):
    with World(stores) as world:
        enrol(world.engine)
        world.put(FILES, on="a")
        world.inventory()
        metric = scrape(world)
        assert metric("objects_by_good_copies", good_copies="1") == len(FILES)
        assert metric("last_copy_objects") == 0


def test_damage_that_leaves_two_copies_is_no_last_copy():
    with World("abc") as world:
        world.protect(FILES)
        world.stores["b"].rot(b"box/1")
        world.audit()
        assert scrape(world)("copies", store="b", state="corrupt") == 1
        assert scrape(world)("last_copy_objects") == 0


def test_a_death_leaves_last_copies_until_the_store_is_retired(tmp_path):
    (tmp_path / "b").mkdir()
    with World({"a": {}, "b": {"url": str(tmp_path / "b")}}) as world:
        world.protect(FILES, on="a")
        (tmp_path / "b").rename(tmp_path / "away")
        for _ in range(6):
            probe(world.engine)
            world.now += 2 * DAY
        metric = scrape(world)
        assert metric("store_state", store="b", state="dead") == 1
        assert metric("last_copy_objects") == len(FILES)
        retire_store(world.engine, "b")
        assert scrape(world)("last_copy_objects") == 0


def test_neglect_shows_as_overdue_copies_and_an_old_verification(world):
    assert scrape(world)("overdue_copies", store="a") == 0
    world.now += 100 * DAY
    world.audit("b")
    metric = scrape(world)
    assert metric("cycle_seconds", store="a") == 90 * DAY
    assert [metric("overdue_copies", store=name) for name in "ab"] == [len(FILES), 0]
    oldest = [metric("oldest_verification_timestamp_seconds", store=name) for name in "ab"]
    assert oldest == [START, world.now]


def test_each_collection_has_its_own_loss_and_target():
    masters = {"prefix": "masters/", "copies": 3, "max_annual_loss": 1e-7}
    with World("abc", policy={"copies": 1}, collections={"masters": masters}) as world:
        world.protect(FILES | {b"masters/1": b"master"}, on="a")
        metric = scrape(world)
        assert metric("target_annual_loss_ratio", collection="masters") == 1e-7
        assert metric("target_annual_loss_ratio", collection="") == 1e-5
        loss = [metric("predicted_annual_loss_ratio", collection=c) for c in ("masters", "")]
        plan = make_plan(world.engine.config, world.catalog, world.now, Question(analyse=False))
        planned = {part.collection: part.annual_loss for part in plan.current.parts}
        assert loss == [planned["masters"], planned[None]]
        assert 0 < loss[0] < loss[1]


def test_spend_budget_and_snapshot(world):
    assert scrape(world)("annual_budget_dollars") is None
    prices = {"storage_per_tb_month": 10, "min_stored_size": "1TB"}
    world.configure(policy={"budget_per_year": 500}, stores={"b": {"prices": prices}})
    world.now += HOUR
    back_up(world.engine, world.engine.store("b"))
    metric = scrape(world)
    assert metric("annual_budget_dollars") == 500
    assert metric("annual_spend_dollars", store="b", purpose="storage") == pytest.approx(120)
    sent = [metric("last_snapshot_timestamp_seconds", store=name) for name in "ab"]
    assert sent == [START, world.now]
    assert metric("last_snapshot_failed", store="b") == 0


def test_what_is_not_known_is_absent_and_not_zero():
    with World("ab") as world:
        enrol(world.engine)
        assert scrape(world)("repair_duration_seconds_count", store="a") == 0
        unstarted = scrape(world, Forecasting(world.engine))
        assert unstarted("repair_duration_seconds_count", store="a") is None
        assert scrape(world)("predicted_annual_loss_ratio", collection="") is None


def test_a_scrape_reads_no_table_that_grows(world):
    forecasting, statements = Forecasting(world.engine), []
    forecasting.run(View.of(world.engine))
    with world.catalog.read() as tx:
        database = tx.connection.engine
    event.listen(database, "before_cursor_execute", lambda *call: statements.append(call[2]))
    scrape(world, forecasting)
    words = {word for statement in statements for word in statement.split()}
    assert "tallies" in words
    assert not words & {"objects", "copies", "faults", "exposure", "events"}


def test_it_forecasts_again_after_a_fault_or_an_hour(world, monkeypatch):
    monkeypatch.setattr(forecast, "REST", 0)
    forecasting = Forecasting(world.engine)

    def renewed(seconds):
        world.now += seconds
        if forecasting.due(view := View.of(world.engine)):
            forecasting.run(view)
        return forecasting.plan.at == world.now

    assert renewed(0)
    assert not renewed(HOUR - 1)
    assert renewed(1)
    monkeypatch.setattr(forecast, "REST", 1e9)
    world.stores["b"].rot(b"box/1")
    world.audit()
    assert renewed(1)
    world.repair()
    assert not renewed(1), "it should rest"
