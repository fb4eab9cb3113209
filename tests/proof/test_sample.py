"""The part of the proof that is quick enough to run with every test."""

import pytest

from tests.proof import trial
from tests.proof.cases import CASES
from tests.proof.chance import LIVING
from tests.proof.living_cases import LIVING_CASES
from tests.proof.planted import BUGS, complaint
from tests.proof.small_worlds import Search


def _require_kept(played):
    assert not played.complaint, f'{played.complaint}\npython -m tests.proof replay "{played}"'


@pytest.mark.parametrize("seed", [*range(8), *range(LIVING, LIVING + 8)])
def test_a_random_history_keeps_every_promise(program, seed):
    _require_kept(trial.draw(program, seed))


@pytest.mark.parametrize("name", CASES)
def test_a_history_that_once_failed_keeps_every_promise(program, name):
    _, text = CASES[name]
    _require_kept(trial.replay(program, *trial.parse(text)))


@pytest.mark.parametrize("name", LIVING_CASES)
def test_a_history_of_a_living_collection_keeps_every_promise(program, name):
    _require_kept(trial.replay(program, *trial.parse(LIVING_CASES[name])))


def test_every_single_step_keeps_every_promise(program):
    for played in Search(program).failures(depth=1):
        _require_kept(played)


@pytest.mark.parametrize("bug", [b for b in BUGS if b.history == b.witness], ids=lambda b: b.name)
def test_what_catches_a_planted_bug_passes_without_it(program, bug):
    _require_kept(trial.replay(program, *trial.parse(bug.history)))


@pytest.mark.slow
@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_a_planted_bug_is_caught(bug):
    assert complaint(bug)
