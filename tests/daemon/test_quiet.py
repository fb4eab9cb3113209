"""Quiet hours, on real folders and a clock of the test's own."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from auditd.daemon.jobs import View
from auditd.daemon.work import Auditing
from auditd.engine.routine import audit_unless_quiet, run_once
from auditd.engine.verify import reader
from auditd.errors import Stopped
from auditd.units import DAY, HOUR
from tests.daemon.running import FILES

MIDNIGHT = 20_000 * DAY
POLICY = {"cycle": "1d", "segments": 1, "quiet_hours": "08:00-18:00", "timezone": "UTC"}


def test_audits_wait_and_catch_up_while_copying_goes_on(site):
    here, now = site(policy=POLICY), MIDNIGHT + 9 * HOUR
    engine = replace(here.engine(), clock=lambda: now)
    assert run_once(engine).repaired.made == len(FILES)
    duty = Auditing(engine, engine.store("a").id)
    now += 2 * DAY
    assert not duty.due(View.of(engine))
    assert run_once(engine).audited.checked == 0
    assert engine.store("a").probed_at == now
    now += 9 * HOUR
    assert duty.due(View.of(engine))
    assert run_once(engine).audited.checked >= 2 * len(FILES)


def test_an_audit_under_way_breaks_off_and_goes_on_from_there(site, monkeypatch):
    here, now = site(stores="a", policy=POLICY), MIDNIGHT
    engine = replace(here.engine(), clock=lambda: now)
    run_once(engine)
    monkeypatch.setattr(reader, "BATCH_BYTES", 1)
    morning = MIDNIGHT + DAY + 8 * HOUR

    @contextmanager
    def slowly(label, total):
        def dawn(_):
            nonlocal now
            now = morning

        yield dawn

    now = morning - 1
    audit_unless_quiet(replace(engine, progress=slowly), engine.online())
    tour = engine.store("a").tour
    assert 0 < tour.cursor < tour.segment_end == len(FILES)
    assert here.said("quiet")

    now += 10 * HOUR
    assert audit_unless_quiet(engine, engine.online()).checked == len(FILES) - tour.cursor
    now += DAY
    engine.stop.set()
    with pytest.raises(Stopped):
        audit_unless_quiet(engine, engine.online())
