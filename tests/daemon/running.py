"""The real daemon on real folders, in a thread of the test's process."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from auditd.catalog.database import Catalog
from auditd.config import parse_config
from auditd.daemon.service import serve
from auditd.engine.context import Engine
from auditd.engine.executors.choosing import process_executor
from auditd.engine.fleet.enrolment import enrol

FILES = {f"box/{number}.txt": b"file %d " % number * 100 for number in range(6)}
QUICK = {"cycle": "1s", "segments": 2, "probe_every": "1s", "dead_after": "1y", "settle": "1s"}
SLOW = {"cycle": "90d", "probe_every": "1h"}


def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.05)
    return value


class Site:
    def __init__(self, root, caplog, stores="ab", policy=None, files=FILES, **tables):
        self.root, self.caplog = root, caplog
        self.settings = {
            "policy": QUICK | (policy or {}),
            "service": {"listen": "127.0.0.1:0"},
            "stores": {name: {"url": name} for name in stores},
        } | tables
        self._engines, self._served = [], None
        self._thread = ThreadPoolExecutor(1)
        for name in stores:
            (root / name).mkdir()
        for name, data in files.items():
            self.put("a", name, data)
        enrol(self.engine())

    def engine(self, **tables):
        """As another command would have."""
        config, stop = parse_config(self.settings | tables, self.root), threading.Event()
        catalog = Catalog.open(config.catalog, create=True, stop=stop)
        engine = Engine(config, catalog, process_executor(config), stop=stop, unattended=True)
        self._engines.append(engine)
        return engine

    def start(self):
        starts, self.daemon = len(self.said("started")), self.engine()
        self._served = self._thread.submit(serve, self.daemon)
        until(lambda: len(self.said("started")) > starts or self._served.done())
        if self._served.done():
            self.stop()
        self.url = urlsplit(self.said("started")[-1].split()[-1])
        return self

    def stop(self):
        served, self._served = self._served, None
        if served:
            self.daemon.stop.set()
            self.daemon.executor.close()
            served.result(60)

    def close(self):
        self.stop()
        self._thread.shutdown()
        for engine in self._engines:
            engine.executor.close()
            engine.catalog.close()

    def put(self, store, name, data, mtime=1_600_000_000):
        draft, path = self.root / "draft", self.root / store / name
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(data)
        os.utime(draft, (mtime, mtime))
        draft.replace(path)

    def rot(self, store, name):
        """In place and under the same time, since a new inode would be an edit."""
        path = self.root / store / name
        before = path.stat()
        with path.open("r+b") as file:
            file.write(FILES[name].upper())
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def holds(self, store, name, data=None):
        try:
            return (self.root / store / name).read_bytes() == (data or FILES[name])
        except FileNotFoundError:
            return False

    def protected(self, stores=2):
        until(lambda: self.metric("objects_by_good_copies", good_copies=str(stores)) == len(FILES))
        return self

    def said(self, action):
        return [r.getMessage() for r in self.caplog.records if getattr(r, "action", "") == action]

    def get(self, path):
        with closing(HTTPConnection(self.url.hostname, self.url.port, timeout=30)) as connection:
            connection.request("GET", path)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    def families(self):
        return list(text_string_to_metric_families(self.get("/metrics")[1]))

    def metric(self, name, **labels):
        samples = (sample for family in self.families() for sample in family.samples)
        wanted = (f"auditd_{name}", labels)
        return next((s.value for s in samples if (s.name, s.labels) == wanted), None)

    def await_probes(self, count):
        """Lets time pass by the daemon's own account."""
        seen = set()
        until(
            lambda: (
                seen.add(self.metric("last_probe_timestamp_seconds", store="a"))
                or len(seen) > count
            )
        )
