"""Tasks for real workers, which import this module to unpickle them."""

import os
import signal
import threading
from dataclasses import dataclass

from auditd.stores.wrapper import Wrapper


@dataclass(frozen=True)
class Pid:
    store: str

    def run(self, open_store):
        return os.getpid()


@dataclass(frozen=True)
class Die:
    store: str

    def run(self, open_store):
        os.kill(os.getpid(), signal.SIGKILL)


def _hang():
    """Like a call into a dead mount, this heeds no request to leave."""
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    threading.Event().wait()


class _Hanging(Wrapper):
    def open(self, name, offset=0, length=None):
        reading = self.inner.open(name, offset, length)
        if name == b"hangs":
            _hang()
        return reading

    def skim(self, names):
        for skimmed in self.inner.skim(names):
            if skimmed.entry.name == b"hangs":
                _hang()
            yield skimmed

    def create(self, files):
        return self.inner.create(files)


@dataclass(frozen=True)
class WithHang:
    """Runs a task where a read of `hangs` never returns: on every store, or on `source`."""

    store: str
    task: object
    source: str | None = None

    def run(self, open_store):
        def opener(name):
            return _Hanging(open_store(name)) if self.source in (None, name) else open_store(name)

        return self.task.run(opener)
