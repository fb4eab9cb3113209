import csv
import os
import random
import shutil
import subprocess
from urllib.parse import unquote_to_bytes
from xml.etree import ElementTree

import pytest

from auditd.engine.export.evidence import Export
from auditd.formats.bagit import read_bag
from auditd.formats.premis import NAMESPACE
from auditd.formats.spreadsheet import unguarded
from tests.cli.site import FILES, flip
from tests.formats.packages import damage, digest, put

pytestmark = pytest.mark.slow

LATIN = os.fsdecode(b"caf\xe9")
USUAL = ["100%.txt", "a%25b", "two\nlines", 'a,b "c".txt', "back\\slash", "é/<&>", "=1+1", "*x"]
NS = {"": NAMESPACE}


@pytest.fixture
def bagit(recwarn):
    """bagit-python, which raises deprecation warnings of its own."""
    import bagit

    return bagit


def holding(site, names):
    site.put("a", {name: os.fsencode(name) for name in names})
    site.run("init", "a")
    site.run("inventory")
    return site.files("a")


def export(site, kind, *more, code=0):
    return site.run("export", "--format", kind, "--output", "out", *more, code=code)


def test_sha256sum_accepts_standard_output(bare):
    files = holding(bare, [*USUAL, LATIN, "-", "cr\r"])
    with bare.spawn("export", "--format", "sha256sum", stdout=subprocess.PIPE) as process:
        listing = process.stdout.read()
    assert process.returncode == 0
    command = ["sha256sum", "--strict", "-c"]
    checked = subprocess.run(
        command, input=listing, cwd=bare / "a", capture_output=True, check=True
    )
    assert checked.stdout.count(b": OK\n") == len(files)


def test_hashdeep_accepts_its_export(bare):
    files = holding(bare, [name for name in USUAL if "\n" not in name])
    export(bare, "hashdeep")
    command = ["hashdeep", "-c", "sha256", "-a", "-l", "-k", "../out", *files]
    assert subprocess.run(command, cwd=bare / "a", check=False).returncode == 0
    flip(bare / "a/maps/north.tif")
    assert subprocess.run(command, cwd=bare / "a", check=False).returncode != 0


def test_what_a_format_cannot_hold_is_named(bare):
    bare.put("a", {"two\nlines": b"1", LATIN: b"2", "disputed": b"this"})
    bare.put("b", {"disputed": b"that"})
    bare.run("init", "a", "b")
    bare.run("inventory", code=3)
    for kind, unheld in {"sha256sum": [], "hashdeep": ["two\nlines"], "bagit": [LATIN]}.items():
        ran = bare.run("export", "--format", kind, "--output", kind, "--json", code=4)
        assert {found["path"] for found in ran.json["examples"]} == {"disputed", *unheld}
        assert ran.json["objects"] + ran.json["left_out"] == len(FILES) + 3
        assert "disputed is left out: the stores disagree" in ran.err


@pytest.mark.parametrize(("names", "version"), [(USUAL, "0.97"), (USUAL[2:], "1.0")])
def test_bagit_python_accepts_a_bag(bare, bagit, names, version):
    files = holding(bare, names)
    export(bare, "bagit", "--payload")
    assert bagit.Bag(str(bare / "out")).validate()
    assert f"BagIt-Version: {version}\n" in (bare / "out/bagit.txt").read_text()
    assert bare.files("out/data") == files
    assert (bare / "out/data/empty").stat().st_mtime == 1e9

    bare.run("export", "--format", "bagit", "--output", "tags")
    assert not os.listdir(bare / "tags/data")
    put(bare / "tags/data", files)
    assert bagit.Bag(str(bare / "tags")).validate()


def test_a_bag_from_bagit_python_is_read(tmp_path, bagit):
    put(tmp_path, {name: name for name in [*USUAL, "a%b", "c%0Ad"]})
    bagit.make_bag(str(tmp_path), checksums=["md5", "sha512"])
    entries = list(read_bag(tmp_path, print))
    assert sum(entry.path.startswith(b"data/") for entry in entries) == 2 * (len(USUAL) + 2)
    assert not damage(tmp_path, entries)


@pytest.mark.parametrize("more", [[], ["%0A", "%0d"]])
def test_awkward_names_go_through_a_bag_and_back(bare, more):
    rng = random.Random(7)
    pieces = ["%", "%25", "\n", "\r", " ", "\t", "\\", "*", "#", "é", "\x85", "\u2028", "x", *more]
    files = holding(bare, {"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(80)})
    export(bare, "bagit", "--payload")
    entries = list(read_bag(bare / "out", print))
    listed = {os.fsdecode(e.path): e.digest.hex() for e in entries if e.origin.startswith("mani")}
    assert listed == {f"data/{name}": digest(data) for name, data in files.items()}
    assert not damage(bare / "out", entries)


def test_a_payload_holds_only_verified_bytes(site):
    for copy in ("a/maps/north.tif", "a/maps/south.tif", "b/maps/south.tif"):
        flip(site / copy)
    ran = export(site, "bagit", "--payload", "maps", code=4)
    assert site.files("out/data") == {"maps/north.tif": FILES["maps/north.tif"]}
    assert "a: maps/north.tif does not match" in ran.err
    assert "maps/south.tif is left out: no good copy" in ran.err
    assert "south" not in (site / "out/manifest-sha256.txt").read_text()

    shutil.rmtree(site / "out")
    (site / "a").rename(site / "away")
    assert export(site, "bagit", "--payload", "letters", "empty").err.count("passed over") == 1
    assert len(site.files("out/data")) == 2


def test_csv_is_safe_in_a_spreadsheet(bare):
    holding(bare, [*USUAL, LATIN])
    assert "caf\\xe9 is not UTF-8" in export(bare, "csv").err
    with (bare / "out").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["path"]: row for row in csv.DictReader(file)}
    paths = {unguarded(cell) or cell.encode() for cell in rows}
    assert paths == set(map(os.fsencode, [*FILES, *USUAL, LATIN]))
    row = rows["'=1+1"]
    assert (row["size"], row["sha256"], row["a_state"]) == ("4", digest(b"=1+1"), "good")


def test_premis_tells_an_objects_history(site):
    flip(site / "a/maps/north.tif")
    (site / "a/empty").write_bytes(b"edited")
    site.run("audit", "--all", code=3)
    site.run("accept", "empty", "--from", "a")
    site.run("repair")
    export(site, "premis")
    root = ElementTree.parse(site / "out").getroot()
    order = [child.tag.rpartition("}")[2] for child in root]
    assert order == sorted(order, key=["object", "event", "agent"].index)

    def values(tag, within=root):
        return [element.text for element in within.iterfind(f".//{tag}", NS)]

    events = root.findall("event", NS)
    story = [
        (*values("eventType", event), *values("eventOutcome", event), *values("eventDetail", event))
        for event in events
        if values("linkingObjectIdentifierValue", event) == ["maps/north.tif"]
    ]
    assert sorted(story) == [
        ("fixity check", "fail", "Check of the copy on a."),
        ("fixity check", "success", "Check of the copy on a."),
        ("fixity check", "success", "Check of the copy on b."),
        ("recovery", "success", "The corrupt copy on a was restored from b."),
        ("replication", "success", "Copied to b from a."),
    ]
    assert len(set(values("eventIdentifierValue"))) == len(events)
    assert set(values("linkingAgentIdentifierValue")) == set(values("agentIdentifierValue"))
    assert values("agentType") == ["software", "person"]
    assert digest(b"edited") in values("messageDigest")


def test_premis_keeps_every_name(bare):
    files = holding(bare, [*USUAL, LATIN, "bell\a", "cr\r", "\uffff"])
    assert export(bare, "premis").err.count("XML cannot hold") == 3
    root = ElementTree.parse(bare / "out")
    identifiers = root.iterfind(".//objectIdentifierValue", NS)
    assert {os.fsdecode(unquote_to_bytes(found.text)) for found in identifiers} == files.keys()
    names = {found.text for found in root.iterfind(".//originalName", NS)}
    assert names == {*FILES, *USUAL, "caf\\xe9", "bell\\x07", "cr\r", "\\xef\\xbf\\xbf"}


def test_imported_digests_before_any_read(bare, bagit):
    north, south = FILES["maps/north.tif"], FILES["maps/south.tif"]
    bare.run("init", "a")
    (bare / "list.md5").write_text(f"{digest(north, 'md5')}  maps/north.tif\n")
    (bare / "list.sha256").write_text(f"{digest(south)}  maps/south.tif\n")
    for name in ("list.md5", "list.sha256"):
        bare.run("import", name)
    for kind in ("csv", "premis"):
        export(bare, kind)
        assert all(d in (bare / "out").read_text() for d in (digest(north, "md5"), digest(south)))
    assert "<size>" not in (bare / "out").read_text()
    assert "south.tif is left out: its size is unknown" in export(bare, "hashdeep", code=4).err
    ran = bare.run("export", "--format", "bagit", "--output", "bag", code=4)
    assert "north.tif is left out: it has no SHA-256" in ran.err
    put(bare / "bag/data", {"maps/south.tif": south})
    assert bagit.Bag(str(bare / "bag")).validate()


def test_refusals_change_nothing(site):
    site.put("used", {"keep": b"me"})
    (site / "link").symlink_to("b")
    before = site.files("used"), site.files("a"), site.files("b"), set(os.listdir(site.root))
    for arguments, cause in {
        "bagit --output used": "is in use",
        "bagit --output a/maps/bag": "inside the store a",
        "csv --output link/list.csv": "inside the store b",
        "csv --output catalog.db": "catalog or configuration",
        "csv --output auditd.toml": "catalog or configuration",
        "csv --output used": "not a plain file",
        "csv --output no/such.csv": "Cannot write",
        "csv --output out nothing": "no file or folder nothing",
        "csv --payload": "Only a bag",
        "csv --json": "takes standard output",
        "bagit": "A bag is a folder",
    }.items():
        assert cause in site.run("export", "--format", *arguments.split(), code=2).err
    assert before == (site.files("used"), *map(site.files, "ab"), set(os.listdir(site.root)))


def test_a_full_disk_leaves_no_half_of_an_export(site, monkeypatch):
    def fill_up(self, record):
        if record.size == 0:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Export, "_count", fill_up)
    before = set(os.listdir(site.root))
    assert "No space left" in export(site, "bagit", "--payload", code=4).err
    assert set(os.listdir(site.root)) == before
    (site / "out").write_text("last week's")
    export(site, "sha256sum", code=4)
    assert (site / "out").read_text() == "last week's"
    assert set(os.listdir(site.root)) == before | {"out"}
