"""`auditd ingest`: a folder from outside gets its first copies, and is then protected.

Nothing is written until the whole source has been hashed and every name is known to be free.
It keeps no state of its own: a second run finds in the catalog what the first one did.
"""

import os
from array import array
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from auditd.catalog.records import Fate, Record
from auditd.catalog.tables import Imported, Transaction
from auditd.catalog.temp import SourceFile, transfer
from auditd.engine.context import Engine
from auditd.engine.fleet import probe
from auditd.engine.intake.first_copies import FirstCopies, records_of
from auditd.engine.intake.receipt import Item, Receipt
from auditd.engine.intake.source import Source
from auditd.engine.intake.vouching import Pages, Voucher, make_copies, read_back
from auditd.engine.inventory import inventory_paths
from auditd.engine.ledger import Ledger, writing
from auditd.engine.paths import at, locate
from auditd.errors import BadInput, NotDone
from auditd.names import composed, is_under, shell_word, shown, to_text
from auditd.stores.rules import system_folder
from auditd.units import counted


@contextmanager
def ingest(
    engine: Engine, folder: Path, to: bytes, ignore_lists: bool = False
) -> Iterator[Receipt]:
    to = locate(engine, to)
    with transfer() as files, closing(Receipt(engine.actor, engine.clock())) as receipt:
        source = Source(engine, folder, to, files)
        receipt.paths, receipt.source = (to,), os.fsencode(source.root)

        def pages() -> Iterator[list[int]]:
            for page in files.pages():
                with engine.catalog.read() as tx:
                    records = records_of(tx, source, page).values()
                yield [record.id for record in records if not record.retired]

        source.list_files(receipt)
        if not ignore_lists:
            source.read_lists(receipt)
        source.hash_files(receipt)
        probe(engine)
        if not any(map(engine.writable, engine.online())):
            raise NotDone("No store can be written now. See `auditd status`. Nothing was taken in.")
        inventory_paths(engine, [to])
        _refuse_taken(engine, source, to)
        read_back(engine, _listed(pages), receipt.began_at)
        receipt.made = FirstCopies(engine, source).make()
        inventory_paths(engine, [to])  # which settles files that an import had announced
        for page in files.pages():
            with writing(engine) as ledger:
                _log(engine, ledger, source, page)
        make_copies(engine, at(engine, [to]), _listed(pages), receipt)
        source.look_again(receipt)
        for page in files.pages():
            with writing(engine) as ledger:
                receipt.add(_vouch(Voucher(engine, ledger, receipt.began_at), ledger, source, page))
        receipt.ended_at = engine.clock()
        yield receipt


def _listed(pages: Pages) -> Pages:
    """Each store is read in a thread of its own, and the list of the source is this thread's."""
    ids = [array("q", page) for page in pages()]
    return lambda: map(list, ids)


def _refuse_taken(engine: Engine, source: Source, to: bytes) -> None:
    count, first, folders = 0, "", {b""}
    with engine.catalog.read() as tx:
        retired = [composed(path) for path in tx.objects.retired_paths()]
    for page in source.files.pages():
        with engine.catalog.read() as tx:
            records = records_of(tx, source, page)
            for file in page:
                path = source.target(file.name)
                if why := _why_taken(records.get(file.name), file) or _why_closed(
                    tx, path, retired, folders
                ):
                    count, first = count + 1, first or f"{shown(path)} {why}."
    if count:
        more = f" So it is with {counted(count - 1, 'more file')}." if count > 1 else ""
        raise BadInput(
            f"{first}{more} Nothing was taken in, and ingest overwrites nothing. Name another "
            f"folder than {shown(to or b'.')} with --to."
        )


def _why_taken(record: Record | None, file: SourceFile) -> str | None:
    if record is None or file.sha256 is None:
        return None
    if not record.retired:
        other = record.disputed or record.sha256 not in (None, file.sha256)
        return "is in the collection already, with other content" if other else None
    if record.ending is Fate.PURGED:
        return f"was purged (`auditd show {shell_word(record.path)}`)"
    if any(left.sha256 != file.sha256 for left in record.leftovers.values()):
        return "is on a store already, unprotected and with other content"
    return None


def _why_closed(
    tx: Transaction, path: bytes, retired: list[bytes], folders: set[bytes]
) -> str | None:
    """`folders` are those that were last found not to be files."""
    if system_folder(path):
        return "lies in a system folder, which auditd leaves out"
    for outer in retired:
        if is_under(composed(path), outer):
            return f"lies in a retired folder (`auditd retire --undo {shell_word(outer or b'.')}`)"
    if tx.objects.find(path) is None and tx.objects.any_below(path):
        return "is a folder in the collection"
    above = [path[:end] for end in range(len(path)) if path[end : end + 1] == b"/"]
    for folder in (folder for folder in above if folder not in folders):
        if (record := tx.objects.find(folder)) and not record.retired:
            return f"cannot be made, since {shown(folder)} is a file"
    folders.clear()
    folders.update(above)
    return None


def _holding(
    ledger: Ledger, source: Source, page: list[SourceFile]
) -> Iterator[tuple[SourceFile, Record | None]]:
    """Each file, with the record that has its very bytes."""
    records = records_of(ledger.tx, source, page)
    for file in page:
        record = records.get(file.name)
        same = record and file.sha256 and not record.retired and record.sha256 == file.sha256
        yield file, ledger.own([record])[0] if record and same else None


def _log(engine: Engine, ledger: Ledger, source: Source, page: list[SourceFile]) -> None:
    """Where each came from, and the digests that it came with. Once, however often this runs."""
    tx, claims, whence = ledger.tx, source.files.claims(page), to_text(os.fsencode(source.root))
    held = [(file, record) for file, record in _holding(ledger, source, page) if record]
    known, rows = tx.digests.imported([record.id for _, record in held]), {}
    for file, record in held:
        record.unsettled = False
        events = tx.events.of(record.id)
        if not any(e.action == "ingest" and e.detail["source"] == whence for e in events):
            lists = list(dict.fromkeys(claim.origin for claim in claims[file.name]))
            tx.events.add(
                ledger.now, engine.actor, "ingest", None, record, source=whence, lists=lists
            )
        for claim in claims[file.name]:
            if all(row.algorithm != claim.algorithm for row in known[record.id]):
                facts = (claim.algorithm, claim.digest, claim.origin, bool(claim.mutable))
                rows[record.id, claim.algorithm] = Imported(
                    record.id, *facts, ledger.now, engine.actor
                )
    tx.digests.add(list(rows.values()))


def _vouch(voucher: Voucher, ledger: Ledger, source: Source, page: list[SourceFile]) -> list[Item]:
    other = "the collection does not have these bytes under that name. See `auditd changes`."
    return [
        voucher.vouch(record)
        if record
        else Item(source.target(file.name), file.size, file.sha256, problem=file.problem or other)
        for file, record in _holding(ledger, source, page)
    ]
