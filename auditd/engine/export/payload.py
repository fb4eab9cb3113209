"""Fetching a bag's payload."""

from pathlib import Path

from auditd.catalog.records import Record
from auditd.engine.context import Engine
from auditd.engine.executors import OnBytes
from auditd.engine.export.fetching import Fetcher, Wanted
from auditd.engine.export.landing import landing
from auditd.formats.entries import Warn


class Payload:
    def __init__(self, engine: Engine, bag: Path, warn: Warn, on_bytes: OnBytes) -> None:
        self._data, self._fetcher = bag / "data", Fetcher(engine, warn, on_bytes)

    def fetch(self, record: Record, sha256: bytes) -> str | None:
        """Puts the object under data/, or gives the reason why it could not."""
        file = Wanted(record, sha256)
        self.fetch_all([file])
        return file.problem

    def fetch_all(self, batch: list[Wanted]) -> None:
        """A disk that takes no more raises, since a bag is made whole or not at all."""
        with landing(self._data, {}) as into:
            self._fetcher.fetch(batch, into)
        for file in batch:
            if file.write_error:
                raise file.write_error
            if file.was_there:
                file.problem = "another file has taken its name in the bag"
