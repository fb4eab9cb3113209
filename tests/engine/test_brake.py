import pytest

from auditd.engine import brake
from tests.world import some_files


@pytest.mark.parametrize(
    ("files", "damaged", "holds"),
    [(1200, 120, False), (1200, 121, True), (200, 100, False), (200, 101, True)],
)
def test_the_brake_holds_above_a_tenth_and_above_a_hundred_files(make, files, damaged, holds):
    world = make("ab")
    names = list(some_files(files))
    world.protect(some_files(files), on="ab")
    for name in names[:damaged]:
        world.stores["b"].rot(name)
    world.audit()
    with world.catalog.read() as tx:
        assert bool(brake.engaged(tx)) is holds
    assert world.repair().repaired == (0 if holds else damaged)
