"""A site whose calendar and disks a test can set, and whose printed commands it can follow."""

import errno
import os
import re
import shlex
import time
from functools import partialmethod

import pytest

from auditd.engine.context import Engine
from auditd.engine.executors.base import InlineExecutor
from auditd.stores.kinds import open_store
from auditd.units import DAY
from tests.cli.site import Site


class _Stores(dict):
    def __init__(self, specs):
        self._specs = specs

    def __missing__(self, name):
        return self.setdefault(name, open_store(self._specs[name], sleep=lambda seconds: None))


class Archive(Site):
    """Its stores are real, but are worked on in this process. `spawn` has real workers."""

    def __init__(self, root, monkeypatch):
        super().__init__(root)
        self._patch, self._sizes = monkeypatch, {}
        self.days = self._edits = 0
        monkeypatch.delenv("AUDITD_CONFIG", raising=False)
        monkeypatch.setattr(
            "auditd.engine.executors.choosing.ProcessExecutor",
            lambda specs, readers: InlineExecutor(_Stores(specs)),
        )
        dated = partialmethod(Engine.__init__, clock=lambda: time.time() + self.days * DAY)
        monkeypatch.setattr(Engine, "__init__", dated)

    def stores(self, more="", **stores):
        """Each store's settings, as TOML. One without a `url` is a folder of its own name."""
        text = 'catalog = "catalog.db"\n'
        for name, keys in stores.items():
            text += f"[stores.{name}]\n{keys}\n"
            if "url =" not in keys:
                self.put(name, {})
                text += f'url = "{name}"\n'
        self.configure(text + more)

    def begin(self, files, more="", code=0, **stores):
        self.stores(more, **stores)
        self.put(next(iter(stores)), files)
        self.run("init")
        return self.turn(code)

    def turn(self, code=0):
        return self.run("run", "--once", code=code)

    def edit(self, store, files):
        self.put(store, files)
        self._edits += 1
        for name in files:
            os.utime(self / store / name, (1e9 + self._edits,) * 2)

    def advice(self, code=0):
        return " ".join(item["text"] for item in self.json("status", code=code)["advice"])

    def level(self, code=0):
        return self.json("status", code=code)["level"]

    def follow(self, text, beginning, code=0):
        """Runs the first command in `text` that begins so."""
        command = re.search(rf"`auditd ({beginning}[^`]*)`", text)
        assert command, text
        return self.run(*shlex.split(command[1]), code=code)

    def holding(self, data):
        """Every file here with these bytes in it, auditd's own too."""
        paths = (path for path in self.root.rglob("*") if path.is_file())
        return sorted(str(p.relative_to(self.root)) for p in paths if data in p.read_bytes())

    def disk(self, folder, size, tells=True):
        """Puts the folder on a disk of that size, which may not say how much of it is free."""
        if not self._sizes:
            self._limit_disks()
        self._sizes[self / folder] = size, tells

    def _limit_disks(self):
        write, fstatvfs = os.write, os.fstatvfs

        def disk_of(descriptor):
            path = os.readlink(f"/proc/self/fd/{descriptor}") + "/"
            for root, (size, tells) in self._sizes.items():
                if path.startswith(f"{root}/"):
                    used = sum(p.stat().st_size for p in root.rglob("*") if p.is_file())
                    return size * tells, max(size - used, 0)
            return None

        def writing(descriptor, data):
            if (disk := disk_of(descriptor)) and len(data) > disk[1]:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(descriptor, data)

        def measuring(descriptor):
            real = fstatvfs(descriptor)
            if not (disk := disk_of(descriptor)):
                return real
            return os.statvfs_result((1, 1, *disk, disk[1], *real[5:]))

        self._patch.setattr(os, "write", writing)
        self._patch.setattr(os, "fstatvfs", measuring)


class Bucket:
    def __init__(self, client, name, proxy):
        self.client, self.name, self.proxy = client, name, proxy
        self.settings = f'url = "s3://{name}"\nendpoint = "{proxy.endpoint}"\n'

    def keep_versions(self):
        enabled = {"Status": "Enabled"}
        self.client.put_bucket_versioning(Bucket=self.name, VersioningConfiguration=enabled)

    def put(self, key, data, **more):
        self.client.put_object(Bucket=self.name, Key=key, Body=data, **more)

    def keys(self):
        """One for each version and delete marker, in quarantine too."""
        listed = self.client.list_object_versions(Bucket=self.name)
        keys = (v["Key"] for kind in ("Versions", "DeleteMarkers") for v in listed.get(kind, ()))
        return sorted(key for key in keys if not re.match(r"\.auditd/(?!quarantine)", key))


@pytest.fixture
def archive(tmp_path, monkeypatch):
    return Archive(tmp_path.resolve(), monkeypatch)


@pytest.fixture
def s3(s3_client, bucket, s3_proxy):
    return Bucket(s3_client, bucket, s3_proxy)


def said(ran):
    """All that a command printed, with its wrapped lines joined."""
    return " ".join((ran.err + ran.out).split())


def slowly(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]
