"""The half of `pin` that runs in the release's folder, where `auditd` is the released code."""

import shutil
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from tests.releases.pinned import BACKENDS, Release

# A catalog logs where each store was enrolled, so the place is the same on every machine.
_SITE = Path("/tmp/example-archive")


def record_stored(release):
    # Long ago, so that the data is overdue from its first day and no test changes as it ages.
    # Set before auditd is imported, which keeps `time.time` as its default clock.
    real_time = time.time
    behind = real_time() - datetime(2020, 3, 2, tzinfo=UTC).timestamp()
    time.time = lambda: real_time() - behind

    def pass_time():
        nonlocal behind
        behind -= 600

    from tests.cli.site import Site
    from tests.releases import stored

    for backend in BACKENDS:
        _SITE.mkdir()
        try:
            stored.keep(release, backend, Site(_SITE), pass_time)
        finally:
            shutil.rmtree(_SITE)
    release.write("sequel.json", stored.sequel())


def record_surface(release):
    from tests.releases.surface import PARTS, commands, python

    for name, describe in PARTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            release.write(f"surface/{name}.json", describe(Path(scratch)))
    release.write("surface/parts.json", list(PARTS))
    release.write("surface/python.json", python.describe())
    release.write("surface/required.json", commands.required())
    shutil.copy("config.example.toml", release.folder / "surface")


if __name__ == "__main__":
    part, folder = sys.argv[1:]
    {"stored": record_stored, "surface": record_surface}[part](Release(Path(folder)))
    used = Path(sys.modules["auditd"].__file__)
    assert used.is_relative_to(Path.cwd()), f"{used} is not the released code"
