"""The real engine under random mishaps that always leave one good copy of each file.

python -m tests.torture.history --seed 7                  tells one history
python -m tests.torture.history --first 0 --count 10000   sums up many
"""

import argparse
import hashlib
import logging
import random
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

from auditd.catalog.records import Hold
from auditd.engine import routine
from auditd.engine.audit.segments import audit_segments
from auditd.engine.changes import accept
from auditd.engine.fleet.enrolment import enrol, replace_store
from auditd.engine.fleet.probing import probe
from auditd.errors import NotDone
from auditd.units import DAY
from tests.torture.history_disk import Disk
from tests.torture.history_oracle import Oracle
from tests.torture.steps import CATALOG, blank_catalog, stepping
from tests.world import Crash, World

EVENTS = 24
WEIGHTS = {
    "work": 7,
    "decay": 7,
    "glitch": 1.5,
    "arrive": 1,
    "edit": 2,
    "move": 1,
    "decide": 2.5,
    "come_or_go": 2,
    "die": 0.7,
    "replace": 0.7,
    "jump": 1,
}


class History:
    """Each event is a method. One that would take a file's last good copy does nothing."""

    def __init__(self, seed, events=EVENTS, tell=lambda line: None):
        self.rng, self.events, self.tell = random.Random(seed), events, tell
        self.done, self.accepting = Counter(), None
        self.edits, self.moves = {}, {}  # undecided, by path: (store, bytes) and (store, new path)
        self.world = self._configured(seed)
        self.disks = self.world.stores
        self.disks.update({name: Disk(self.world.clock) for name in self.disks})
        enrol(self.world.engine)
        self.oracle = Oracle(self.world)
        self.truth, self.paths_made = self.oracle.truth, 0

    def _configured(self, seed):
        rng = self.rng
        stores = {name: {} for name in "abc"[: rng.choice((2, 3, 3))]}
        self.copies = rng.randint(2, len(stores))
        if rng.random() < 0.4:
            stores["s"] = {"spare": True}
        days, segments = rng.choice((2, 10, 90)), rng.randint(1, 3)
        self.cycle_seconds, self.segment_seconds = days * DAY, days * DAY / segments
        policy = {
            "copies": self.copies,
            "cycle": f"{days}d",
            "segments": segments,
            "dead_after": rng.choice(("1d", "7d")),
            "settle": rng.choice(("0s", "1m")),
            "always_digest": rng.random() < 0.3,
        }
        repair = {"on_change": rng.choice(("hold", "hold", "restore"))}
        settings = {"policy": policy, "repair": repair, "unattended": rng.random() < 0.5}
        self.tell(f"{stores} {settings}")
        return World(stores, seed=seed, catalog=blank_catalog(), **settings)

    def run(self):
        # Snapshots take much of a history's time, so only one history in ten writes them.
        if self.rng.random() < 0.1:
            return self._run()
        with patch.object(routine, "_SNAPSHOT", SimpleNamespace(due=lambda engine, store: False)):
            return self._run()

    def _run(self):
        for _ in range(self.rng.randint(2, 4)):
            self.arrive()
        self.world.now += 3600
        self._do("turn", self.world.turn)
        for event in self.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=self.events):
            getattr(self, event)()
        self._calm()
        return self.done + Counter({f"logged {k}": n for k, n in self.oracle.logged.items()})

    def _calm(self):
        """Once people have decided, a cycle and a segment must mend everything."""
        self._note("calm")
        for disk in self.disks.values():
            disk.come_back()
            disk.glitches.clear()
        self.world.now += 3600
        self._do("turn", self.world.turn)
        for path in [*self.edits, *self.moves]:
            self._decide(path, calm=True)
        for _ in range(2):
            self.world.now += (self.cycle_seconds + self.segment_seconds) / 2
            self._do("due", self._due)
        self.oracle.require_whole(self.copies)

    def _note(self, what, *details):
        self.done[what] += 1
        self.tell(" ".join(map(str, (what, *details))))

    def _due(self):
        routine.run_once(self.world.engine, only_due=True)

    def _do(self, label, work, calm=True):
        """Runs the engine, perhaps into a crash or an outage, and judges what it did."""
        self._note(label)
        before, left = self.oracle.contents(), []
        with suppress(Crash, NotDone), stepping(self.world, self._mishap(calm, left)):
            work()
        for disk in left:
            disk.come_back()
        if not calm and self.rng.random() < 0.3:
            self.world.restart()
        self.oracle.look()
        if label == "accept":
            self._follow_accept()
        self.oracle.judge(before)

    def _mishap(self, calm, left):
        kind = None if calm else self.rng.choice((None, "crash", "outage"))
        steps = int(self.rng.expovariate(1 / 25))

        def hook(part, step):
            nonlocal steps
            steps -= (part, step) != (CATALOG, "read")
            if kind == "crash" and steps < 0:
                self._note("crash", part, step)
                raise Crash
            if kind != "outage" or steps >= 0 or left or part == CATALOG:
                return
            # One that has failed before might be declared dead, with the last good copy.
            if self.disks[part].present and not self.oracle.stores[part].failures:
                left.append(self.disks[part])
                self._leave(part, "in mid-operation")

        return hook

    def _leave(self, name, when):
        unmounted = self.rng.random() < 0.5
        self._note(f"{'unmount' if unmounted else 'outage'} {when}", name)
        self.disks[name].leave(unmounted)
        self.oracle.planted[name, None] |= {"unreachable", "dead"}

    def _new_path(self):
        self.paths_made += 1
        return b"%d/%d" % (self.rng.randrange(3), self.paths_made)

    def _victim(self, sound):
        """A copy that the catalog has seen as it is, of a file that is safe elsewhere."""
        oracle, choices = self.oracle, []
        for name, disk in self.disks.items():
            for path in disk.names():
                copy, undecided = oracle.copy(name, path), self.edits | self.moves
                if not copy or copy.claimed_at or copy.mtime_ns != disk.medium[path].mtime_ns:
                    continue
                if sound and (path in undecided or not oracle.sound(name, path)):
                    continue
                if undecided.get(path, (None,))[0] != name and oracle.others(name, path):
                    choices.append((name, path))
        return self.rng.choice(choices) if choices else (None, None)

    def _dispensable(self, name, paths):
        return all(self.oracle.others(name, path) for path in paths)

    def work(self):
        world = self.world
        world.now += self.rng.choice((0, 30, DAY, self.segment_seconds))
        works = {
            "due": self._due,
            "turn": world.turn,
            "audit": world.audit,
            "repair": world.repair,
            "inventory": world.inventory,
            "segment": lambda: audit_segments(world.engine, world.engine.online()),
        }
        (label,) = self.rng.choices(list(works), (3, 2, 2, 3, 1, 1))
        self._do(label, works[label], calm=False)

    def arrive(self):
        names = [name for name, disk in self.disks.items() if disk.present and name != "s"]
        if names:
            name, path = self.rng.choice(names), self._new_path()
            self._note("arrival", name, path)
            self.truth[path] = self.rng.randbytes(self.rng.randint(16, 60))
            self.disks[name].put(path, self.truth[path])

    def decay(self):
        name, path = self._victim(sound=False)
        if name and self.disks[name].data(path):
            disk = self.disks[name]
            label, harm, kind = self.rng.choice(
                [
                    ("rot", disk.rot, "corrupt"),
                    ("truncation", disk.truncate, "corrupt"),
                    ("deletion", disk.delete, "missing"),
                    ("bad sector", disk.unreadable.add, "unreadable"),
                ]
            )
            self._note(label, name, path)
            harm(path)
            self.oracle.planted[name, path].add(kind)

    def glitch(self):
        name, path = self._victim(sound=True)
        if name:
            self._note("bad read", name, path)
            self.disks[name].glitches[path] = self.rng.random() < 0.5
            self.oracle.glitches[name, path] += 1

    def edit(self):
        name, path = self._victim(sound=True)
        if name:
            self._note("edit", name, path)
            self.edits[path] = name, self.rng.randbytes(self.rng.randint(16, 60))
            self.disks[name].put(path, self.edits[path][1])
            # An edit that was seen before its store died comes back as a conflict.
            self.oracle.planted[name, path] |= {"changed", "conflict"}

    def move(self):
        name, path = self._victim(sound=True)
        if name:
            disk, new = self.disks[name], self._new_path()
            self._note("move", name, path, new)
            disk.medium[new] = disk.medium.pop(path)
            self.truth[new], self.moves[path] = self.truth[path], (name, new)
            self.oracle.planted[name, path].add("missing")

    def decide(self):
        if undecided := [*self.edits, *self.moves]:
            self._decide(self.rng.choice(undecided), calm=False)

    def _decide(self, path, calm):
        if path not in self.edits | self.moves:
            return
        name, edited = (self.edits | self.moves)[path]
        disk, copy = self.disks[name], self.oracle.copy(name, path)
        acceptable = disk.holds(path, edited) or (copy and copy.hold is Hold.MOVE)
        self.tell(f"decision on {path}")
        if acceptable and disk.present and self.rng.random() < 0.6:
            self.accepting = path
            self._do("accept", partial(accept, self.world.engine, [path], name), calm)
        elif copy and copy.state == "conflict":
            source = self.oracle.others(name, path)[0]
            self._do("overrule", partial(accept, self.world.engine, [path], source), calm)
        else:
            self._do("repair by name", partial(self.world.repair, path), calm)
        if path in self.truth and disk.holds(path, self.truth[path]):
            self.edits.pop(path, None)
            self.moves.pop(path, None)

    def _follow_accept(self):
        """An accept that was cut short may have taken effect or not."""
        path = self.accepting
        record = self.oracle.records[path]
        if path in self.moves and record.retired:
            del self.moves[path], self.truth[path], self.oracle.records[path]
        elif path in self.edits and record.sha256 == hashlib.sha256(self.edits[path][1]).digest():
            self.truth[path] = self.edits.pop(path)[1]

    def come_or_go(self):
        name = self.rng.choice(list(self.disks))
        if not self.disks[name].present:
            self._note("return", name)
            self.disks[name].come_back()
        elif self._dispensable(name, self.oracle.records):
            self._leave(name, "at rest")

    def die(self):
        name = self.rng.choice(list(self.disks))
        if self._dispensable(name, self.oracle.records):
            self._leave(name, "for weeks")
            for _ in range(3):
                self.world.now += 4 * DAY
                self._do("probe", lambda: probe(self.world.engine))

    def replace(self):
        name = self.rng.choice(list(self.disks))
        disk = self.disks[name]
        if self._dispensable(name, [p for p in self.truth if p in disk.medium]):
            self._note("new disk", name)
            disk.come_back()
            disk.wipe()
            self._do("replace", partial(replace_store, self.world.engine, name))

    def jump(self):
        days = self.rng.choice((-400, -3, -0.01, 3, 400))
        self._note("clock back" if days < 0 else "clock forward", days)
        self.world.now += days * DAY


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, help="tell this one history")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--events", type=int, default=EVENTS, help="in each history")
    options = parser.parse_args()
    if options.seed is not None:
        logging.basicConfig(stream=sys.stdout, format="    %(message)s")
        logging.getLogger("auditd").setLevel(logging.INFO)
        History(options.seed, options.events, print).run()
        return 0
    logging.disable()
    total, failed, began = Counter(), 0, time.process_time()
    for seed in range(options.first, options.first + options.count):
        try:
            total += History(seed, options.events).run()
        except Exception as error:
            failed += 1
            print(f"seed {seed}: {error!r}", flush=True)
    print(", ".join(f"{what} {number:,}" for what, number in sorted(total.items())))
    each_seconds = (time.process_time() - began) / options.count
    print(f"{options.count:,} histories, {failed:,} failed, {each_seconds:.2f} s of CPU each")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
