"""When work is due, asked of each duty directly so that no real time has to pass."""

import time
from dataclasses import replace

import pytest

from auditd.daemon import jobs, work
from auditd.daemon.jobs import Job, View
from auditd.daemon.scheduler import Scheduler
from auditd.engine.inventory.listing import inventory
from auditd.engine.routine import run_once
from auditd.units import DAY
from tests.daemon.running import FILES, SLOW, until

pytestmark = pytest.mark.slow


def test_a_file_left_to_settle_is_taken_up_soon(site):
    here, now = site(stores="a", policy=SLOW | {"settle": "1m"}), time.time()
    engine = replace(here.engine(), clock=lambda: now)
    duty = work.Inventorying(engine, engine.store("a").id)
    duty.run(View.of(engine))
    now += DAY + 1
    here.put("a", "new", b"fresh", mtime=now)
    duty.run(View.of(engine))
    assert View.of(engine).totals.objects.number == len(FILES)
    assert not duty.due(View.of(engine))
    now += 61
    duty.run(View.of(engine))
    assert View.of(engine).totals.objects.number == len(FILES) + 1
    now += 3600
    assert not duty.due(View.of(engine))


def test_a_file_that_never_settles_costs_few_listings(site):
    here, now = site(stores="a", policy=SLOW | {"settle": "1m"}), time.time()
    engine = replace(here.engine(), clock=lambda: now)
    duty, listed = work.Inventorying(engine, engine.store("a").id), []
    duty.run(View.of(engine))
    for minute in range(1, 2 * int(DAY) // 60):
        now += 60.001
        if duty.due(view := View.of(engine)):
            here.put("a", "growing", b"x" * minute, mtime=now)
            duty.run(view)
            listed.append(minute - 1440)
    assert listed == [0, 1, 5, 21, 85, 341, 1365]


def test_what_cannot_be_mended_waits_for_the_probe_interval(site):
    here, now = site(policy=SLOW), time.time()
    engine = replace(here.engine(), clock=lambda: now)
    run_once(engine)
    here.put("b", "box/1.txt", b"an edit, which is held", mtime=1_700_000_000)
    inventory(engine, engine.online())
    duty = work.Repairing(engine, engine.store("b").id, work.BrakeWatch(engine))
    view = View.of(engine)
    assert duty.due(view)
    duty.run(view)
    until(lambda: duty.due(replace(View.of(engine), now=now + 3600)))
    assert not duty.due(View.of(engine))


def test_nothing_is_written_when_repair_is_off(site):
    here = site(repair={"enabled": False}).start()
    until(lambda: here.metric("repair_backlog_copies", store="b") == len(FILES))
    here.await_probes(2)
    assert [path.name for path in (here.root / "b").iterdir()] == [".auditd"]


def test_the_brake_is_known_at_the_start_and_said_once(site):
    here = site(policy=SLOW, files={str(number): b"%d" % number for number in range(110)})
    engine = here.engine()
    run_once(engine)
    for number in range(110):
        (here.root / "b" / str(number)).unlink()
    inventory(engine, engine.online())
    brakes = Scheduler(engine).brakes
    brakes.run(view := View.of(engine))
    assert brakes.engaged == {engine.store("b").id}
    assert len(here.said("brake")) == 1
    assert not work.Repairing(engine, engine.store("b").id, brakes).due(view)


def test_a_job_that_raises_is_logged_once_and_rests_longer_each_time(site, monkeypatch):
    here, second, tried = site(stores="a", policy=SLOW), 0, []

    class Flaky:
        def due(self, view):
            return len(tried) < 5

        def run(self, view):
            tried.append(second)
            if len(tried) < 5:
                raise RuntimeError("broken")
            return True

    class Clock:
        @staticmethod
        def monotonic():
            return second

    monkeypatch.setattr(jobs, "time", Clock)
    engine = here.engine()
    job, view = Job(engine, "trial", Flaky()), View.of(engine)
    while second < 20:
        if job.ready:
            job.start_if_due(view)
            job.join(60)
        second += 1
    assert tried == [0, 1, 3, 7, 15]
    assert here.said("job_failed") == ["The trial failed, and will be tried again: broken"]
    assert here.said("job_recovered") == ["The trial works again."]
