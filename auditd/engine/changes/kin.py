"""What is akin to the files of a purge, and is not named. The purge tells of it, and spares it."""

from collections.abc import Iterator, Sequence

from auditd.catalog.records import PRESUMED_WHOLE, Fate, Record
from auditd.catalog.tables import Transaction
from auditd.engine.context import Engine, pages
from auditd.engine.paths import Selection
from auditd.errors import BadInput
from auditd.names import from_text, shown

MOST_NAMES = 1000


class Kin:
    def __init__(self, engine: Engine, selection: Selection) -> None:
        self._selection = selection
        self._needy = dict(_without_a_copy(engine, selection))
        self.twins: dict[bytes, None] = {}  # other paths that hold or held these bytes
        self.reused: dict[bytes, None] = {}  # earlier names, which other files have now

    def look_for(self, tx: Transaction, records: Sequence[Record]) -> None:
        """Raises `BadInput` if a file that is to stay would be lost with these."""
        for record in records:
            held = (*map(record.digest_on, record.copies), record.sha256)
            for digest in (*held, *(left.sha256 for left in record.leftovers.values())):
                if needy := self._needy.get(digest):
                    raise BadInput(
                        f"{shown(needy)} has no good copy, and is to be mended from "
                        f"{shown(record.path)}. Run `auditd repair` first, or purge both. Nothing "
                        "was deleted."
                    )
        if len(self.twins) + len(self.reused) >= MOST_NAMES:
            return
        ids = tx.objects.with_digest({r.sha256 for r in records if r.sha256 and r.size}, 0)
        earlier = [old for record in records for old in _earlier_names(tx, record)]
        for other in (*tx.objects.load(ids).values(), *earlier):
            if other.ending is not Fate.PURGED and not self._selection.covers(other.path):
                names = self.twins if other.id in ids or other.retired else self.reused
                names[other.path] = None


def _without_a_copy(engine: Engine, selection: Selection) -> Iterator[tuple[bytes | None, bytes]]:
    for ids in pages(engine, lambda tx, after: tx.objects.without_good_copy(after)):
        with engine.catalog.read() as tx:
            records = tx.objects.load(ids).values()
        for record in records:
            whole = any(copy.state in PRESUMED_WHOLE for copy in record.copies.values())
            if record.sha256 and not (whole or record.lost or selection.covers(record.path)):
                yield record.sha256, record.path


def _earlier_names(tx: Transaction, record: Record) -> list[Record]:
    chain = [record]
    for link in chain:
        moves = (event.detail for event in tx.events.of(link.id) if event.action == "move")
        for path in {from_text(move["old_path"]) for move in moves}:
            if all(path != known.path for known in chain) and (old := tx.objects.find(path)):
                chain.append(old)
    return chain[1:]
