from itertools import pairwise

import pytest

from auditd.engine.changes import retire
from auditd.units import DAY
from tests.engine.test_schedule import watch
from tests.world import some_files


@pytest.mark.parametrize("kept", [4, 20])
@pytest.mark.parametrize("day", [10, 13])
def test_retiring_the_end_of_the_order_delays_no_copy(make, kept, day):
    world = make("a", policy={"cycle": "10d", "segments": 10})
    world.protect(some_files(kept, b"early") | some_files(40 - kept, b"late"))
    times = watch(world)
    world.run_for(day * DAY)
    retire(world.engine, [b"late"])
    world.run_for(25 * DAY)
    for path in some_files(kept, b"early"):
        assert max(b - a for a, b in pairwise([*times["a", path], world.now])) <= 11 * DAY
