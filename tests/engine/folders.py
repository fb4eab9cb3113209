"""The real engine on real folders, without worker processes."""

from contextlib import contextmanager

from tests.cli.site import FILES, Site
from tests.world import World

NORTH = "maps/north.tif"


@contextmanager
def folders(root, files=FILES, **tables):
    site = Site(root)
    site.put("a", files)
    site.put("b", {})
    with World({name: {"url": str(site / name)} for name in "ab"}, **tables) as world:
        world.protect()
        yield world, site


def settle(world):
    """Finds all there is to find, and mends all that may be mended."""
    world.turn()
    world.audit()
    world.turn()


def open_faults(world):
    return sorted(fault[:3] for fault in world.log(only_open=True))


def notices(world):
    with world.catalog.read() as tx:
        return {notice.kind: notice.examples for notice in tx.notices.all()}
