"""From the paths that a person typed to the objects that they mean."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from auditd.catalog.records import Amount, CopyState, StoreRecord
from auditd.catalog.tables import Bookmark
from auditd.engine.context import Engine
from auditd.errors import BadInput
from auditd.names import is_under, shell_word, shown


@dataclass(frozen=True, slots=True)
class Selection:
    files: dict[int, bytes]  # by object id
    folders: tuple[bytes, ...]

    def pages(self, engine: Engine, retired: bool = False) -> Iterator[list[int]]:
        """Each selected object's id, once."""
        alone = sorted(i for i, path in self.files.items() if not self._in_a_folder(path))
        for start in range(0, len(alone), 1000):
            yield alone[start : start + 1000]
        for folder in self.folders:
            yield from pages_under(engine, folder, retired)

    def _in_a_folder(self, path: bytes) -> bool:
        return any(is_under(path, folder) for folder in self.folders)

    def amount_on(self, engine: Engine, store: StoreRecord) -> Amount:
        number = size = 0
        for ids in self.pages(engine):
            with engine.catalog.read() as tx:
                targets = tx.copies.targets(store.id, ids)
            made = [t for t in targets if t.copy and t.copy.state is not CopyState.PENDING]
            number, size = number + len(made), size + sum(target.size for target in made)
        return Amount(number, size)


def pages_under(engine: Engine, folder: bytes, retired: bool | None = False) -> Iterator[list[int]]:
    after = Bookmark()
    while True:
        engine.check_stop()
        with engine.catalog.read() as tx:
            ids, after = tx.objects.below(folder, after, retired)
        if not ids:
            return
        yield ids


def readings_of(engine: Engine, typed: bytes) -> list[bytes]:
    """What a typed path may mean: itself, or the same from the root of the stores."""
    tidy = os.path.normpath(typed)
    readings = [typed, b"" if tidy == b"." else tidy]
    whole = os.path.abspath(typed)
    for store in engine.config.stores.values():
        root = os.fsencode(store.url).rstrip(b"/")
        for candidate in (whole, typed.rstrip(b"/")):
            if candidate == root or candidate.startswith(root + b"/"):
                readings.append(os.path.join(store.prefix, candidate[len(root) + 1 :]).rstrip(b"/"))
    if tidy == b"." and len(readings) > 2:
        del readings[1]  # inside a store, "." is this folder and not the whole collection
    return list(dict.fromkeys(readings))


def select(engine: Engine, typed: Sequence[bytes], retired: bool = False) -> Selection:
    """Raises `BadInput` for a path that names nothing, before anything has been done."""
    files: dict[int, bytes] = {}
    folders: list[bytes] = []
    with engine.catalog.read() as tx:
        for text in typed:
            if not text:
                raise BadInput("A path is empty. To name the whole collection, use a dot.")
            for path in readings_of(engine, text):
                record = tx.objects.find(path)
                if record and record.retired == retired:
                    files[record.id] = record.path
                    break
                if tx.objects.any_below(path, retired):
                    folders.append(path)
                    break
            else:
                was_retired = not retired and tx.objects.any_below(text.rstrip(b"/"), True)
                raise BadInput(_unknown(text, retired, bool(was_retired)))
    folders = list(dict.fromkeys(folders))
    outermost = [f for f in folders if not any(g != f and is_under(f, g) for g in folders)]
    return Selection(files, tuple(outermost))


def _unknown(text: bytes, wanted_retired: bool, was_retired: bool) -> str:
    if wanted_retired:
        return f"Nothing at {shown(text)} is retired."
    if was_retired:
        return (
            f"{shown(text)} was retired. "
            f"To protect it again, run `auditd retire --undo {shell_word(text)}`."
        )
    return (
        f"The catalog has no file or folder {shown(text)}. Give the path from the root of the "
        "stores; if the file is new, run `auditd inventory` first."
    )


def recorded_path(engine: Engine, typed: bytes) -> bytes:
    """One file or folder of the catalog, from the root of the stores. b"" is all of them."""
    if readings_of(engine, typed) == [b".", b""]:
        return b""
    selection = select(engine, [typed])
    return [*selection.files.values(), *selection.folders][0]
