"""Of the daemons on one catalog, the one that holds this lock works. The others stand by."""

import threading
from contextlib import ExitStack, closing

from auditd.catalog.database import Catalog, served
from auditd.engine.context import Engine
from auditd.errors import BadInput

LOCK = "daemon"


class DaemonLock:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._catalog: Catalog | None = None
        self._held = ExitStack()

    @property
    def lost(self) -> bool:
        return self._catalog is not None and self._catalog.lost

    def take(self) -> bool:
        self._catalog = self._catalog or self._open()
        with ExitStack() as trying:
            if trying.enter_context(self._catalog.locks.attempt(LOCK)):
                self._held.enter_context(trying.pop_all())
                return True
        if self._engine.config.catalog_is_file:
            raise BadInput(
                f"Another `auditd run` is already using the catalog {self._catalog.label}. "
                "Stop it first, or leave it running: every other command works beside it."
            )
        return False

    def close(self) -> None:
        """Gives the lock up. It can be taken again."""
        self._catalog = None
        self._held.close()

    def _open(self) -> Catalog:
        if self._engine.config.catalog_is_file:
            return self._engine.catalog
        # As if stopped, so that the main loop never waits for a server that is away.
        impatient = threading.Event()
        impatient.set()
        return self._held.enter_context(closing(served(self._engine.config.catalog, impatient)))
