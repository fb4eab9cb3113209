"""Promises 11 and 12: SAFE is true."""

from tests.proof.disks import under
from tests.proof.judge import purges
from tests.proof.judge.evidence import stamp
from tests.proof.judge.facts import Complaint
from tests.proof.settings import DAY

LEVELS = ("lost", "damaged", "at_risk", "review", "unsure", "working", "empty", "safe")
CHANGE_KINDS = ("edit", "move", "deletion", "conflict", "stray", "mass", "import")
CHANGE_FIELDS = {"id", "kind", "store", "path", "files"}


def inconsistent(judge, report):
    """The level, the words, the exit code and the list of changes tell one story."""
    level, words = report.level, report.status["verdict"]
    if level not in LEVELS or (level == "safe") != words.startswith("SAFE"):
        yield Complaint("inconsistent", f"the level is `{level}`, and the verdict {words!r}")
    if level == "safe" and report.exit_code:
        yield Complaint("inconsistent", f"SAFE, with exit {report.exit_code}")
    if level in ("lost", "damaged") and report.exit_code != 3:
        yield Complaint("inconsistent", f"the level is `{level}`, with exit {report.exit_code}")
    if report.changes is None:
        return
    for change in report.changes:
        if not change.keys() >= CHANGE_FIELDS or change["kind"] not in CHANGE_KINDS:
            yield Complaint("inconsistent", f"`changes` lists {change}")
    if report.changes and LEVELS.index(level) > LEVELS.index("review"):
        yield Complaint("inconsistent", f"the level is `{level}` while changes wait")
    if level == "review" and not report.changes:
        yield Complaint("inconsistent", "the level is `review`, and no change waits")


def against_safe(judge, report, folders=()):
    """All that auditd has had the chance to know, and that forbids SAFE, of these or of all."""
    evidence = judge.evidence

    def concerns(path):
        return not folders or any(under(path, folder) for folder in folders)

    for (label, path), question in evidence.questions.items():
        if concerns(path):
            yield Complaint("safe-question", f"nobody settled {path} on {label} ({question.kind})")
    for path in filter(concerns, evidence.disputes):
        yield Complaint("safe-question", f"nobody settled the conflict over {path}")
    for store in report.stores("retired"):
        if any(judge.site.settings.fits(store, f"{f}/") or f == "." for f in folders or "."):
            yield from _against_store(judge, report, store, concerns)
    yield from purges.against_safe(judge, report, concerns)
    for path in filter(concerns, report.records):
        reads = {
            s: _last_good_read(judge, s, path, report.data(path)) for s in report.stores("retired")
        }
        proven = [store for store, moment in reads.items() if moment]
        if not judge.enough(report, path, proven):
            yield Complaint("safe-copies", f"{path} has proven copies only on {proven}")
        elif not judge.enough(
            report, path, [s for s in proven if _is_recent(judge.site, reads[s])]
        ):
            yield Complaint("safe-overdue", f"copies of {path} were not read within their cycle")


def _last_good_read(judge, store, path, data):
    for place in ((label, path) for label in judge.labels_of(store)):
        read = judge.evidence.read.get(place)
        moment = judge.evidence.proven.get(place, {}).get(data)
        if moment and judge.evidence.there.get(place, True) and (not read or read.holds(data)):
            return moment
    return None


def is_vouched(judge, store, path, data):
    moment = _last_good_read(judge, store, path, data)
    return bool(moment) and _is_recent(judge.site, moment)


def _is_recent(site, moment, more_seconds=0):
    """Where a wrong clock has left a plausible time, auditd cannot know better."""
    limit = site.settings.longest_gap_seconds + more_seconds
    return site.now - moment.real <= limit or 0 <= site.clock - moment.clock <= limit


def _against_store(judge, report, store, concerns):
    evidence, disk = judge.evidence, judge.site.own[store]
    may_be_away = report.state(store) == "paused" or judge.site.settings.is_removable(store)
    if store in evidence.away and not may_be_away:
        yield Complaint("safe-away", f"{store} did not answer when it was last asked")
    if report.state(store) not in ("paused", "spare") and report.records:
        listings = filter(None, map(evidence.listed.get, judge.labels_of(store)))
        if not any(_is_recent(judge.site, moment, DAY) for moment in listings):
            yield Complaint("safe-unlisted", f"{store} has not been listed within a cycle")
    for (label, path), file in evidence.there.items():
        if label == disk.label and concerns(path):
            yield from _against_copy(judge, report, store, path, file)


def _against_copy(judge, report, store, path, file):
    evidence, disk = judge.evidence, judge.site.own[store]
    place, where, data = (disk.label, path), f"{path} on {store}", report.data(path)
    read, good = evidence.read.get(place), evidence.good.get(place)
    if path not in report.records:
        if file and not evidence.left_out(path, file):
            yield Complaint("safe-unrecorded", f"{where} was seen, and is not recorded")
    elif file is None:
        if good and good.data == data and store in judge.places_for(report, path):
            yield Complaint("safe-evidence", f"{where} was seen to be gone")
    elif evidence.outdated(place, file) and file.data != data and _is_closed(judge, store, path):
        return  # the count of copies judges this
    elif read and not read.holds(data):
        yield Complaint("safe-evidence", f"{where} was read, and is not as recorded")
    elif read and stamp(disk, read) != stamp(disk, file):
        yield Complaint("safe-evidence", f"{where} was seen to have changed, and not read")
    elif place in evidence.unaudited and not file.holds(data):
        yield Complaint("safe-mass", f"{store} is not audited whole after mass damage")


def _is_closed(judge, store, path):
    """auditd may not write this file there."""
    barred = not judge.site.settings.may_hold(store, path)
    return (
        barred or judge.site.own[store].kind == "read_only" or judge.report.state(store) == "paused"
    )


def against_audit(judge, run, report):
    """SAFE after `audit FOLDER` vouches for that folder as it is now."""
    vouches = run.command.name in ("audit", "inventory") and "--store" not in run.command.options
    if not vouches or run.cut_short:
        return
    for store, path in judge.unrecorded(run, report):
        yield Complaint("safe-unrecorded", f"{path} on {store} was named, and never listed")


def against_the_disks(judge):
    """What forbids SAFE after a full round, when auditd has had the chance to see everything."""
    report, site = judge.report, judge.site
    for path, record in report.records.items():
        files = {s: site.own[s].files.get(path) for s in report.stores("retired", "paused")}
        holders = [store for store, file in files.items() if file and file.holds(record.data)]
        # No round reads a paused store.
        paused = [store for store in report.stores() if report.state(store) == "paused"]
        holders += [store for store in paused if record.copies.get(store) == "good"]
        if not judge.enough(report, path, holders):
            yield Complaint("safe-untrue", f"{path} really has good copies only on {holders}")
    for store in report.stores("retired", "paused", "spare"):
        disk = site.own[store]
        for path, file in disk.collection().items():
            if path not in report.records:
                excused = judge.evidence.left_out(path, file)
            else:
                outdated = judge.evidence.outdated((disk.label, path), file)
                excused = outdated and _is_closed(judge, store, path)
            if not (excused or file.holds(report.data(path))):
                yield Complaint("safe-untrue", f"{path} on {store} is really not as recorded")
        for path, record in report.records.items():
            if record.copies.get(store) == "good" and path not in disk.files:
                yield Complaint("safe-untrue", f"{path} on {store} is really gone")


def _has_room(judge, store, record):
    """Beside every copy that it holds or is owed."""
    capacity, records = judge.site.settings.capacity_of(store), judge.report.records.values()
    held = sum(len(r.data or b"") for r in records if store in r.copies or r is record)
    return capacity is None or held <= capacity


def _is_settling(site, store, path):
    file = site.own[store].files.get(path)
    return bool(file) and 0 <= site.clock - file.mtime_ns // 10**9 < site.settings.settle_seconds


def idle(judge, run, report):
    """A whole run leaves no file short of copies that it could have made."""
    site, evidence = judge.site, judge.evidence
    if run.command.name != "run" or run.cut_short or report.level not in ("at_risk", "working"):
        return
    serving = report.stores("retired", "paused", "spare")
    troubled = report.changes or evidence.questions or evidence.imported or evidence.disputes
    if troubled or any(report.state(s) != "online" or site.own[s].full for s in serving):
        return
    for path, record in report.records.items():
        good = [store for store, state in record.copies.items() if state == "good"]
        free = [s for s in serving if site.own[s].kind != "read_only" and s not in good]
        free = [
            s for s in free if s in judge.places_for(report, path) and _has_room(judge, s, record)
        ]
        calls = [call for call in run.calls if call.path == path]
        mishap = any(call.what in ("glitch", "write") for call in calls)
        sources = (site.own[store].files.get(path) for store in good if store in serving)
        if (
            not judge.enough(report, path, good)
            and not mishap
            and not any(_is_settling(site, s, path) for s in free if s in record.copies)
            and any(path not in site.own[store].files for store in free)
            and any(file and file.holds(record.data) for file in sources)
        ):
            yield Complaint("idle", f"{path} lacks a copy that could have been made")
