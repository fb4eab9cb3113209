import time
from datetime import datetime
from pathlib import Path

import pytest

from auditd.config import parse_config
from auditd.engine.status.summary import status
from auditd.errors import BadInput
from auditd.units import HOUR
from tests.world import World


def policy(**keys):
    return parse_config({"policy": keys, "stores": {"a": {"url": "a"}}}, Path("/")).policy


def june(moment):
    """The first of this month is a Monday."""
    return datetime.fromisoformat(f"2026-06-{moment}Z").timestamp()


@pytest.mark.parametrize(
    ("hours", "quiet", "free"),
    [
        ("08:00-18:00", ["01T08:00", "07T17:59"], ["01T07:59", "01T18:00"]),
        ("mon - FRI  8:00 - 18:00", ["05T12:00"], ["06T12:00"]),
        ("Fri, Sun 22:00-06:00", ["06T05:59", "01T03:00"], ["05T03:00", "06T23:00"]),
        (["Sat-Mon 00:00-24:00", "12:00-13:00"], ["01T23:59", "03T12:30"], ["02T00:00"]),
        ([], [], ["01T12:00"]),
    ],
)
def test_hours(hours, quiet, free):
    rule = policy(quiet_hours=hours, timezone="UTC")
    assert [moment for moment in quiet + free if rule.is_quiet(june(moment))] == quiet


def test_a_zone_has_summer_time():
    rule = policy(quiet_hours="08:00-09:00", timezone="Europe/Paris")
    assert rule.is_quiet(june("01T06:30"))
    assert not rule.is_quiet(june("01T06:30") + 200 * 86400)


def test_the_default_zone_is_the_hosts(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        quiet = policy(quiet_hours="Tue 08:00-09:00").is_quiet(june("01T23:30"))
    time.tzset()
    assert quiet


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("quiet_hours", "00:00-24:00", "whole week"),
        ("quiet_hours", ["06:00-18:00", "18:00-06:00"], "whole week"),
        ("quiet_hours", "08:00-08:00", "unclear"),
        ("quiet_hours", "8am-6pm", "cannot be read"),
        ("quiet_hours", "08:00-24:01", "no time of day"),
        ("quiet_hours", "Weekdays 08:00-18:00", "no day"),
        ("quiet_hours", [8, 18], "in quotes"),
        ("timezone", "Paris", "no time zone"),
        ("timezone", "", "no time zone"),
    ],
)
def test_refusals(key, value, cause):
    with pytest.raises(BadInput, match=f"policy.{key}: .*{cause}"):
        policy(**{key: value})


def test_copies_are_not_overdue_for_waiting_out_the_quiet_hours():
    hours = ["Fri 18:00-24:00", "Sat-Sun 00:00-24:00", "Wed 09:00-10:00"]
    with World(
        "a", policy={"cycle": "1h", "segments": 1, "quiet_hours": hours, "timezone": "UTC"}
    ) as world:
        world.protect({b"f": b"1"})
        world.now += (54 + 2.9) * HOUR
        assert status(world.engine).exit_code == 0
        world.now += 0.2 * HOUR
        assert status(world.engine).exit_code == 4
