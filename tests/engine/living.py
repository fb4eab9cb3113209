"""A small collection on real folders, and what people do to it."""

import os
import shutil

from auditd.engine.changes import accept, waiting_changes
from auditd.engine.fleet import probe
from auditd.engine.status import status
from auditd.units import DAY

FILES = {"p/x": b"the first file", "p/y": b"the second file"}


def level(world):
    return status(world.engine).level


def waiting(world):
    return [(c.kind, c.store, c.path, c.files) for c in waiting_changes(world.engine)]


def held(site, path, stores="abc"):
    return [site.files(store).get(path) for store in stores]


def edit(path, data):
    path.write_bytes(data)
    os.utime(path, ns=(0, path.stat().st_mtime_ns + 10**9))


def rewrite_keeping_date(path, data):
    """As a tag editor saves: a new inode, and the old date."""
    before, new = path.stat(), path.with_name("saving")
    new.write_bytes(data)
    os.utime(new, ns=(before.st_atime_ns, before.st_mtime_ns))
    new.replace(path)


def die(world, site, store):
    (site / store).rename(site / f"{store}-away")
    for _ in range(4):
        probe(world.engine)
        world.now += 4 * DAY
    assert world.engine.store(store).state == "dead"


def move_and_accept(world, site):
    (site / "a/p").rename(site / "a/q")
    world.inventory()
    assert (level(world), waiting(world)) == ("review", [("move", "a", b"p", 2)])
    assert accept(world.engine, [b"p"], "a").moves == 2


def copy_over_itself(folder):
    """As a move to a larger disk does: the same files and dates, under new inodes."""
    shutil.copytree(folder, f"{folder}.new")
    shutil.rmtree(folder)
    os.rename(f"{folder}.new", folder)
