"""Cuts the engine's work into steps, so that something can go wrong at any one of them."""

import errno
import os
import sqlite3
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache, partial
from unittest.mock import patch

from auditd.catalog.database import Catalog, CatalogError
from auditd.stores.base import Unreachable
from auditd.stores.local import staging, tree, writing
from auditd.stores.wrapper import WrappedReading, Wrapper

CATALOG, KERNEL = "the catalog", "the kernel"
_CALLS_THAT_WRITE = {"write", "fsync", "link", "rename", "unlink", "mkdir", "rmdir", "utime"}


class BrokenPromise(AssertionError):
    pass


def require(holds, message):
    if not holds:
        raise BrokenPromise(message)


def error_of(part):
    if part == CATALOG:
        return CatalogError("the catalog failed")
    if part == KERNEL:
        return OSError(errno.EIO, os.strerror(errno.EIO))
    return Unreachable("the store failed")


@contextmanager
def stepping(world, hook):
    """Calls `hook(part, step)` before each step, and again after each that changes something.

    A part is a store's name, CATALOG, or KERNEL for the system calls of a write to a folder.
    """
    catalog, write, read = world.catalog, world.catalog.write, world.catalog.read

    @contextmanager
    def stepped_write():
        with write() as tx:
            yield tx
            hook(CATALOG, "commit")
        hook(CATALOG, "after commit")

    def stepped_read():
        hook(CATALOG, "read")
        return read()

    stores = {name: _Store(store, partial(hook, name)) for name, store in world.stores.items()}
    kernel = _Kernel(partial(hook, KERNEL))
    with ExitStack() as stack:
        for target, name, stand_in in [
            (catalog, "write", stepped_write),
            (catalog, "read", stepped_read),
            (world.executor, "stores", stores),
            *((module, "os", kernel) for module in (staging, tree, writing)),
        ]:
            stack.enter_context(patch.object(target, name, stand_in))
        yield


def _around(step, name, call, *args, **options):
    step(name)
    result = call(*args, **options)
    step(f"after {name}")
    return result


class _Kernel:
    def __init__(self, step):
        self._step = step

    def __getattr__(self, name):
        real = getattr(os, name)
        return partial(_around, self._step, name, real) if name in _CALLS_THAT_WRITE else real


class _Store(Wrapper):
    def __init__(self, inner, step):
        super().__init__(inner)
        self._step = step

    def list(self, folder=b""):
        self._step("list")
        for item in self.inner.list(folder):
            yield item
            self._step("list more")

    def stat(self, name):
        self._step("stat")
        return self.inner.stat(name)

    def skim(self, names):
        with suppress(Unreachable):
            self._step("skim")
            yield from self.inner.skim(names)

    def create(self, files):
        return _around(self._step, "create", self.inner.create, files)

    def open(self, name, offset=0, length=None):
        self._step("open")
        return _Reading(self.inner.open(name, offset, length), self._step)

    def write(self, *args, **options):
        return _around(self._step, "write", self.inner.write, *args, **options)

    def remove(self, name):
        _around(self._step, "remove", self.inner.remove, name)

    def sweep(self, names):
        _around(self._step, "sweep", self.inner.sweep, names)


class _Reading(WrappedReading):
    def __init__(self, inner, step):
        super().__init__(inner)
        self._step = step

    def __iter__(self):
        for chunk in self.inner:
            yield chunk
            self._step("read more")


@cache
def _reused():
    catalog, blank = Catalog.in_memory(), sqlite3.connect(":memory:")
    catalog.close = lambda: None
    with closing(catalog.engine.raw_connection()) as connection:
        connection.driver_connection.backup(blank)
    with closing(blank):
        return catalog, blank.serialize()


def blank_catalog():
    """The same catalog each time, emptied: compiling its SQL anew costs more than a history."""
    catalog, image = _reused()
    with closing(catalog.engine.raw_connection()) as connection:
        connection.driver_connection.deserialize(image)
    return catalog
