"""What waits for a person. Like files are one change, and each comes with what settles it."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from auditd.catalog.records import DAMAGED, CopyState, FaultKind, Question, Record, StoreRecord
from auditd.catalog.tables import FaultFilter, Transaction
from auditd.engine import brake, rules
from auditd.engine.context import Engine
from auditd.engine.inventory import common_move
from auditd.names import shell_word, shown
from auditd.units import counted

# Beyond this many, the moves on a store are one change.
MOST_MOVES = 20


class Kind(StrEnum):
    EDIT = "edit"
    MOVE = "move"
    DELETION = "deletion"
    CONFLICT = "conflict"
    STRAY = "stray"
    MASS = "mass"
    IMPORT = "import"


KINDS = {
    Question.EDIT: Kind.EDIT,
    Question.DOUBT: Kind.EDIT,
    Question.VERSION: Kind.EDIT,
    Question.MOVE: Kind.MOVE,
    Question.CONFLICT: Kind.CONFLICT,
    Question.IMPORT: Kind.IMPORT,
}


class Step(NamedTuple):
    purpose: str
    command: str

    def __str__(self) -> str:
        return f"{self.purpose} with `{self.command}`"


@dataclass(frozen=True, slots=True)
class Change:
    id: str  # the same for as long as it waits
    kind: Kind
    store: str | None
    path: bytes  # its one file, or the folder that holds them all; empty for the root
    files: int
    summary: str
    steps: list[Step]

    def __str__(self) -> str:
        return f"{self.summary} {sentence(self.steps)}"


def sentence(steps: list[Step]) -> str:
    text = ", or ".join(map(str, steps))
    return f"{text[:1].upper()}{text[1:]}."


def steps_for(
    engine: Engine, record: Record, store: StoreRecord, stores: rules.Stores
) -> list[Step]:
    """The ways to settle one copy's question that work as things stand."""
    word, question, steps = shell_word(record.path), record.questions[store.id], []
    if question is Question.MOVE:
        keep = [Step("keep the move", _accept(word, store))] if engine.usable(store) else []
        return [*keep, Step("keep both paths", f"auditd repair {word}")]
    sides = (
        [i for i, q in record.questions.items() if q is question] if record.sha256 is None else []
    )
    for side in (stores[i] for i in sorted(sides or [store.id])):
        why = rules.suspicion(record, side.id)
        # Where the record itself may be what is wrong, corrupt bytes may be the right ones.
        fit = why in _A_PERSON_MAY_MEAN or (why == "corrupt" and question in _OF_THE_RECORD)
        if fit and engine.usable(side):
            steps.append(Step(f"keep what {side.name} holds", _accept(word, side)))
    good = [stores[i] for i, copy in record.copies.items() if copy.state is CopyState.GOOD]
    good = [other for other in good if engine.usable(other)]
    undoable = rules.may_write(record, store.id, rules.Consent.FILE) and _can_write(engine, store)
    if undoable and (good or question is Question.VERSION):
        steps.append(Step("undo it", f"auditd repair {word}"))
    elif good:
        steps.append(Step("keep the recorded content", _accept(word, good[0])))
    return steps or [
        Step("bring back a store that holds it, or give it up", f"auditd retire {word}")
    ]


_A_PERSON_MAY_MEAN = (None, "emptied", "cut short")
_OF_THE_RECORD = (Question.IMPORT, Question.VERSION)


def _accept(word: str, store: StoreRecord) -> str:
    return f"auditd accept {word} --from {store.name}"


def _can_write(engine: Engine, store: StoreRecord) -> bool:
    return engine.usable(store) and engine.writable(store)


@dataclass(slots=True)
class _Group:
    kind: Kind
    store: StoreRecord
    first: Record
    path: bytes
    files: int = 0
    sides: set[int] = field(default_factory=set)
    moved_to: bytes | None = None
    plain: Record | None = None  # one that a command on the whole folder settles

    def add(self, record: Record) -> None:
        self.files += 1
        self.path = os.path.commonpath([self.path, record.path])


def waiting_changes(engine: Engine) -> list[Change]:
    with engine.catalog.read() as tx:
        stores = tx.stores.all()
        found = [_mass(stores[i], count) for i, count in brake.engaged(tx, engine.config).items()]
        found += [
            _described(engine, key, group, stores) for key, group in _groups(tx, stores).items()
        ]
        found += _deletion(tx)
    return found


def _groups(tx: Transaction, stores: rules.Stores) -> dict[tuple[object, ...], _Group]:
    groups: dict[tuple[object, ...], _Group] = {}
    for ids in tx.questions.pages():
        moved_to = {new.moved_from: new.path for new in tx.objects.moved_from(ids)}
        for record in tx.objects.load(ids).values():
            for kind, store_id, sides in _asked(record):
                key: tuple[object, ...] = (kind, *sides)
                to = moved_to.get(record.id) if kind is Kind.MOVE else None
                if to and (
                    (*key, common_move(record.path, to)) in groups or len(groups) < MOST_MOVES
                ):
                    key = (*key, common_move(record.path, to))
                new = _Group(kind, stores[store_id], record, record.path, 0, set(sides), to)
                group = groups.setdefault(key, new)
                group.add(record)
                fit = kind is Kind.MOVE or not any(rules.suspicion(record, i) for i in sides)
                if fit and record.questions[store_id] not in _OF_THE_RECORD:
                    group.plain = group.plain or record
        tx.objects.release()
    return groups


def _asked(record: Record) -> Iterator[tuple[Kind, int, list[int]]]:
    """A conflict, or a doubtful import, is one question however many stores it concerns."""
    for kind in Kind:
        ids = sorted(i for i, question in record.questions.items() if KINDS[question] is kind)
        if ids and kind in (Kind.CONFLICT, Kind.IMPORT):
            yield kind, ids[0], ids
        else:
            yield from ((kind, store_id, [store_id]) for store_id in ids)


def _described(engine: Engine, key: object, group: _Group, stores: rules.Stores) -> Change:
    record, store, path = group.plain or group.first, group.store, group.path
    where = ", ".join(stores[i].name for i in sorted(group.sides))
    what = shown(path) if group.files == 1 else f"{counted(group.files, 'file')}{_within(path)}"
    summary = {
        Kind.EDIT: f"{what} changed on {where}",
        Kind.MOVE: f"{what} likely moved on {where}",
        Kind.CONFLICT: f"{what} in conflict on {where}",
        Kind.IMPORT: (
            f"{what} on {where}: the recorded content fails an imported digest, so the damage is "
            "older than auditd, or the list is out of date"
        ),
    }[group.kind]
    if group.moved_to:
        ends = (group.first.path, group.moved_to)
        before, after = common_move(*ends) if group.files > 1 else ends
        summary += f": {shown(before)} is now {shown(after)}"
    elif group.files > 1 and group.kind is not Kind.IMPORT:
        summary += f", such as {shown(record.path)}"
    if group.kind is Kind.EDIT and (why := rules.suspicion(record, store.id)):
        summary += f", and is {why}" if group.files == 1 else f", which is {why}"
    if record.questions[store.id] is Question.VERSION:
        summary += ". A new OCFL version rewrites this file, and `auditd import` takes one up"
    steps = steps_for(engine, record, store, stores)
    if group.files > 1 and group.plain:
        steps = [_for_folder(step, record, path) for step in steps]
    return Change(_id(key), group.kind, store.name, path, group.files, summary + ".", steps)


def _for_folder(step: Step, record: Record, folder: bytes) -> Step:
    """A folder's accept overrules no edit on another store, and its retire would go too far."""
    one, whole = f" {shell_word(record.path)}", f" {shell_word(folder or b'.')}"
    narrow = step.command.startswith("auditd retire") or (
        step.purpose == "keep the recorded content" and not record.disputed
    )
    if narrow:
        return step._replace(purpose=f"for {shown(record.path)}, {step.purpose}")
    verb, _, rest = step.command.removeprefix("auditd ").partition(one)
    return step._replace(command=f"auditd {verb}{whole}{rest}")


def _within(folder: bytes) -> str:
    return f" in {shown(folder)}" if folder else ""


def _mass(store: StoreRecord, count: int) -> Change:
    summary = (
        f"The brake is on for {store.name}: more than {brake.MOST_SHARE:.0%} of its copies changed "
        f"or vanished. Find out why with `auditd faults --open --store {store.name}`."
    )
    steps = [Step("put them back as they are recorded", "auditd repair --force")]
    return Change(_id((Kind.MASS, store.id)), Kind.MASS, store.name, b"", count, summary, steps)


def _deletion(tx: Transaction) -> list[Change]:
    """Lost files that are gone from every store, which is more often a person than chance."""
    count, after, first, folder = 0, 0, None, b""
    lost = FaultFilter(kinds=[FaultKind.LOST], only_open=True)
    while faults := tx.faults.page(lost, after) if tx.tallies.totals().lost else []:
        after = faults[-1].id
        for record in tx.objects.load([f.object_id for f in faults if f.object_id]).values():
            if {c.state for c in record.copies.values()} & DAMAGED == {CopyState.MISSING}:
                folder = os.path.commonpath([folder, record.path]) if first else record.path
                count, first = count + 1, first or record.path
        tx.objects.release()
    if first is None:
        return []
    what = shown(first) if count == 1 else f"{counted(count, 'file')}{_within(folder)}"
    purpose = "if that was meant, give it up" if count == 1 else f"give up {shown(first)}"
    step = Step(purpose, f"auditd retire {shell_word(first)}")
    summary = f"{what} deleted from every store."
    return [Change(_id(Kind.DELETION), Kind.DELETION, None, folder, count, summary, [step])]


def _id(key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:8]
