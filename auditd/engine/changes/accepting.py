"""Accepting an edit or a move, and settling a conflict. Only a person may."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from auditd.catalog.records import (
    Activity,
    CopyState,
    Fate,
    Leftover,
    Outcome,
    Question,
    Record,
    StoreRecord,
)
from auditd.catalog.tables import Ending
from auditd.engine import rules
from auditd.engine.context import Engine, no_repairs
from auditd.engine.fleet import check_others, probe, raise_serial, send_serial, settle_claims
from auditd.engine.inventory import release_move, undecided_moves
from auditd.engine.ledger import Ledger, writing
from auditd.engine.paths import select
from auditd.engine.placement import Placer
from auditd.engine.tasks import Check, CheckCopies, Finding, Found, HashBeginning
from auditd.engine.verify import Ask, Reader, judge, rewritten
from auditd.errors import BadInput, NotDone
from auditd.names import shell_word, shown, to_text
from auditd.stores.base import StoreError

ACCEPTED = Ending(Outcome.ACCEPTED)
MOST_NAMES = 1000


@dataclass(slots=True)
class Accepted:
    """Counts of objects, and the first of their paths."""

    changes: int = 0
    moves: int = 0
    unchanged: int = 0
    left_out: int = 0
    accepted_paths: list[bytes] = field(default_factory=list)
    left_out_paths: dict[bytes, str] = field(default_factory=dict)  # with the reason
    strays: int = 0  # those among `changes` that are now protected


def reachable(engine: Engine, name: str) -> StoreRecord:
    engine.store(name)
    probe(engine, [name])
    store = engine.store(name)
    if not engine.usable(store):
        why = f": {store.problem}" if store.problem else ""
        raise NotDone(f"{name} is {store.state}{why}. Nothing was changed.")
    return store


@contextmanager
def deciding(engine: Engine) -> Iterator[None]:
    """Holds repairs off, and first lets the stores know that this catalog has decided more."""
    with no_repairs(engine):
        with engine.catalog.write() as tx:
            raise_serial(tx)
        if stores := list(filter(engine.writable, engine.online())):
            engine.each(lambda store: send_serial(engine, store), stores)
        yield


def accept(engine: Engine, paths: Sequence[bytes], source: str, dry_run: bool = False) -> Accepted:
    selection = select(engine, paths, strays=True)
    acceptor = Acceptor(engine, reachable(engine, source))
    try:
        with no_repairs(engine) if dry_run else deciding(engine):
            settle_claims(engine, acceptor.store)
            # Named files are read before anything changes, so that a wrong name changes nothing.
            named = acceptor.read_named(sorted(selection.files))
            for ids in selection.pages(engine):
                acceptor.take(ids, named, selection.files, dry_run)
            for ids in selection.pages(engine, retired=True):
                acceptor.take_strays(ids, selection.files, dry_run)
    except StoreError as error:
        raise NotDone(f"{source} could not be read: {error}. Try again.") from error
    return acceptor.total


_Read = tuple[Record, Ask, Finding]


class Acceptor:
    def __init__(self, engine: Engine, store: StoreRecord, by_rule: bool = False) -> None:
        self.engine = engine
        self.store = store
        self.total = Accepted()
        self._by_rule = by_rule

    def take(
        self, ids: list[int], named: dict[int, _Read], files: Container[int], dry_run: bool
    ) -> None:
        """Those in `files` were named one by one, and `named` is what was read of them."""
        in_folders = self.read_in_question([i for i in ids if i not in files])
        cut = [self.is_cut_short(record, finding) for record, _, finding in in_folders]
        with writing(self.engine, dry_run) as ledger:
            self.take_moves(ledger, ids)
            for _, ask, finding in (named[i] for i in ids if i in named):
                self.take_content(ledger, ask, finding)
            for (record, ask, finding), is_cut in zip(in_folders, cut, strict=True):
                if is_cut is None and self._by_rule:
                    self._leave_out(record, "perhaps cut short")
                else:
                    self.take_unless_suspect(ledger, ask, finding, bool(is_cut))

    def take_strays(self, ids: list[int], files: Container[int], dry_run: bool) -> None:
        engine, store, taken = self.engine, self.store, []
        found = self._read_strays(ids)
        with writing(engine, dry_run) as ledger:
            for record in ledger.load(ids):
                if record.questions.get(store.id) is not Question.STRAY:
                    continue
                if record.ending is Fate.PURGED and record.id not in files:
                    self._leave_out(record, "purged")
                    continue
                if why := self._renew_stray(record, found.get(record.id), files):
                    self._leave_out(record, why)
                    continue
                stray = record.leftovers[store.id]
                self._log(ledger, "accept", record, new_sha256=stray.sha256 and stray.sha256.hex())
                ledger.begin_again(record, stray.sha256, stray.size or 0)
                record.origin_id = store.id
                Placer(engine, ledger.stores).place(ledger, record)
                self.total.changes += 1
                self.total.strays += 1
                self._note(record)
                taken.append(record.id)
        if taken and not dry_run:
            check_others(engine, None, taken)

    def _read_strays(self, ids: list[int]) -> dict[int, Finding]:
        store = self.store
        strays = [r for r in self._load(ids) if r.questions.get(store.id) is Question.STRAY]
        if not strays:
            return {}
        checks = tuple(Check(r.leftovers[store.id].name or r.path, b"?") for r in strays)
        task = CheckCopies(store.name, self.engine.identity(store), checks)
        return dict(zip((r.id for r in strays), self.engine.executor.run(task), strict=False))

    def _renew_stray(
        self, record: Record, finding: Finding | None, files: Container[int]
    ) -> str | None:
        """Strays are not audited, so what was last seen may be gone. Gives why it is not taken."""
        seen = record.leftovers[self.store.id]
        if finding and finding.seen is Found.COLD:
            return None
        if not (finding and finding.seen is Found.READ and finding.entry) or finding.first_read:
            return "not there" if finding and finding.seen is Found.ABSENT else "unreadable"
        other = seen.sha256 not in (None, finding.sha256)
        if other and record.id not in files and not rewritten(seen.as_copy(), finding.entry):
            return "corrupt"
        record.leftovers[self.store.id] = Leftover(seen.name, *finding.entry.stamp, finding.sha256)
        return None

    def _log(self, ledger: Ledger, action: str, record: Record, **detail: object) -> None:
        actor = "auditd" if self._by_rule else self.engine.actor
        detail |= {"rule": 'on_change = "accept"'} if self._by_rule else {}
        ledger.tx.events.add(ledger.now, actor, action, self.store.id, record, **detail)

    def read_named(self, ids: list[int]) -> dict[int, _Read]:
        found = {}
        for start in range(0, len(ids), 1000):
            records = [
                r
                for r in self._load(ids[start : start + 1000])
                if not (r.retired or self._moved(r))
            ]
            for record, ask, finding in self._read(records):
                _refuse_unless_whole(ask, finding, self.store)
                self._refuse_if_decayed(record, finding)
                found[record.id] = record, ask, finding
        return found

    def read_in_question(self, ids: list[int]) -> list[_Read]:
        """Naming a folder accepts what this store has changed there, and its side of conflicts."""
        wanted = []
        for record in self._load(ids):
            copy = record.copies.get(self.store.id)
            if copy is None or self._moved(record):
                continue
            if self.store.id in record.questions or record.disputed:
                wanted.append(record)
            elif copy.state is CopyState.CORRUPT:
                self._leave_out(record, "corrupt")
        return self._read(wanted)

    def _load(self, ids: list[int]) -> list[Record]:
        with self.engine.catalog.read() as tx:
            return list(tx.objects.load(ids).values())

    def _moved(self, record: Record) -> bool:
        return record.questions.get(self.store.id) is Question.MOVE

    def _read(self, records: list[Record]) -> list[_Read]:
        by_id = {record.id: record for record in records}
        with self.engine.catalog.read() as tx:
            targets = tx.copies.targets(self.store.id, list(by_id)) if by_id else []
        # With no challenge and an impossible digest, each is read twice and hashed in full.
        asks = [Ask.of(target._replace(challenge=None, sha256=b"?")) for target in targets]
        batches = Reader(self.engine, self.store, Activity.EXTRA).read([asks])
        return [
            (by_id[ask.target.object_id], ask, f) for batch in batches for ask, f in batch.found
        ]

    def _refuse_if_decayed(self, record: Record, finding: Finding) -> None:
        """A person who answers a question means the bytes that it was about."""
        known, copy = record.digest_on(self.store.id), record.copies.get(self.store.id)
        if not (record.questions and copy and finding.entry) or known in (None, finding.sha256):
            return
        if not rewritten(copy, finding.entry):
            raise NotDone(
                f"{shown(record.path)} has decayed on {self.store.name} since it was last read. "
                f"Nothing was changed. Run `auditd audit {shell_word(record.path)}`."
            )

    def is_cut_short(self, record: Record, finding: Finding) -> bool | None:
        """Whether the bytes are only the beginning of what another store holds. None if unknown."""
        size = finding.entry.size if finding.entry else 0
        if not size or finding.sha256 == record.sha256:
            return False
        for other in self.engine.stores():
            copy = record.copies.get(other.id)
            rival = copy and (copy.state is CopyState.GOOD or copy.state is CopyState.CONFLICT)
            if not (copy and rival) or other.id == self.store.id or (copy.size or 0) <= size:
                continue
            beginning = None
            if self.engine.usable(other):
                name, identity = record.name_on(other.id), self.engine.identity(other)
                with suppress(StoreError):
                    beginning = self.engine.executor.run(
                        HashBeginning(other.name, identity, name, size)
                    )
            if beginning is not None or copy.state is CopyState.CONFLICT:
                return beginning in (None, finding.sha256)
        return None if size < record.size else False

    def take_unless_suspect(self, ledger: Ledger, ask: Ask, finding: Finding, cut: bool) -> None:
        for record in ledger.load([ask.target.object_id]):
            if finding.seen is not Found.READ or finding.first_read or finding.entry is None:
                there = finding.seen is not Found.ABSENT
                self._leave_out(record, "unreadable" if there else "not there")
                continue
            judge(ledger, record, self.store.id, ask.name, finding)
            if cut:
                ledger.note_fate(record, finding.sha256, finding.entry.size, Fate.CUT)
            outdated = record.copies[self.store.id].state is CopyState.PENDING
            if why := rules.suspicion(record, self.store.id) or (outdated and "an older version"):
                self._leave_out(record, why)
            else:
                self.take_content(ledger, ask, finding)

    def _leave_out(self, record: Record, why: str) -> None:
        self.total.left_out += 1
        if len(self.total.left_out_paths) < MOST_NAMES:
            self.total.left_out_paths[record.path] = why

    def _note(self, record: Record) -> None:
        if len(self.total.accepted_paths) < MOST_NAMES:
            self.total.accepted_paths.append(record.path)

    def take_content(self, ledger: Ledger, ask: Ask, finding: Finding) -> None:
        engine, store = self.engine, self.store
        for record in ledger.load([ask.target.object_id]):
            old, new = record.sha256, finding.sha256
            if record.retired or finding.entry is None:
                continue
            overruled = old != new or bool(finding.failed)
            if not overruled and set(record.questions.values()) <= {Question.MOVE}:
                self.total.unchanged += 1
                judge(ledger, record, store.id, ask.name, finding)
                continue
            self.total.changes += 1
            self._note(record)
            digests = {
                "old_sha256": old and old.hex(),
                "old_size": record.size,
                "new_sha256": new and new.hex(),
            }
            self._log(ledger, "accept", record, **digests)
            placer = Placer(engine, ledger.stores)
            moves = {i: q for i, q in record.questions.items() if q is Question.MOVE}
            ledger.overrule(record)
            if overruled:
                ledger.retire_digests(record, engine.actor)
                # What another store has moved is then an older version, and a file of its own.
                for moved in ledger.own(ledger.tx.objects.moved_from([record.id])):
                    release_move(ledger, placer, record, moved)
            else:
                record.questions |= moves
            if old not in (None, new):
                ledger.note_fate(record, old, record.size, Fate.EDITED)
            ledger.end_loss(record, Outcome.ACCEPTED)
            ledger.set_version(record, new, finding.entry.size)
            record.unsettled, record.origin_id = False, store.id if overruled else record.origin_id
            ledger.derive(record, ACCEPTED)
            judge(ledger, record, store.id, ask.name, finding, ACCEPTED)
            if record.moved_from is None:
                placer.place(ledger, record)

    def take_moves(self, ledger: Ledger, ids: list[int]) -> None:
        placer = Placer(self.engine, ledger.stores)
        for old, new in undecided_moves(ledger, ids):
            if not self._moved(old):
                continue
            self.total.moves += 1
            self._note(old)
            paths = {"old_path": to_text(old.path), "new_path": to_text(new.path)}
            for record in (old, new):
                self._log(ledger, "move", record, **paths)
            ledger.end_version(old, Fate.MOVED, Outcome.MOVED)
            new.moved_from, new.origin_id = None, old.origin_id
            placer.place(ledger, new, prefer=old.leftovers)


def retire_digests(engine: Engine, ledger: Ledger, record: Record) -> None:
    ledger.retire_digests(record, engine.actor)


def _refuse_unless_whole(ask: Ask, finding: Finding, store: StoreRecord) -> None:
    path = ask.target.path
    if finding.seen is Found.ABSENT:
        raise BadInput(
            f"{store.name} has no {shown(path)} to accept. If it was moved, run `auditd inventory` "
            f"first; if it was deleted on purpose, run `auditd retire {shell_word(path)}`."
        )
    if finding.seen is not Found.READ or finding.first_read:
        why = finding.detail or finding.first_read or "it is in cold storage"
        raise NotDone(f"{shown(path)} could not be read steadily from {store.name}: {why}.")
