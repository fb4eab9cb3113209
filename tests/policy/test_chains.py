import math
import random

import pytest

from policy import chains, large_chains
from policy.checks import BadParameter
from policy.markov import Medium, Rules, chain_of
from tests.policy import exact_chains

YEAR = 8760


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


def random_case(seed):
    """Repairs from a second up, lives up to 100,000 years, horizons up to a billion."""
    draw = random.Random(seed)
    media = [
        Medium(n, 10 ** draw.uniform(3, 9), 10 ** draw.uniform(-3, 4), 10 ** draw.uniform(-3.6, 3))
        for n in draw.choice([(2,), (3,), (4,), (1, 1), (2, 1), (1, 2)])
    ]
    return chain_of(media, draw.choice(list(Rules))), 10 ** draw.uniform(0, 13)


@pytest.mark.parametrize("seed", range(16))
def test_stiff_chains_agree_with_exact_arithmetic(seed):
    chain, hours = random_case(seed)
    assert chains.mean_hours_to_loss(chain) == close(exact_chains.mean_hours(chain))
    assert chains.loss_probability(chain, hours) == close(exact_chains.loss(chain, hours))


@pytest.mark.parametrize(
    ("medium", "hours"),
    [
        (Medium(4, 1e7, 24, 8), 100),
        (Medium(3, 1e8, 1 / 60, 1 / 3600), 1e7),
        (Medium(4, 1e7, 1e-3, 1e-3), 1e11),
        (Medium(2, 1e15, 1e-6, 1e-6), 1e15),
    ],
)
def test_tiny_losses_keep_their_digits(medium, hours):
    chain = chain_of([medium])
    exact = exact_chains.loss(chain, hours)
    assert 0 < exact < 1e-18
    assert chains.loss_probability(chain, hours) == close(exact)


@pytest.mark.parametrize("hours", [1e-3, 30, YEAR, 5 * YEAR, 1e6 * YEAR])
def test_stepping_agrees_with_exact_arithmetic(hours):
    chain = chain_of([Medium(2, 1e8, 100, 5), Medium(1, 1e9, 300, 20)])
    settled = large_chains.settle(chain, 320)
    assert settled.loss_probability(hours) == close(exact_chains.loss(chain, hours), 1e-10)
    assert settled.mean_hours_to_loss() == close(exact_chains.mean_hours(chain), 1e-10)


@pytest.mark.slow
def test_stepping_keeps_nine_digits_at_the_stiffest_that_it_accepts():
    chain = chain_of([Medium(2, 1e8, 2000, 0.1), Medium(1, 1e9, 300, 20)])
    settled = large_chains.settle(chain, 2000)
    assert settled.loss_probability(1e9) == close(exact_chains.loss(chain, 1e9), 1e-9)
    assert settled.mean_hours_to_loss() == close(exact_chains.mean_hours(chain), 1e-9)


@pytest.mark.parametrize("rules", list(Rules))
@pytest.mark.parametrize("life_hours", [30, 3 * YEAR, 300 * YEAR])
def test_stepping_agrees_with_squaring(rules, life_hours):
    chain = chain_of([Medium(4, life_hours, 336, 50), Medium(3, life_hours, 700, 20)], rules)
    settled = large_chains.settle(chain, 720)
    assert settled.mean_hours_to_loss() == close(chains.mean_hours_to_loss(chain), 1e-10)
    for hours in (1, YEAR, 10 * YEAR, 1e9):
        expected = chains.loss_probability(chain, hours)
        assert settled.loss_probability(hours) == close(expected, 1e-10)


@pytest.mark.parametrize("number", [2, 10, 300])
def test_first_loss_among_two_stage_chains(number):
    chain = chains.explore(0, lambda stage: [(None if stage else 1, 1.0)])
    # The integral of ((1 + t) exp(-t)) ** number, term by term.
    exact = sum(math.perm(number, k) / number ** (k + 1) for k in range(number + 1))
    assert chains.mean_hours_to_first_loss(chain, number) == close(exact)


def test_a_chain_that_may_escape_loss_has_no_mean():
    chain = chains.explore("new", lambda state: [("safe", 3.0), (None, 1.0)] * (state == "new"))
    assert chains.mean_hours_to_loss(chain) == math.inf
    assert chains.loss_probability(chain, 1e9) == close(0.25)


@pytest.mark.parametrize("rate", [-1, math.nan, math.inf])
def test_bad_rates_are_refused(rate):
    with pytest.raises(BadParameter, match="rate"):
        chains.explore(0, lambda _: [(None, rate)])
