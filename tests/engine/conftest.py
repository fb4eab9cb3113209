from contextlib import ExitStack

import pytest

from tests.engine.folders import folders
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
