"""The short version of `python -m tests.validation`: fewer lives, and the same tolerances."""

import pytest

from tests.validation.coverage import coverage
from tests.validation.loss import SCENARIOS, compare
from tests.validation.steering import audits_per_year, follows_the_faults

SEED, SHARE = 1, 0.5


@pytest.mark.slow
def test_a_store_is_audited_more_while_it_is_bad_and_less_once_replaced():
    stages = audits_per_year(SEED)
    assert follows_the_faults(stages), stages


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_loss_is_as_predicted_and_all_of_it_is_reported(name):
    found = compare(name, SEED, SHARE)
    assert found.agrees, found


@pytest.mark.slow
def test_the_intervals_cover_the_true_rates_nine_times_in_ten():
    found = coverage(SEED, SHARE)
    assert [rate.agrees for rate in found.values()] == [True] * 3, found
