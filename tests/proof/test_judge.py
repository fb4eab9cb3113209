"""The proof itself: it is independent, it replays, it shrinks, and it can fail."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from auditd.stores import rules
from tests.proof import stores, trial
from tests.proof.history import History
from tests.proof.settings import Settings
from tests.proof.shrinking import shrink

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
RELEASE = "9ad9e05"
_FAULTS = (
    "rot a p/x; lose b p/y; auditd run --once !crash=60; auditd audit --all; auditd repair; "
    "truncate c p/x; bad_sector a p/y; glitch b p/x bytes; unmount c; auditd audit --all; daemon"
)


def _imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_judge_shares_no_code_with_auditd():
    files = [*(HERE / "judge").glob("*.py"), HERE / "disks.py", HERE / "settings.py"]
    allowed = ("tests.proof.judge", "tests.proof.disks", "tests.proof.settings")
    for module in {module for file in files for module in _imports(file)}:
        assert module.startswith(allowed) or module in sys.stdlib_module_names


@pytest.mark.parametrize("names", ["a,b,c", "a,b:agent,c:bucket", "a,b,c:read_only"])
def test_faults_in_a_frozen_tree_raise_no_complaint(program, names):
    played = trial.replay(program, *trial.parse(f"world stores={names}; {_FAULTS}"))
    assert (played.complaint, played.outcome) == (None, "safe")


@pytest.mark.slow
def test_a_seed_and_its_printed_steps_replay_a_history(program):
    first, second, third = [], [], []
    played = trial.draw(program, 4, tell=first.append)
    trial.draw(program, 4, tell=second.append)
    trial.replay(program, *trial.parse(str(played)), tell=third.append)
    assert first == second == third


def test_steps_that_commute_lead_to_one_state(program):
    def state(*steps):
        history = History.begin(program, Settings())
        for step in steps:
            history.take(step)
        return history.fingerprint()

    assert state("rot a p/x", "edit b p/y") == state("edit b p/y", "rot a p/x")
    assert state("rot a p/x", "edit a p/x") != state("edit a p/x", "rot a p/x")


def test_a_lost_byte_is_caught_and_shrunk(program, monkeypatch):
    write = stores.Folder.write

    def without_quarantine(store, name, chunks, size, traits, replacing=None, quarantine=None):
        return write(store, name, chunks, size, traits, replacing)

    monkeypatch.setattr(rules, "check_write", lambda *args: None)
    monkeypatch.setattr(stores.Folder, "write", without_quarantine)
    short = shrink(program, trial.replay(program, *trial.parse(f"world copies=3; {_FAULTS}")))
    assert short.complaint.rule == "destroyed"
    assert (short.settings, len(short.steps)) == (Settings(), 1)


_ON_THE_RELEASE = """
import os, auditd
from tests.proof import trial
from tests.proof.cases import CASES
from tests.proof.program import simulated

assert auditd.__file__.startswith(os.getcwd())
with simulated() as program:
    for name, (rule, text) in CASES.items():
        ignored = {"edit-called-damage", "false-alarm"} - {rule}
        found = trial.replay(program, *trial.parse(text), ignored).complaint
        if not found or found.rule != rule:
            print(name, found)
"""


@pytest.mark.slow
def test_the_judge_finds_the_faults_of_the_first_release(tmp_path):
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip("this checkout does not have that release")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    shutil.copytree(HERE, tmp_path / "tests" / "proof")
    done = subprocess.run(
        [sys.executable, "-c", _ON_THE_RELEASE],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
