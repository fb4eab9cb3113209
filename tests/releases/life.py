"""A collection's life, told through the command line. It leaves work and questions open.

Every release's JSON and exit codes are kept under the names of these steps, so add steps, but
neither rename nor remove one.
"""

import hashlib
import os

from tests.cli.site import flip

STORES = ("a", "b", "c", "shelf")
CONFIG = """\
catalog = "catalog.db"

[policy]
cycle = "auto"
budget_per_year = 500

[service]
listen = "127.0.0.1:0"

[collections.maps]
prefix = "maps/"
copies = 4

[stores]
a = {url = "a", site = "library"}
b = {url = "b", site = "library"}
c = {url = "c", site = "annex"}
shelf = {url = "shelf"}
"""

AWKWARD = os.fsdecode(b"odd/-caf\xc3\xa9 \xff'\"\\%\n.txt")
_NAMES = (
    *("maps/mended.tif", "maps/rotten.tif", "maps/refilled.tif", "maps/gone.tif"),
    *("letters/revised.txt", "letters/edited.txt", "inbox/filed.txt", "inbox/moved.txt"),
    *("drafts/retired.txt", "scratch/note.txt", "imported.bin", "disputed.txt", AWKWARD),
)
FILES = {name: os.fsencode(name) * 3 for name in _NAMES} | {"empty": b""}
PATHS = [*FILES, "archive/filed.txt", "archive/moved.txt"]

# What a person does to settle all that `live` leaves open, and what every store then holds.
DECISIONS = [
    ["store", "resume", "shelf"],
    ["accept", "letters/edited.txt", "--from", "a"],
    ["accept", "inbox/moved.txt", "--from", "a"],
    ["accept", "disputed.txt", "--from", "b"],
]
UNDECIDED = ["letters/edited.txt", "inbox/moved.txt", "archive/moved.txt", "disputed.txt"]
SETTLED = {
    name.replace("inbox/", "archive/"): data
    for name, data in FILES.items()
    if name not in ("drafts/retired.txt", "scratch/note.txt")
} | {
    "letters/revised.txt": b"An edit that was accepted",
    "letters/edited.txt": b"An edit that waits",
    "disputed.txt": b"The other version",
}


def live(site, step):
    """`step(name, *arguments)` runs one command. The site has its configuration already."""
    for store in STORES:
        site.put(store, {})
    site.put("a", {name: data for name, data in FILES.items() if name != "disputed.txt"})
    step("init", "init")
    step("first run", "run", "--once")
    _import(site, step)
    _settled_troubles(site, step)
    step("plan --apply", "plan", "--apply")
    step("store pause", "store", "pause", "shelf")
    _open_troubles(site, step)
    step("catalog backup", "catalog", "backup")


def lose_catalog(site):
    for ending in ("", "-wal", "-shm"):
        (site / f"catalog.db{ending}").unlink(missing_ok=True)


def _import(site, step):
    digest = hashlib.md5(FILES["imported.bin"]).hexdigest()
    (site / "old.md5").write_text(f"{digest}  imported.bin\n")
    step("import", "import", "old.md5")


def _settled_troubles(site, step):
    flip(site / "b/maps/mended.tif")
    flip(site / "c" / AWKWARD)
    (site / "c/maps/refilled.tif").unlink()
    _edit(site, "letters/revised.txt")
    _move(site, "filed.txt")
    step("inventory of damage", "inventory")
    step("audit of damage", "audit", "--all")
    step("accept an edit", "accept", "letters/revised.txt", "--from", "a")
    step("accept a move", "accept", "inbox/filed.txt", "--from", "a")
    step("retire", "retire", "drafts/retired.txt", "scratch")
    (site / "a/drafts/retired.txt").unlink()
    step("repair", "repair")
    step("status when safe", "status")


def _open_troubles(site, step):
    flip(site / "b/maps/rotten.tif")
    (site / "c/maps/gone.tif").unlink()
    _edit(site, "letters/edited.txt")
    _move(site, "moved.txt")
    site.put("a", {"disputed.txt": FILES["disputed.txt"]})
    site.put("b", {"disputed.txt": SETTLED["disputed.txt"]})
    step("inventory of a conflict", "inventory")
    step("audit of a path", "audit", "maps")


def _edit(site, name):
    (site / "a" / name).write_bytes(SETTLED[name])
    os.utime(site / "a" / name, (1.1e9, 1.1e9))


def _move(site, name):
    (site / "a/archive").mkdir(exist_ok=True)
    (site / "a/inbox" / name).rename(site / "a/archive" / name)
