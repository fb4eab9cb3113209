"""Has the running code live a life, and keeps what it stored and what it then answered."""

import hashlib
import re
import subprocess
import tarfile
import uuid

from tests.postgres_server import _program, shared_server
from tests.releases import life
from tests.releases.asking import ask

# These only read, and between them show all that a person can see of a catalog.
QUESTIONS = [
    ["status"],
    ["faults"],
    ["plan", "--history"],
    ["quarantine", "list"],
    ["repair", "--dry-run"],
    ["catalog", "list", "--from", "b"],
    ["report", "--since", "2020-01-01", "--until", "2020-12-31"],
    *(["show", path] for path in life.PATHS),
]


def new_database():
    name = f"d{uuid.uuid4().hex}"
    shared_server().execute(f"CREATE DATABASE {name}")
    return shared_server().url(name)


def use_catalog(site, config, url):
    site.configure(config.replace('"catalog.db"', f'"{url}"'))


def digests(files):
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def keep(release, backend, site, pass_time):
    def step(name, *arguments):
        pass_time()
        code, answer = ask(site, *arguments)
        assert code in (0, 3), (name, answer)

    url = new_database() if backend == "postgresql" else "catalog.db"
    use_catalog(site, life.CONFIG, url)
    life.live(site, step)
    answers = [{"arguments": asked, "json": ask(site, *asked)[1]} for asked in QUESTIONS]
    release.write(f"{backend}/answers.json", answers)
    if backend == "postgresql":
        (release.folder / backend / "catalog.sql").write_text(_dump(url))
    site.configure(life.CONFIG)
    _pack(site, release.folder / backend / "site.tar.gz")


def sequel():
    """How to carry on. It is kept with each release, because the life may grow."""
    return {
        "stores": life.STORES,
        "undecided": life.UNDECIDED,
        "decisions": life.DECISIONS,
        "settled": digests(life.SETTLED),
        "retired_folder": "scratch",
        "not_brought_back": ["a/drafts/retired.txt", "a/inbox/filed.txt", "a/inbox/moved.txt"],
    }


def _dump(url):
    """Plain SQL, which needs no psql to load."""
    command = [_program("pg_dump"), "--inserts", "--no-owner", "--no-privileges", url]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return re.sub(r"(?m)^(--.*|\\(un)?restrict .*|)\n", "", text)


def _pack(site, target):
    """A tar, because git keeps no dates, and a file's date tells an edit from rot."""

    def without_owner(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(target, "w:gz") as archive:
        for path in sorted(site.root.iterdir()):
            archive.add(path, path.name, filter=without_owner)
