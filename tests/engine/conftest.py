from contextlib import ExitStack

import pytest

from tests.cli.site import Site
from tests.engine.folders import folders
from tests.engine.living import FILES
from tests.world import World


@pytest.fixture
def make():
    """Makes worlds, and checks their invariants when the test ends."""
    with ExitStack() as stack:
        yield lambda *stores, **settings: stack.enter_context(World(*stores, **settings))


@pytest.fixture
def world(make):
    return make()


@pytest.fixture
def two(tmp_path):
    """The engine, and the folders `a` and `b`, each with a good copy of every file."""
    with folders(tmp_path) as pair:
        yield pair


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def begin(site):
    with ExitStack() as stack:

        def begun(files=FILES, stores="abc", read_only="", **tables):
            for name in stores:
                site.put(name, files if name in "a" + read_only else {})
            settings = {n: {"url": str(site / n), "read_only": n in read_only} for n in stores}
            world = stack.enter_context(World(settings, **tables))
            world.protect()
            return world

        yield begun
