"""Plants one bug at a time in a copy of auditd, and shows that the proof catches each.

python -m tests.proof.planted [--jobs N] [WORDS OF A NAME ...]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.proof.bugs import FIRST_BUGS
from tests.proof.living_bugs import LIVING_BUGS

CHECKOUT = Path(__file__).parents[2]
BUGS = [*FIRST_BUGS, *LIVING_BUGS]


def complaint(bug):
    """What the witness says of auditd with this bug in it, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        for part in ("auditd", "policy", "migrations", "tests"):
            shutil.copytree(CHECKOUT / part, Path(folder, part))
        shutil.copy(CHECKOUT / "pyproject.toml", folder)
        path = Path(folder, "auditd/engine", bug.file)
        source = path.read_text()
        if source.count(bug.right) != 1:
            raise ValueError(f"{bug.name}: {bug.file} must hold {bug.right!r} exactly once")
        path.write_text(source.replace(bug.right, bug.wrong))
        command, sign = ["pytest", "-xq", bug.witness], "FAILED "
        if bug.history:
            command, sign = ["tests.proof", "replay", "--no-shrink", bug.history], "Broken: "
        ran = subprocess.run(
            [sys.executable, "-m", *command],
            cwd=folder,
            capture_output=True,
            text=True,
            check=False,
        )
    said = [line.removeprefix(sign) for line in ran.stdout.splitlines() if line.startswith(sign)]
    # A bug that only makes auditd crash would show nothing about the judge.
    return next((line for line in said if not line.startswith("traceback")), None)


def main():
    parser = argparse.ArgumentParser("python -m tests.proof.planted")
    parser.add_argument("names", nargs="*", help="only the bugs whose name has one of these in it")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    bugs = [bug for bug in BUGS if any(part in bug.name for part in options.names or [""])]
    missed = 0
    with ThreadPoolExecutor(options.jobs) as pool:
        for bug, said in zip(bugs, pool.map(complaint, bugs), strict=True):
            print(f"{bug.name}: {(said or 'NOT CAUGHT')[:110]}", flush=True)
            missed += said is None
    print(f"{len(bugs) - missed} of {len(bugs)} planted bugs were caught.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
