"""A command that is killed at any step finishes when it is given again."""

from itertools import count

import pytest

from tests.proof.ending import end
from tests.proof.history import History
from tests.proof.settings import Settings

_PURGE = "auditd purge p --reason asked --yes"
_DRAIN = "auditd store retire a --drain"
# The world, what has happened in it, the command, and how it is given again.
_COMMANDS = {
    "ingest": ("", [], "ingest r new", "ingest r again"),
    "ingest with no intake": ("closed=b,c only=r:b,c", [], "ingest r new", "ingest r again"),
    "protect": ("", ["add a p/u", "rot b p/x"], "auditd protect p", "auditd protect p"),
    "purge": ("stores=a,b,c:bucket", ["rot b p/x", "auditd protect p"], _PURGE, _PURGE),
    "drain": ("copies=2", [], _DRAIN, _DRAIN),
    "rename": (
        "stores=a,b,c:bucket working=p",
        ["rename a p/x p/w"],
        "auditd run --once",
        "auditd run --once",
    ),
}


@pytest.mark.parametrize("stride", [97, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", _COMMANDS)
def test_a_killed_command_is_finished_by_giving_it_again(program, name, stride):
    world, before, command, again = _COMMANDS[name]
    start = History.begin(program, Settings.parse(f"world {world}"))
    for step in before:
        start.take(step)
    for steps in count(stride, stride):
        history = start.copy()
        if not history.take(f"{command} !crash={steps}").cut_short:
            break
        done = name == "drain" and history.judge.report.state("a") == "retired"
        run = history.take(again)
        assert done or run.exit_code == 0, f"after {steps} steps: {run.output}"
        assert end(history) in ("safe", "empty")
