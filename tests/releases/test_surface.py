"""A program written against a release keeps working."""

import pytest

from auditd.config import load_config
from tests.releases.pinned import releases
from tests.releases.surface import PARTS, commands, python

SLOW = ("answers", "models", "daemon")


def test_a_release_is_pinned():
    assert releases()


@pytest.mark.parametrize(
    ("release", "part"),
    [
        pytest.param(release, part, marks=[pytest.mark.slow] * (part in SLOW))
        for release in releases()
        for part in release.read("surface/parts.json")
    ],
    ids=str,
)
def test_all_that_was_released_is_still_there(release, part, tmp_path):
    today = PARTS[part](tmp_path)
    gone = []
    for subject, facts in release.read(f"surface/{part}.json").items():
        if subject in today:
            gone += [f"{subject}: {fact}" for fact in facts if fact not in today[subject]]
        else:
            gone.append(subject)
    assert not gone, f"Gone since {release}:\n" + "\n".join(gone)


def test_no_command_requires_more(release):
    today = commands.required()
    for name, required in release.read("surface/required.json").items():
        assert set(today[name]) <= set(required), name


def test_the_released_example_configuration_loads(release):
    assert load_config(release.folder / "surface/config.example.toml").stores


def test_python_names_import_and_take_the_same_arguments(release):
    broken = list(python.broken(release.read("surface/python.json")))
    assert not broken, f"Broken since {release}:\n" + "\n".join(broken)


@pytest.mark.parametrize(
    ("today", "fits"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, c=2, d=3, *, e=4: 0, True),
        (lambda a, b=1: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda z, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        ("no function", False),
    ],
)
def test_which_changes_of_parameters_break_a_caller(today, fits, monkeypatch):
    monkeypatch.setattr(python, "sample", today, raising=False)
    assert any(python.broken({python.__name__: {"sample": "(a, b=, *, c=)"}})) != fits
