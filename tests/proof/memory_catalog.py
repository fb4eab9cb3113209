"""A catalog in memory that can be saved and loaded as bytes, with cheap transactions."""

from contextlib import contextmanager

from auditd.catalog.database import Catalog
from auditd.catalog.locks import ThreadLocks


class MemoryCatalog:
    """One for each process: compiling the catalog's SQL costs more than a history.

    It stands in for SQLAlchemy's engine, and gives every transaction the same connection.
    """

    def __init__(self, step):
        """`step` is called before and after each commit."""
        self._step = step
        self._engine = Catalog.in_memory().engine
        self._connection = self._engine.connect()
        self._connection.begin()
        self._driver = self._connection.connection.driver_connection
        self._driver.execute("COMMIT")
        self._image = self._driver.serialize()
        self.version = 0  # rises whenever the content may have changed

    def __getattr__(self, name):
        return getattr(self._engine, name)

    def load(self, image):
        if image is not self._image:
            self._driver.deserialize(image)
            self._image = image
            self.version += 1

    def save(self):
        self._image = self._driver.serialize()
        return self._image

    def open(self):
        catalog = Catalog(self, ThreadLocks(), "in memory")
        catalog.close = lambda: None
        return catalog

    @contextmanager
    def begin(self):
        driver, before = self._driver, self._driver.total_changes
        driver.execute("BEGIN")
        try:
            yield self._connection
            if driver.total_changes != before:
                self.version += 1
                self._step()
        except BaseException:
            driver.rollback()
            raise
        driver.commit()
        if driver.total_changes != before:
            self._step()

    def close(self):
        self._connection.close()
        self._engine.dispose()
