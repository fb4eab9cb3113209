"""What an inventory met that is no fault. Each thing is logged once, and kept for `status`."""

import logging
from collections import Counter, defaultdict

from auditd.catalog.records import Notice, NoticeKind, StoreRecord
from auditd.engine.ledger import Ledger
from auditd.units import counted

MOST_EXAMPLES = 20

# These leave work undone, so they give exit code 4.
UNDONE = {NoticeKind.UNLISTED, NoticeKind.UNREAD, NoticeKind.INCOMPLETE, NoticeKind.UNWRITABLE}
# The next inventory ends these.
UNFINISHED = {NoticeKind.WAITING, NoticeKind.UNRECORDED}

_WORDS = {
    NoticeKind.LINK: ("link", "skipped, never followed"),
    NoticeKind.SPECIAL: ("special file", "skipped"),
    NoticeKind.SYSTEM: ("system folder", "left out"),
    NoticeKind.UNLISTED: ("folder", "could not be listed; check its permissions and its disk"),
    NoticeKind.UNREAD: (
        "new file",
        "could not be read, and so not protected; put a readable file back, or delete it",
    ),
    NoticeKind.WAITING: ("file", "waiting to settle, left for the next inventory"),
    NoticeKind.UNRECORDED: ("new file", "not recorded yet, left for `auditd inventory`"),
    NoticeKind.TWIN: ("name", "in two Unicode forms, kept as two objects"),
}


def describe(notice: Notice, most: int = 3) -> str:
    if notice.kind is NoticeKind.INCOMPLETE:
        return f"the last inventory is incomplete: {notice.examples[0]}"
    if notice.kind is NoticeKind.UNWRITABLE:
        return f"it takes no writes: {notice.examples[0]}"
    noun, verdict = _WORDS[notice.kind]
    names = ", ".join(notice.examples[:most]) + (" and more" if notice.count > most else "")
    return f"{counted(notice.count, noun)} {verdict}" + (f": {names}" if notice.examples else "")


class NoticeBoard:
    def __init__(self, store: StoreRecord) -> None:
        self._store = store
        self._counts: Counter[NoticeKind] = Counter()
        self._examples: defaultdict[NoticeKind, list[str]] = defaultdict(list)

    def note(self, kind: NoticeKind, example: str) -> None:
        self._counts[kind] += 1
        if len(self._examples[kind]) < MOST_EXAMPLES:
            self._examples[kind].append(example)

    def add(self, kind: NoticeKind, count: int) -> None:
        self._counts[kind] += count

    def post(self, ledger: Ledger) -> None:
        """Replaces the notices of the store's last inventory."""
        store, known = self._store, set(ledger.tx.notices.all())
        lasting = {NoticeKind.UNWRITABLE, NoticeKind.TWIN}
        ledger.tx.notices.clear(store.id, set(NoticeKind) - lasting)
        for kind, count in (+self._counts).items():
            notice = Notice(store.id, kind, count, tuple(self._examples[kind]))
            ledger.tx.notices.put(notice)
            if notice not in known or kind in UNDONE or kind is NoticeKind.WAITING:
                level = logging.WARNING if kind in UNDONE | lasting else logging.INFO
                ledger.say(level, kind, f"{store.name}: {describe(notice, MOST_EXAMPLES)}.")
