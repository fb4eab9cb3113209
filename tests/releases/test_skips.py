"""The promises hold only while their tests run, so no test may skip unnoticed."""

import os
import subprocess
import sys

from tests.releases.pinned import CHECKOUT

TESTS = {
    "test_one.py": (
        "import pytest\n"
        "def test_late(): pytest.skip('no disk')\n"
        "@pytest.mark.skip(reason='no suite')\n"
        "def test_marked(): pass\n"
        "@pytest.mark.xfail\n"
        "def test_known(): assert 0\n"
    ),
    "test_two.py": "import pytest\npytest.skip('no module', allow_module_level=True)\n",
}


def run(folder, no_skips):
    for name, text in TESTS.items():
        (folder / name).write_text(text)
    environment = os.environ | {
        "PYTHONPATH": str(CHECKOUT),
        "AUDITD_TEST_NO_SKIPS": no_skips,
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    options = ["-p", "tests.conftest", "--continue-on-collection-errors"]
    command = [sys.executable, "-m", "pytest", *options]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )


def test_every_skip_is_named_with_its_reason(tmp_path):
    done = run(tmp_path, no_skips="")
    summary = done.stdout.partition("NOT TESTED: 3 skipped")[2]
    assert done.returncode == 0
    for words in ("no disk", "no suite", "no module", "test_late", "test_marked", "test_two.py"):
        assert words in summary


def test_a_skip_fails_where_none_is_allowed(tmp_path):
    done = run(tmp_path, no_skips="1")
    assert done.returncode == 1
    assert "1 failed, 1 xfailed, 2 errors" in done.stdout
