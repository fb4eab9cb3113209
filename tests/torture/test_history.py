import pytest

from auditd.engine.tasks import check, write
from auditd.engine.tasks.identity import Identity
from auditd.engine.verify import verdicts
from tests.torture.history import History
from tests.torture.steps import BrokenPromise


# The later seeds each found a bug.
@pytest.mark.parametrize("seed", [*range(15), 520, 921])
def test_a_history_loses_nothing(seed):
    History(seed).run()


def test_a_seed_replays_its_history():
    first, second = [], []
    History(3, tell=first.append).run()
    History(3, tell=second.append).run()
    assert first == second


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "broken", "complaint"),
    [
        (write, "_proven", lambda reading, mend: iter(reading), "wrong write"),
        (check, "look_again", lambda store, check, first: first, "false alarm"),
        (verdicts, "rewritten", lambda copy, entry: False, "false alarm: corrupt"),
        (Identity, "confirm", lambda self, store: None, "false alarm: missing"),
    ],
    ids=["unproven source", "no second read", "edits taken for rot", "no marker check"],
)
def test_a_broken_engine_is_caught(monkeypatch, owner, name, broken, complaint):
    monkeypatch.setattr(owner, name, broken)
    for seed in range(300):
        try:
            History(seed).run()
        except BrokenPromise as error:
            if complaint in str(error):
                return
    pytest.fail("no history noticed")
