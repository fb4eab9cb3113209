import pytest

from auditd.engine.changes import accept
from auditd.engine.context import sole_lister
from auditd.engine.fleet.enrolment import replace_store
from auditd.engine.inventory.listing import inventory
from tests.world import World


def test_a_slow_listing_holds_up_only_the_placing_of_new_objects():
    with World("abc") as world:
        world.protect({b"old": b"1"})
        a, _, c = world.engine.stores()
        world.put({b"new": b"2"})
        world.stores["a"].delete(b"old")
        with sole_lister(world.engine, [c]):
            inventory(world.engine, [a])
            assert world.repair().repaired == 1
        assert world.states(b"new") == {"a": "good"}
        inventory(world.engine, [c])
        assert world.states(b"new") == {"a": "good", "b": "pending", "c": "pending"}


@pytest.mark.parametrize("event", ["replaced", "outdated"])
def test_a_copy_that_a_read_only_store_lacks_is_made_elsewhere(event):
    with World({"ro": {"read_only": True}, "b": {}, "c": {}}, policy={"copies": 2}) as world:
        world.protect({b"f": b"1"})
        (holder,) = world.states(b"f").keys() - {"ro"}
        world.now += 1
        if event == "replaced":
            world.stores["ro"].wipe()
            replace_store(world.engine, "ro")
        else:
            world.put({b"f": b"2"}, on=[holder])
            accept(world.engine, [b"f"], holder)
        world.turn()
        assert world.states(b"f").items() >= {"b": "good", "c": "good"}.items()


def test_a_file_gone_from_two_stores_counts_as_two_faults():
    with World("abc") as world:
        world.protect({b"f": b"1"})
        for name in "ab":
            world.stores[name].delete(b"f")
        assert world.inventory().read.faults == 2
