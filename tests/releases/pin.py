"""Pins a release: `python -m tests.releases.pin COMMIT` writes tests/releases/COMMIT/.

The scripts are today's, and the auditd that they drive is the commit's. Needs PostgreSQL.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.releases.pinned import CHECKOUT, HERE, Release, git, unpack_commit
from tests.s3_server import DUMMY_ENVIRONMENT, closed_port

_OWN = ("AWS_", "AUDITD_", "SUDO_")


def pin(commit):
    commit = git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    target = HERE / commit[:7]
    if target.exists():
        sys.exit(f"{target} exists. A pinned release is never changed.")
    with tempfile.TemporaryDirectory() as scratch, closed_port() as nowhere:
        code, release = Path(scratch, "code"), Release(Path(scratch, "release"))
        unpack_commit(commit, code)
        release.write("release.json", {"commit": commit})
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(_OWN)},
            **DUMMY_ENVIRONMENT,
            "AWS_ENDPOINT_URL": nowhere,
            "PYTHONPATH": os.pathsep.join([str(code), str(CHECKOUT)]),
            "LOGNAME": "keeper",
        }
        for part in ("stored", "surface"):
            command = [sys.executable, "-m", "tests.releases.record", part, release.folder]
            subprocess.run(command, cwd=code, env=environment, check=True)
        shutil.copytree(release.folder, target)
    print(f"Wrote {target}. Run `pytest -m '' tests/releases`, then commit it.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    pin(parser.parse_args().commit)
