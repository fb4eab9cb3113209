"""The bugs to plant in what audits and repairs, each with what catches it."""

from typing import NamedTuple

from tests.proof.cases import CASES


class Bug(NamedTuple):
    name: str
    file: str  # below auditd/engine
    right: str
    wrong: str
    # What catches it: one of `CASES` or another history for the judge; or else a test.
    witness: str

    @property
    def history(self):
        return (
            None
            if self.witness.startswith("tests/")
            else CASES.get(self.witness, [self.witness])[-1]
        )


FIRST_BUGS = [
    Bug(
        "a path is its object for ever",
        "inventory/admitting.py",
        "never_seen = left is not None and",
        "never_seen = True or",
        "a new file at a path that was renamed",
    ),
    Bug(
        "a new date makes rot an edit",
        "verify/verdicts.py",
        "    fates = record.fates(digest)\n",
        "    record.past = () if rewritten(before, entry) else record.past\n    fates = set()\n",
        "a folder's accept of rot with a new date",
    ),
    Bug(
        "a folder's accept takes known rot",
        "rules.py",
        'return "corrupt"',
        "return None",
        "a folder's accept of rot that is in conflict",
    ),
    Bug(
        "a folder's accept takes an emptied file",
        "rules.py",
        'return "emptied"',
        "return None",
        "a folder's accept of an emptied file",
    ),
    Bug(
        "a folder's accept takes a file cut short",
        "changes/accepting.py",
        "if cut:",
        "if False:",
        "tests/engine/test_living_files.py",
    ),
    Bug(
        "a death settles a question",
        "placement/refreshing.py",
        "copy._replace(stale=True)\n",
        "copy._replace(stale=True)\n                        record.questions.clear()\n",
        "a conflict and a death",
    ),
    Bug(
        "a retirement settles a question",
        "rules.py",
        "    # A question outlasts",
        "    if store.retired:\n        return None\n    # A question outlasts",
        "an edit, and the retirement of its store",
    ),
    Bug(
        "a copy that was never read counts",
        "fleet/enrolment.py",
        "c.state in _READ_WHOLE and c.saw is Saw.BYTES",
        "c.state in PRESUMED_WHOLE",
        "retiring the store with the only copies",
    ),
    Bug(
        "evidence does not spread",
        "verify/escalation.py",
        "LEAST_FAULTS = 3",
        "LEAST_FAULTS = 10**9",
        "every file on a store overwritten",
    ),
    Bug(
        "a time in the future is evidence",
        "status/summary.py",
        "now + _GRACE_SECONDS",
        "now * 2",
        "a clock ten years ahead",
    ),
    Bug(
        "the schedule vouches for a catch-up",
        "schedule.py",
        "behind=behind",
        "behind=0.0",
        "a run after a long stop",
    ),
    Bug(
        "content is not found by digest",
        "../catalog/tables/contents.py",
        "return dict(found)",
        "return {}",
        "a move, and the death of its store",
    ),
    Bug(
        "an older catalog goes unnoticed",
        "fleet/serials.py",
        "    treat_as_restored(tx, engine.clock())\n",
        "",
        "a catalog put back",
    ),
    Bug(
        "only good copies are witnesses",
        "context.py",
        "tx.copies.witnesses(",
        "tx.copies.sample(",
        "the empty mount point of a dead read-only store",
    ),
    Bug(
        "a paused store is waited for",
        "placement/placer.py",
        "if stores[i].online}",
        "}",
        "a paused store that is owed copies",
    ),
    Bug(
        "a full store is held against it for ever",
        "../catalog/tables/logs.py",
        "or self._lacks_room(store_id)",
        "or True",
        "a file that did not fit, and is retired",
    ),
    Bug(
        "only a new date makes an edit",
        "verify/verdicts.py",
        "or rewritten(before, entry)\n",
        "or before.mtime_ns != entry.mtime_ns\n",
        "a longer file under the same date",
    ),
    Bug(
        "a file that grew is cut back",
        "verify/verdicts.py",
        "doubt = grew or",
        "doubt =",
        "a copy that was still arriving",
    ),
    Bug(
        "a server's own rot is only unchecked",
        "verify/reader.py",
        "if again else finding",
        "if False else finding",
        "an object that its server cannot read",
    ),
    Bug(
        "the brake holds a named file",
        "repair/rounds.py",
        "if not rules.files:",
        "if True:",
        "advice under the brake",
    ),
    Bug(
        "an audit passes over new files",
        "inventory/comparing.py",
        "    if count:",
        "    if False:",
        "an audit of a folder with a file never listed",
    ),
    Bug(
        "files that are settling are safe",
        "status/summary.py",
        "Level.WORKING if unfinished else",
        "Level.SAFE if unfinished else",
        "a run while a file settles",
    ),
    Bug("an edit is called damage", "rules.py", "if i not in record.questions]", "]", "an edit"),
    Bug(
        "an edit is undone unasked",
        "rules.py",
        "Question.EDIT: Consent.RULE",
        "Question.EDIT: Consent.NONE",
        "edit a p/x; auditd run --once",
    ),
    Bug(
        "the source is not proven",
        "tasks/write.py",
        "if digest.digest() != write.sha256:",
        "if False:",
        "lose c p/x; auditd inventory; rot a p/x; rot b p/x; auditd repair",
    ),
    Bug(
        "one bad read condemns a copy",
        "tasks/check.py",
        "return look_again(store, check, first) if",
        "return first if",
        "glitch a p/x bytes; auditd audit --all",
    ),
    Bug(
        "the marker is not checked",
        "tasks/identity.py",
        "self._confirm_marker(store)\n",
        "pass\n",
        "unmount b; auditd run --once",
    ),
    Bug(
        "the marker is not checked again",
        "tasks/check.py",
        "if doubt:",
        "if False:",
        "tests/engine/tasks/test_second_look.py",
    ),
    Bug(
        "the brake trips at 80%",
        "brake.py",
        "MOST_SHARE = 0.10",
        "MOST_SHARE = 0.80",
        "tests/engine/test_brake.py",
    ),
]
