"""A collection at each level, and with each kind of change."""

from contextlib import contextmanager

from auditd.engine.fleet.enrolment import enrol
from auditd.engine.status import status
from auditd.units import DAY
from tests.world import World, some_files

FILES = some_files(6)
NAMES = list(FILES)


def edit(world, names=NAMES[:1], on="a"):
    world.now += 60
    world.put(dict.fromkeys(names, b"a cataloguer has written this anew"), on)
    world.inventory()


def move(world):
    world.put({b"elsewhere": FILES[NAMES[1]]}, "a")
    world.stores["a"].delete(NAMES[1])
    world.inventory()


def conflict(world):
    world.put({b"new": b"one"}, "a")
    world.put({b"new": b"two"}, "b")
    world.inventory()


def rot(world, on="b"):
    for store in on:
        world.stores[store].rot(NAMES[-1])
    world.audit()


def arrive(world):
    world.put({b"arrival": b"on one store so far"})
    world.inventory()


def settle(world):
    world.unattended = True
    world.configure(policy={"settle": "1h"})
    arrive(world)


def neglect(world):
    world.now += 200 * DAY


CHANGES = {"edit": edit, "move": move, "conflict": conflict}
LEVELS = {
    "lost": lambda world: rot(world, "ab"),
    "damaged": rot,
    "at_risk": arrive,
    "review": edit,
    "unsure": neglect,
    "working": settle,
    "empty": None,
    "safe": lambda world: None,
}


@contextmanager
def world_at(level, **settings):
    with World("ab", **settings) as world:
        if level == "empty":
            enrol(world.engine)
        else:
            world.protect(FILES)
            LEVELS[level](world)
        assert status(world.engine).level == level
        yield world
