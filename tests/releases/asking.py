"""Asks the command line, and compares its JSON with a release's."""

import io
import json
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest

from auditd.cli.main import main


def ask(site, *arguments):
    """The exit code, whichever it is, and the JSON."""
    out, err = io.StringIO(), io.StringIO()
    with (
        chdir(site.root),
        redirect_stdout(out),
        redirect_stderr(err),
        patch.object(sys, "argv", ["auditd", *arguments, "--json"]),
        pytest.raises(SystemExit) as end,
    ):
        main()
    assert out.getvalue(), f"{arguments} printed no JSON: {err.getvalue()}"
    return end.value.code, json.loads(out.getvalue())


def lacking(released, today, where=""):
    """Says what `released` holds and `today` does not. More keys and more items are allowed."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from lacking(value, today[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"
    elif isinstance(released, list) and isinstance(today, list):
        if len(released) == len(today):
            for index, pair in enumerate(zip(released, today, strict=True)):
                yield from lacking(*pair, f"{where}[{index}]")
        else:
            for item in released:
                if all(any(lacking(item, other)) for other in today):
                    yield f"{where} lacks {item!r}"
    elif released != today:
        yield f"{where} was {released!r}, and is {today!r}"
