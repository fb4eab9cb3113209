import pytest

from tests.proof.program import simulated


@pytest.fixture(scope="module")
def program():
    with simulated() as made:
        yield made
