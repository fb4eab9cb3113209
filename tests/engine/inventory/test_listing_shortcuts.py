"""An inventory passes quickly over what is unchanged, and must miss nothing beside it."""

from contextlib import closing

import pytest

from auditd.catalog.temp.scratch import Scratch
from tests.world import World

FILES = {b"f%02d" % number: b"%d" % number for number in range(1, 26)}


@pytest.mark.parametrize("gap", range(1, 26))
def test_a_run_of_seen_ids_ends_before_the_first_unseen(gap):
    with closing(Scratch(25)) as scratch:
        for object_id in set(range(1, 26)) - {gap}:
            scratch.see(object_id)
        assert [scratch.seen_through(after) for after in range(26)] == [
            gap - 1 if after < gap else 25 for after in range(26)
        ]


@pytest.mark.parametrize("gone", [b"f01", b"f08", b"f15", b"f25"])
def test_one_gone_one_edited_and_one_new_among_the_unchanged(gone):
    with World("ab") as world:
        world.protect(FILES)
        world.now += 1
        world.stores["a"].delete(gone)
        world.put({b"f10": b"xx", b"f10-new": b"new"}, on=["a"])
        world.inventory()
        states = {name: world.states(name)["a"] for name in [*FILES, b"f10-new"]}
        odd = {name: state for name, state in states.items() if state != "good"}
        assert odd == {gone: "missing", b"f10": "changed"}
