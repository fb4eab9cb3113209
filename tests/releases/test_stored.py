"""What a release stored opens whole, and its keeper can carry on."""

import pytest

from tests.cli.site import Site
from tests.postgres_server import shared_server
from tests.releases.asking import ask, lacking
from tests.releases.life import lose_catalog
from tests.releases.pinned import BACKENDS
from tests.releases.stored import digests, new_database, use_catalog

# Worked out from the date, the site's folder, chance or today's wording, and not stored.
PASSING = {
    "status": {"at", "verdict", "advice", "url", "overdue", "next_segment_at", "spend"},
    "report": {"until", "made_at", "overdue", "limits"},
    "repair": {"source"},
}
# A restore has every store probed anew, and holds every changed copy for a person.
RESET_BY_A_RESTORE = {"probed_at", "hold"}


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site").mkdir()
    return Site(tmp_path / "site")


def move_to_postgresql(site):
    url = new_database()
    use_catalog(site, (site / "auditd.toml").read_text(), url)
    return url


@pytest.mark.parametrize("backend", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def test_a_catalog_opens_whole_and_work_goes_on(release, site, backend):
    release.unpack_site(backend, site.root)
    if backend == "postgresql":
        dump = (release.folder / "postgresql/catalog.sql").read_text()
        shared_server().execute(dump, move_to_postgresql(site))
    assert_nothing_is_lost(site, release.read(f"{backend}/answers.json"))
    carry_on(site, release.read("sequel.json"))


def test_a_snapshot_restores_whole(release, site):
    assert_restores_whole(release, site, "sqlite", "sqlite")


@pytest.mark.slow
@pytest.mark.parametrize("restored_on", BACKENDS)
@pytest.mark.parametrize("written_on", BACKENDS)
def test_work_goes_on_after_a_restore(release, site, written_on, restored_on):
    assert_restores_whole(release, site, written_on, restored_on)
    carry_on(site, release.read("sequel.json"))


def assert_restores_whole(release, site, written_on, restored_on):
    release.unpack_site(written_on, site.root)
    lose_catalog(site)
    if restored_on == "postgresql":
        move_to_postgresql(site)
    assert not site.json("catalog", "restore", "--from", "b")["skipped"]
    answers = release.read(f"{written_on}/answers.json")
    assert_nothing_is_lost(site, without(answers, RESET_BY_A_RESTORE))


def assert_nothing_is_lost(site, answers):
    lost = []
    for answer in answers:
        arguments = answer["arguments"]
        released = without(answer["json"], PASSING.get(arguments[0], ()))
        lost += lacking(released, ask(site, *arguments)[1], f"{arguments} $")
    assert not lost, "\n".join(lost)
    site.run("catalog", "check")
    site.run("status", code=3)


def without(value, keys):
    if isinstance(value, dict):
        return {key: without(item, keys) for key, item in value.items() if key not in keys}
    return [without(item, keys) for item in value] if isinstance(value, list) else value


def carry_on(site, sequel):
    def undecided():
        files = {store: site.files(store) for store in sequel["stores"]}
        return {(s, path): files[s].get(path) for s in files for path in sequel["undecided"]}

    def quarantined():
        return {path: path.read_bytes() for path in quarantine_files(site)}

    before, kept, faults = undecided(), quarantined(), site.json("faults")
    unwanted = f"{sequel['retired_folder']}/later.txt"
    site.put("a", {unwanted: b"Put in a retired folder"})
    site.run("run", "--once", code=3)
    assert undecided() == before, "auditd decided what it had left to a person"

    for decision in sequel["decisions"]:
        site.run(*decision)
    for work in (["inventory"], ["repair"], ["audit", "--all"]):
        assert ask(site, *work)[0] in (0, 3, 4)
    assert site.json("status")["verdict"].startswith("SAFE")
    assert site.json("faults", "--open") == []
    assert {fault["id"] for fault in faults} <= {fault["id"] for fault in site.json("faults")}

    for store in sequel["stores"]:
        assert sequel["settled"].items() <= digests(site.files(store)).items(), store
    assert not [path for path in sequel["not_brought_back"] if (site / path).exists()]
    assert not (site / "b" / unwanted).exists(), "a retired folder is protected again"
    assert kept.items() <= quarantined().items()
    assert_recovers(site, site.json("quarantine", "list")[0])


def quarantine_files(site):
    return [path for path in site.root.glob("*/.auditd/quarantine/**/*") if path.is_file()]


def assert_recovers(site, kept):
    which = ["--store", kept["store"], "--batch", kept["batch"]]
    site.run("quarantine", "recover", kept["path"], *which, "--to", "recovered")
    assert (site / "recovered").read_bytes() == (site / kept["store"] / kept["name"]).read_bytes()
