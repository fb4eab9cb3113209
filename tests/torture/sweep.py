"""Fails the Nth step of a piece of work, for every N, and checks the promises each time."""

import hashlib
import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from auditd.engine.changes import accept
from auditd.engine.fleet.probing import probe
from auditd.errors import AuditdError
from auditd.stores.base import MARKER, OWN, QUARANTINE
from auditd.units import DAY
from tests.torture.steps import CATALOG, blank_catalog, error_of, require, stepping
from tests.world import Crash, World

FILES = {b"one": b"the first file", b"sub/two": b"the second file"}
EDIT = b"the first file, edited"
_KEPT = (MARKER, QUARANTINE, OWN + b"snapshots/", OWN + b"SHA256SUMS", OWN + b"serial")
MANNERS = ("briefly", "for good", "crash")


class Failure:
    """A hook that lets `number` steps pass. `step` then says which one it failed."""

    def __init__(self, manner, number):
        self.manner, self.left, self.part, self.step = manner, number, None, None

    def __call__(self, part, step):
        if self.part is None:
            if self.manner == "crash" and (part, step) == (CATALOG, "read"):
                return  # leaves the same behind as a crash at the next step
            self.left -= 1
            if self.left >= 0:
                return
            self.part, self.step = part, f"{part}: {step}"
        elif self.manner == "briefly" or (self.manner == "for good" and part != self.part):
            return
        # A dead process tidies nothing up, so after a crash every step fails.
        raise Crash if self.manner == "crash" else error_of(part)


class Scene:
    """Sets a world up for `work`. `planted` holds the faults that may be logged."""

    planted = frozenset()
    holders = "ab"
    whole = FILES

    def files(self, name):
        """Everything on a store, auditd's own files too."""
        store = self.world.stores[name]
        return {path: file.data for path, file in store._files.items()}

    def recover(self):
        self.world.turn()


class Inventory(Scene):
    planted = frozenset({("missing", "b", b"one")})
    whole = FILES | {b"new": b"a new file"}

    def __init__(self, folder):
        self.world = world = World("ab", catalog=blank_catalog())
        world.protect(FILES)
        world.put({b"new": self.whole[b"new"]}, on="ab")
        world.stores["b"].delete(b"one")

    def work(self):
        self.world.inventory()


class Repair(Scene):
    """On real folders."""

    planted = frozenset({("corrupt", "b", b"one"), ("missing", "b", b"sub/two")})

    def __init__(self, folder):
        self.folder = folder
        for name in "ab":
            (folder / name / "sub").mkdir(parents=True)
            for path, data in FILES.items():
                (folder / name / os.fsdecode(path)).write_bytes(data)
        stores = {name: {"url": str(folder / name)} for name in "ab"}
        self.world = World(stores, catalog=blank_catalog())
        self.world.protect()
        rotten = folder / "b/one"
        was = rotten.stat()
        rotten.write_bytes(FILES[b"one"].upper())
        os.utime(rotten, ns=(was.st_atime_ns, was.st_mtime_ns))
        (folder / "b/sub/two").unlink()
        self.world.audit()
        self.world.inventory()

    def files(self, name):
        root = self.folder / name
        paths = (path for path in root.rglob("*") if path.is_file())
        return {bytes(path.relative_to(root)): path.read_bytes() for path in paths}

    def work(self):
        self.world.repair()


class Accept(Scene):
    planted = frozenset({("changed", "a", b"one")})
    whole = FILES | {b"one": EDIT}

    def __init__(self, folder):
        self.world = World("ab", catalog=blank_catalog())
        self.world.protect(FILES)
        self.world.put({b"one": EDIT})
        self.world.inventory()

    def work(self):
        accept(self.world.engine, [b"one"], "a")
        self.world.repair()

    def recover(self):
        if self.world.record(b"one").sha256 != hashlib.sha256(EDIT).digest():
            accept(self.world.engine, [b"one"], "a")
        self.world.turn()


class Refill(Scene):
    planted = frozenset({("unreachable", "b", None), ("dead", "b", None)})
    holders = "as"

    def __init__(self, folder):
        stores = {"a": {}, "b": {}, "s": {"spare": True}}
        self.world = world = World(stores, catalog=blank_catalog(), policy={"dead_after": "1d"})
        world.protect(FILES)
        world.stores["b"].away = True
        for _ in range(2):
            probe(world.engine)
            world.now += DAY

    def work(self):
        self.world.turn()


SCENES = {"inventory": Inventory, "repair": Repair, "accept": Accept, "refill": Refill}


def sweep(scene, manner, first=0, stride=1):
    """Gives the steps that were failed."""
    steps = []
    for number in count(first, stride):
        failure = Failure(manner, number)
        with TemporaryDirectory() as folder:
            try:
                _trial(SCENES[scene](Path(folder)), failure)
            except Exception as error:
                error.add_note(f"{scene}, step {number} ({failure.step}), {manner}")
                raise
        if failure.step is None:
            break
        steps.append(failure.step)
    return steps


def _trial(scene, failure):
    with scene.world as world:
        before = {name: scene.files(name) for name in world.stores}
        with suppress(Crash, AuditdError), stepping(world, failure):
            scene.work()
        _check_harmless(scene, before, failure)
        world.restart()
        world.now += 60
        scene.recover()
        _check_harmless(scene, before, failure)
        _check_whole(scene)


def _check_harmless(scene, before, failure):
    world = scene.world
    world.check()
    for name, files in before.items():
        now = scene.files(name)
        kept = {data for path, data in now.items() if _is_content(path)}
        gone = [path for path, data in files.items() if _is_content(path) and data not in kept]
        require(not gone, f"{name}: the bytes of {gone} were destroyed")
        for path, data in now.items():
            right = path.startswith(OWN) or data in (files.get(path), scene.whole.get(path))
            require(right, f"{name}: wrong bytes were written to {path}")
    allowed = scene.planted | {("unreachable", failure.part, None)}
    false = [fault for fault in world.log() if fault[:3] not in allowed]
    require(not false, f"false alarms: {false}")
    for path, data in FILES.items():
        record = world.record(path)
        with world.catalog.read() as tx:
            accepted = any(event.action == "accept" for event in tx.events.of(record.id))
        right = hashlib.sha256(scene.whole[path] if accepted else data).digest()
        require(record.sha256 == right, f"the digest of {path} changed without an accept")


def _is_content(path):
    return path.startswith(QUARANTINE) or not path.startswith(OWN)


def _check_whole(scene):
    world = scene.world
    for name in scene.holders:
        files = scene.files(name)
        held = {path: data for path, data in files.items() if not path.startswith(_KEPT)}
        require(held == scene.whole, f"{name} ends with {held}")
        for path in scene.whole:
            require(world.states(path).get(name) == "good", f"{path} is {world.states(path)}")
    for fault in world.faults():
        require(fault.outcome or fault.kind == "dead", f"still open: {fault}")
        there = fault.quarantine is None or fault.quarantine in scene.files(fault.store)
        require(there, f"the log names {fault.quarantine}, which is not there")
