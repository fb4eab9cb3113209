"""Promises 6 and 12: the record changes only as a person has decided."""

from tests.proof.judge.evidence import stamp
from tests.proof.judge.facts import Complaint


def changed(judge, run, report):
    before = judge.report
    for path in sorted(before.records.keys() | report.records.keys()):
        old, new = before.data(path), report.data(path)
        if path not in report.records:
            yield from _ended(judge, run, path)
        elif old == new:
            continue
        elif run.decides(path, "accept"):
            yield from _accepted(judge, run, path, old, new)
        elif old is None:
            yield from _begun(judge, run, path, new)
        elif new is not None or not _may_be_disputed(judge, path):
            yield Complaint("record", f"the digest of {path} changed, and nobody accepted that")


def _may_be_disputed(judge, path):
    """Until auditd has spread a file, the store that it read first has no better claim."""
    return path not in judge.spread


def _ended(judge, run, path):
    if run.decides(path, "retire") or (run.command.name == "import" and path in run.listed):
        return
    data, evidence = judge.report.data(path), judge.evidence
    held = {place: file.data for place, file in evidence.there.items() if file}
    held |= {place: data for place, proven in evidence.proven.items() if data in proven}
    twins = {other for (_, other), content in held.items() if content == data and other != path}
    # A file that is moved with rot in it is still that file.
    twins |= {p for (_, p), file in evidence.there.items() if file and file.written == data} - {
        path
    }
    twins |= {p for p, other in judge.report.records.items() if other.data == data} - {path}
    seen_gone = any("missing" in kinds for (_, p), kinds in evidence.harm.items() if p == path)
    if seen_gone and twins:
        if any(run.decides(each, "accept") for each in (path, *twins)):
            return
        if path not in judge.spread or len(judge.report.records[path].copies) == 1:
            return  # the new path of a move that was taken back
    yield Complaint("record", f"{path} is no longer recorded, and nobody asked for that")


def _begun(judge, run, path, new):
    evidence = judge.evidence
    if new in evidence.imported.get(path, ()) or run.decides(path, "retire"):
        return
    # A recorded file that rotted and was then moved is owed its recorded bytes.
    files = (disk.files.get(path) for disk in judge.site.own.values())
    moved = any(file and file.written == new for file in files)
    if moved and any(new == each.data for each in judge.report.records.values()):
        return
    if not any(new in proven for (_, p), proven in evidence.proven.items() if p == path):
        yield Complaint("record", f"{path} is recorded with bytes that were never read there")
    elif path in judge.disputed_before and path in evidence.disputes:
        yield Complaint("settled-unasked", f"the conflict over {path} was settled by no person")


def _accepted(judge, run, path, old, new):
    site, evidence = judge.site, judge.evidence
    source = run.command.options.get("--from")
    holders = [
        (disk, disk.files[path])
        for store, disk in site.own.items()
        if source in (None, store) and path in disk.files and disk.files[path].data == new
    ]
    if not holders:
        yield Complaint("record", f"{path} was accepted with bytes that {source} does not hold")
    elif path not in run.command.paths and old is not None:
        known_rot = (path, new) in evidence.rotten
        if known_rot or all(_is_plain_rot(evidence, path, old, *each) for each in holders):
            yield Complaint("rot-accepted", f"a folder's accept took up the rot in {path}")
        elif old.startswith(new):
            yield Complaint("rot-accepted", f"a folder's accept took {path} emptied or cut short")


def _is_plain_rot(evidence, path, recorded, disk, file):
    good = evidence.good.get((disk.label, path))
    same = good and stamp(disk, good) == stamp(disk, file) and good.inode == file.inode
    return same and file.written == recorded and not evidence.restored


def stores_changed(judge, run, report):
    command, before = run.command, judge.report
    for store in before.stores():
        states = before.state(store), report.state(store)
        by_person = states[0] != states[1] and {"paused", "retired"}.intersection(states)
        if by_person and not (command.name.startswith("store ") and store in command.paths):
            yield Complaint("record", f"{store} went from {states[0]} to {states[1]} unasked")
    if command.name == "store retire" and run.exit_code == 0 and "--force" not in command.options:
        yield from _last_copies(judge, command.paths[0])


def _last_copies(judge, store):
    if judge.report.state(store) not in ("online", "paused"):
        return
    others = [s for s in judge.report.stores("retired") if s != store]
    labels = {label for other in others for label in judge.labels_of(other)}
    proven = judge.evidence.proven.items()
    elsewhere = {data for (label, _), contents in proven if label in labels for data in contents}
    for path, record in judge.report.records.items():
        if record.copies.get(store) == "good" and record.data not in elsewhere:
            yield Complaint("last-copy", f"{store} was retired with the only copy of {path}")
