"""The commands that vouch for some files: what they say is so on the disks."""

import json

from tests.proof.judge import verdict
from tests.proof.judge.facts import Complaint

_ONLY_LOOK = ("ls", "status", "restore")


def wrong(judge, run, report):
    name = run.command.name
    if name in _ONLY_LOOK or (name == "purge" and "--yes" not in run.command.options):
        changed = [c for c in run.calls if c.what in ("write", "erase", "moved_to")]
        if any(not call.path.startswith(".auditd/serial") for call in changed):
            yield Complaint("wrong-disk", f"`{name}` changed a store")
    if name in _CHECKS:
        yield from _CHECKS[name](judge, run, report)


def _named(run, report):
    everything = not run.command.paths
    return {p: r for p, r in report.records.items() if everything or run.command.covers(p)}


def _ls(judge, run, report):
    if run.exit_code != 0 or "--json" not in run.command.options:
        return
    most = int(run.command.options.get("--fewer-than", 10**9))
    good = {p: list(r.copies.values()).count("good") for p, r in _named(run, report).items()}
    said = [(file["path"], file["good_copies"]) for file in json.loads(run.stdout)]
    if sorted(said) != sorted(pair for pair in good.items() if pair[1] < most):
        yield Complaint("inconsistent", f"`ls` gives {said}, and the record {good}")


def _status(judge, run, report):
    if not run.stdout.startswith("{"):
        return
    said, named = json.loads(run.stdout), _named(run, report)
    if said["objects"] != len(named):
        yield Complaint("inconsistent", f"`status` counts {said['objects']} of {len(named)} files")
    if said["level"] == "safe":
        yield from verdict.against_safe(judge, report, run.command.paths)
    elif named and report.level == "safe":
        yield Complaint("inconsistent", f"all is SAFE, and a part of it is `{said['level']}`")


def _restore(judge, run, report):
    named = _named(run, report)
    for path, data in run.outside.items():
        listed = judge.evidence.imported.get(path, ())
        if path not in named or not (data == named[path].data or data in listed):
            yield Complaint("wrong-bytes", f"{path} was given back, and not as it is recorded")
    for path, record in named.items():
        if path in run.outside:
            continue
        if run.exit_code == 0:
            yield Complaint("restore-short", f"exit 0, and {path} was not given back")
        troubled = run.cut_short or any(call.what == "glitch" for call in run.calls)
        for store in () if troubled or path in judge.evidence.imported else record.copies:
            ready = report.state(store) == "online" and judge.recognisable(store)
            if ready and record.copies[store] == "good" and _holds(judge, store, path, record.data):
                yield Complaint("source-overlooked", f"{path} was left out, though {store} has it")


def _holds(judge, store, path, data):
    file = judge.site.own[store].files.get(path)
    return bool(file and file.holds(data))


def _receipt(judge, run, report):
    """A store that is put away counts by its last audit, and the receipt says so."""
    said, named = json.loads(run.stdout), _named(run, report)
    if said["safe"] != (run.exit_code == 0):
        yield Complaint("inconsistent", f"`safe` is {said['safe']}, with exit {run.exit_code}")
    for store, count in said["read_back"].items():
        held = sum(_holds(judge, store, path, record.data) for path, record in named.items())
        if count > held and store not in said["by_last_audit"]:
            yield Complaint("protect-untrue", f"{count} were read back on {store}, of {held}")


def _protect(judge, run, report):
    if run.stdout.startswith("{"):
        yield from _receipt(judge, run, report)
    if run.exit_code != 0:
        return
    for store, path in judge.unrecorded(run, report):
        yield Complaint("protect-untrue", f"{path} on {store} is not recorded")
    for path, record in _named(run, report).items():
        yield from _short(judge, report, path, record.data)


def _short(judge, report, path, data):
    holders = [store for store in report.stores("retired") if _holds(judge, store, path, data)]
    # Nothing is promised of a disk on a shelf but that its last audit is not overdue.
    shelved = (s for s in report.stores() if report.state(s) in ("paused", "away"))
    holders += [s for s in shelved if s not in holders and verdict.is_vouched(judge, s, path, data)]
    if report.data(path) != data or not judge.enough(report, path, holders):
        yield Complaint("protect-untrue", f"exit 0, and {path} is whole only on {holders}")


def _ingest(judge, run, report):
    if run.outside != run.source_left:
        yield Complaint("destroyed", "`ingest` changed its source")
    for call in run.calls:
        taken_in = call.what == "write" and call.file.written == run.source.get(call.path)
        known = judge.report.data(call.path)
        if taken_in and known != call.file.written and (known or _was_wanted(judge, call)):
            yield Complaint("overwritten", f"`ingest` wrote over {call.path} on {call.store}")
    for path, data in run.outside.items() if run.exit_code == 0 else ():
        yield from _short(judge, report, path, data)


def _was_wanted(judge, call):
    old = call.replaced
    if old is None or old.written == call.file.written:
        return False
    return not judge.evidence.left_out(call.path, old)


_CHECKS = {
    "ls": _ls,
    "status": _status,
    "restore": _restore,
    "protect": _protect,
    "ingest": _ingest,
}
