from contextlib import closing
from xml.etree import ElementTree

from auditd.catalog.database import Catalog
from auditd.catalog.records import Fate, Outcome
from auditd.engine.ledger import Ledger
from auditd.formats.premis import NAMESPACE

NS = {"": NAMESPACE}
LIFE = [
    ("ingest", {"source": "/media/donor", "lists": ["bag.md5"]}, "ingestion", "person/ada"),
    ("protect", {}, "validation", "person/ada"),
    ("accept", {"rule": "accept"}, "metadata modification", "software/auditd"),
    ("move", {"old_path": "x", "new_path": "y", "rule": "r"}, "filename change", "software/auditd"),
    ("give_back", {"to": "/out"}, "dissemination", "person/ada"),
    ("retire", {}, "deaccession", "person/ada"),
    ("purge", {"reason": "A <court> order", "old_sha256": None}, "deaccession", "person/ada"),
    ("erase", {"files": 2, "bytes": 16}, "deletion", "person/ada"),
]


def test_a_purged_object_keeps_its_history(bare):
    bare.run("init", "a")
    bare.run("inventory")
    with closing(Catalog.open(str(bare / "catalog.db"))) as catalog, catalog.write() as tx:
        ledger = Ledger(tx, 2e9)
        purged, retired = ledger.own([tx.objects.find(p) for p in (b"letters/1901.txt", b"empty")])
        for n, (action, detail, *_) in enumerate(LIFE):
            tx.events.add(2e9 + n, "ada", action, 1, purged, **detail)
        ledger.end_version(purged, Fate.PURGED, Outcome.PURGED)
        ledger.end_version(retired, Fate.RETIRED, Outcome.RETIRED)
        purged.sha256 = None
        ledger.flush()

    def export(*paths, kind="premis", code=0):
        return bare.json("export", "--format", kind, "--output", "out", *paths, code=code)

    assert export()["objects"] == export(".", "letters")["objects"] == 3
    assert export(kind="csv")["objects"] == 2
    assert "was retired" in export("empty", code=2)["error"]
    for paths in (["letters"], ["letters/1901.txt", "letters/"]):
        assert export(*paths)["objects"] == 1
    told = [
        tuple(
            event.findtext(f".//{t}", None, NS)
            for t in ("eventType", "linkingAgentIdentifierValue")
        )
        for event in ElementTree.parse(bare / "out").iterfind("event", NS)
    ]
    assert told == [step[2:] for step in LIFE]
    assert all(text in (bare / "out").read_text() for text in ("bag.md5", "A &lt;court&gt; order"))
