"""Finds the pinned releases, and unpacks their data and their code."""

import io
import json
import subprocess
import tarfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[1]
BACKENDS = ("sqlite", "postgresql")


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    def read(self, name):
        return json.loads((self.folder / name).read_text())

    def write(self, name, value):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(value, indent=1) + "\n")

    def unpack_site(self, backend, target):
        _unpack((self.folder / backend / "site.tar.gz").read_bytes(), target)

    def unpack_code(self, target):
        unpack_commit(self.read("release.json")["commit"], target)


def releases():
    return [Release(path.parent) for path in sorted(HERE.glob("*/release.json"))]


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=CHECKOUT, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(
            f"`git {' '.join(arguments)}` failed: {done.stderr.decode().strip()}\n"
            "This needs a checkout with its history. In a shallow one, run `git fetch --unshallow`."
        )
    return done.stdout


def unpack_commit(commit, target):
    _unpack(git("archive", commit, "auditd", "policy", "migrations", "config.example.toml"), target)


def _unpack(data, target):
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(target)
