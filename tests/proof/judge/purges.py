"""A purge destroys all that it names, sooner or later, and nothing else."""

from tests.proof.disks import collection_path
from tests.proof.judge.facts import Complaint


def note_order(judge, run, report):
    """From here on these bytes may go. They must, once auditd has taken the order down."""
    evidence = judge.evidence
    for store, remains in run.remains.items():
        for name, file in remains:
            path = collection_path(name)
            if not run.decides(path, "purge"):
                continue
            evidence.may_go[path] = evidence.may_go.get(path, frozenset()) | {file.written}
            ended_now = path in judge.report.records and path not in report.records
            known = path in evidence.versions and not run.cut_short
            # On a store that is away, what has become another file is left to a person.
            away = report.state(store) != "online"
            if away and name == path and file.written not in evidence.versions.get(path, ()):
                continue
            if (ended_now or known) and report.state(store) not in (None, "retired"):
                place = judge.site.own[store].label, path
                evidence.must_go[place] = evidence.must_go.get(place, frozenset()) | {file.inode}
    for path, versions in evidence.versions.items():
        if run.decides(path, "purge"):
            evidence.may_go[path] = evidence.may_go.get(path, frozenset()) | versions
            if path not in report.records and (path in judge.report.records or not run.cut_short):
                evidence.purged[path] = versions


def may_go(judge, run, name, file):
    path = collection_path(name)
    if run.decides(path, "purge"):
        return True
    protected = name == path and file.holds(judge.report.data(path))
    return not protected and not {file.data, file.written}.isdisjoint(
        judge.evidence.may_go.get(path, ())
    )


def wrong_erasure(judge, run, call):
    where, state = f"{call.path} on {call.store}", judge.report.state(call.store)
    if call.disk is not judge.site.own[call.store] or state in ("paused", "retired"):
        yield Complaint(
            "wrong-disk", f"{where} was erased from {call.disk.label}, which is {state}"
        )
    emptying = run.command.name == "quarantine empty" and "--yes" in run.command.options
    if emptying and (call.what == "drop" or call.path != collection_path(call.path)):
        return
    if not all(may_go(judge, run, call.path, file) for file in call.erased):
        yield Complaint("destroyed", f"{where} was erased, and no purge named it")


def against_done(judge, run, report):
    if run.exit_code != 0:
        return
    for store in report.stores("retired"):
        for name, _ in judge.site.own[store].remains():
            if run.decides(collection_path(name), "purge"):
                yield Complaint("purge-left", f"the purge gave exit 0, and {store} has {name}")


def against_safe(judge, report, concerns):
    for store in report.stores("retired"):
        disk = judge.site.own[store]
        for name, file in disk.remains() if judge.evidence.must_go else ():
            path = collection_path(name)
            if concerns(path) and file.inode in judge.evidence.must_go.get((disk.label, path), ()):
                yield Complaint("purge-left", f"{path} was purged, and {store} still has {name}")


def came_back(judge, run, path, new):
    """Only a person who names the file, or brings it in anew, may have it again."""
    named = run.decides(path, "accept") and (
        path in run.command.paths or path in judge.report.records
    )
    brought = run.source.get(path) == new or new in judge.evidence.imported.get(path, ())
    if new in judge.evidence.purged.get(path, ()) and not (named or brought):
        yield Complaint("purged-back", f"{path} was purged, and is recorded again unasked")
