import subprocess
import sys
from contextlib import closing

import pytest

from auditd.stores.base import CHUNK_BYTES, MARKER, Unreachable, Unsteady, Unwritable
from auditd.stores.memory import MemoryStore
from auditd.stores.retry import Backoff, Retrying
from auditd.stores.rules import is_plain, quarantine_name
from auditd.stores.throttle import Throttled
from auditd.stores.wrapper import ReadOnly
from tests.stores.helpers import get, marked, names, noise, put


class Clock:
    seconds = 0.0

    def now(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds


@pytest.fixture
def memory():
    return marked(MemoryStore(lambda: 1.0))


def test_the_outside_world_of_a_memory_store(memory):
    memory.put(b"f", b"x")
    before = memory.stat(b"f")
    memory.rot(b"f")
    assert (memory.stat(b"f"), memory.data(b"f")) == (before, b"y")
    memory.put(b"f", b"x")
    assert memory.stat(b"f") != before
    assert memory.names() == [b"f"]


def test_calls_are_repeated_until_the_store_is_back(memory):
    store = Retrying(memory, lambda seconds: setattr(memory, "away", False))
    memory.away = True
    put(store, b"f", b"x")
    memory.away = True
    assert names(store) == [b"f"]


def test_a_read_is_not_resumed_in_another_file(memory):
    def meanwhile(seconds):
        memory.away = False
        memory.put(b"f", bytes(2 * CHUNK_BYTES))

    memory.put(b"f", noise(2 * CHUNK_BYTES))
    with closing(Retrying(memory, meanwhile).open(b"f")) as reading:
        chunks = iter(reading)
        next(chunks)
        memory.away = True
        with pytest.raises(Unsteady):
            next(chunks)


def test_slow_failures_get_fewer_attempts():
    clock = Clock()
    backoff = Backoff(clock.sleep, now=clock.now)

    def silent():
        clock.sleep(backoff.request_seconds)
        raise Unreachable("no answer")

    with pytest.raises(Unreachable):
        backoff.run(silent)
    assert 40 <= clock.seconds <= 45


@pytest.mark.parametrize(("shared", "longest"), [(True, 1.75), (False, 0.75)])
def test_readers_share_a_rate_through_the_pace_file(memory, tmp_path, shared, longest):
    memory.put(b"f", bytes(100))
    waits = []
    for _ in range(2):
        path = str(tmp_path / "new" / "pace") if shared else None
        get(Throttled(memory, 100, path, waits.append, lambda: 5.0), b"f")
    assert waits == [0.75, longest]


def test_read_only(memory):
    store = ReadOnly(memory)
    for call in (lambda: put(store, b"f", b""), lambda: store.remove(MARKER)):
        with pytest.raises(Unwritable):
            call()
    assert get(store, MARKER) == b"{}"


def test_quarantine_names_are_short_safe_and_distinct():
    odd = [b"../a", b"..//a", b"a/", b"x" * 300, b"1/" * 400 + b"f", b"2/" + b"1/" * 400 + b"f"]
    kept = {quarantine_name("batch", name) for name in odd}
    assert len(kept) == len(odd)
    assert all(is_plain(name) and len(name) < 255 for name in kept)


def test_a_local_store_needs_no_heavy_import():
    code = (
        "import sys; from auditd.stores.kinds import *; open_store(StoreSpec('a', '/none'));"
        "print({'boto3', 'pydantic', 'sqlalchemy', 'click'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
