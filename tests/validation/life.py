"""One archive's life: the world does damage, the daemon works, and a person helps.

The truth is kept here, from the bytes on the stores. The planner sees only the catalog.
"""

import heapq
import math
import random
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import count

from auditd.catalog.records import DAMAGED, CopyState, FaultKind, StoreState
from auditd.engine import brake, schedule
from auditd.engine.audit.segments import audit_due
from auditd.engine.fleet.enrolment import replace_store
from auditd.engine.fleet.probing import follow_up, probe
from auditd.engine.fleet.steering import steer
from auditd.engine.inventory.listing import inventory
from auditd.planning.planner import Question, make_plan
from auditd.units import DAY, TB, YEAR
from tests.world import World

KB = 1000
_WEAK, _FAINT = 0.5, 0.002  # what a prior is worth, in events


@dataclass(frozen=True)
class Archive:
    """Rates are for each store and year."""

    sizes: tuple[int, ...]
    cycles_days: tuple[int | str, ...]  # one for each store
    segments: int = 1
    faults_per_kb: float = 0.0
    bursts: float = 0.0
    burst_share: float = 0.0
    deaths: float = 0.0
    shocks: float = 0.0  # each destroys the first two stores, which then share a site
    probe_days: int = 365
    swap_days: int = 75  # from the first failed probe until the new disk is in
    tables: dict = field(default_factory=dict)

    @property
    def faults_per_tb_year(self):
        return self.faults_per_kb * TB / KB

    def priors(self):
        """A third of the truth. A cause that is absent is believed in too, but faintly."""
        priors = {}
        for key, weight, truth, unfounded in (
            ("faults_per_tb_year", "fault_weight", self.faults_per_tb_year, 0.01 * TB / KB),
            ("bursts_per_year", "burst_weight", self.bursts, 0.1),
            ("deaths_per_year", "death_weight", self.deaths, 0.05),
            ("shocks_per_year", "shock_weight", self.shocks, 0.002),
        ):
            priors[key], priors[weight] = (truth / 3, _WEAK) if truth else (unfounded, _FAINT)
        return priors


class Life:
    def __init__(self, archive, seed):
        self.archive = archive
        self.rng = random.Random(seed)
        self.names = "abcdefgh"[: len(archive.cycles_days)]
        # Neighbours in the audit order lie in different folders, and differ in size.
        self.files = {
            b"box%02d/%04d" % (n % 25, n): self.rng.randbytes(size)
            for n, size in enumerate(archive.sizes)
        }
        self.world = self._world(seed)
        self.world.protect(self.files)
        self.began = self.world.now
        self.faults_per_kb = dict.fromkeys(self.names, archive.faults_per_kb)
        self.bad = {name: set() for name in self.names}
        self.lost_at = {}
        self.losses = Counter()  # by path
        self.lost_seconds = Counter()
        self.loss_times = set()
        self.false_alarms = 0
        self._queue, self._order = [], count()
        self._swaps = {}
        self._probe_at = self._wake_at = self.began
        self._start_hazards()

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.world.__exit__(*details)

    def _world(self, seed):
        it = self.archive
        stores = {
            name: {
                "cycle": days if days == "auto" else f"{days}d",
                "site": "shared" if it.shocks and name in "ab" else name,
            }
            for name, days in zip(self.names, it.cycles_days, strict=True)
        }
        policy = {
            "copies": len(stores),
            "segments": it.segments,
            "probe_every": f"{it.probe_days}d",
            "dead_after": "30d",
            "inventory_every": "3650d",
        }
        world = World(stores, seed=seed, policy=policy, priors=it.priors())
        world.configure(**it.tables)
        return world

    def run(self, years):
        """Goes from each event to the next, so nothing happens later than it is due."""
        world, until = self.world, self.world.now + years * YEAR
        while (at := min(self._queue[0][0] if self._queue else math.inf, self._wake_at)) < until:
            world.now = max(at, world.now)
            if at == self._wake_at:
                self._work()
            else:
                _, _, rate, harm = heapq.heappop(self._queue)
                harm()
                self._expect(rate, harm)
        world.now = until

    def settle(self):
        """Stops the damage, and gives the daemon the time to find what is left."""
        self._queue.clear()
        it = self.archive
        self.run((max(it.cycles_days) + 2 * (it.probe_days + it.swap_days)) * DAY / YEAR)

    def plan(self):
        engine = self.world.engine
        return make_plan(engine.config, engine.catalog, self.world.now, Question(analyse=False))

    def all_online(self):
        return len(self.world.engine.online()) == len(self.names)

    def years_kept(self, path):
        """The time for which an object had a good copy, and so could be lost."""
        until = self.lost_at.get(path, self.world.now)
        return (until - self.began - self.lost_seconds[path]) / YEAR

    def reported_losses(self):
        return Counter(fault.path for fault in self.world.faults(kinds=[FaultKind.LOST]))

    # What the world does.

    def _start_hazards(self):
        it = self.archive
        for name in self.names:
            self._expect(partial(self._rot_rate, name), partial(self._rot_one, name))
            self._expect(lambda: it.bursts, partial(self._burst, name))
            self._expect(lambda: it.deaths, partial(self.kill, name))
        self._expect(lambda: it.shocks, partial(self.kill, "a", "b"))

    def set_faults_per_kb(self, name, rate):
        self.faults_per_kb[name] = rate
        self._queue.clear()  # the waits have no memory, so they can be drawn again
        self._start_hazards()

    def _expect(self, rate, harm):
        if per_year := rate():
            at = self.world.now + self.rng.expovariate(per_year) * YEAR
            heapq.heappush(self._queue, (at, next(self._order), rate, harm))

    def _rot_rate(self, name):
        return self.faults_per_kb[name] * sum(self.archive.sizes) / KB

    def _rot_one(self, name):
        self._rot(name, self.rng.choices(list(self.files), self.archive.sizes))

    def _burst(self, name):
        self._rot(name, [p for p in self.files if self.rng.random() < self.archive.burst_share])

    def _rot(self, name, paths):
        for path in paths:
            if path not in self.bad[name]:
                self.world.stores[name].rot(path)
                self._spoil(name, path)

    def kill(self, *names):
        for name in names:
            self.world.stores[name].away = True
            self.world.stores[name].wipe()
            for path in self.files:
                self._spoil(name, path)

    def _spoil(self, name, path):
        self.bad[name].add(path)
        if path not in self.lost_at and all(path in bad for bad in self.bad.values()):
            self.lost_at[path] = self.world.now
            self.losses[path] += 1
            self.loss_times.add(self.world.now)

    # What the daemon and the person do.

    def _work(self):
        world, engine = self.world, self.world.engine
        for name in [name for name, at in self._swaps.items() if at <= world.now]:
            del self._swaps[name]
            world.stores[name].away = False
            replace_store(engine, name, failed=True)
            self._repair()
        if self._probe_at <= world.now:
            self._probe_at += self.archive.probe_days * DAY
            follow_up(engine, probe(engine))
        if due := [store for store, at in self._segments_due() if at <= world.now]:
            audit_due(engine, due)
        self._repair()
        self._put_back()
        steer(engine)
        for store in engine.stores():
            if store.health is not StoreState.ONLINE:
                self._swaps.setdefault(store.name, world.now + self.archive.swap_days * DAY)
        segments = (at for _, at in self._segments_due())
        self._wake_at = min([self._probe_at, *self._swaps.values(), *segments])

    def _segments_due(self):
        engine = self.world.engine
        times = ((store, schedule.due_at(engine, store)) for store in engine.online())
        return [(store, at) for store, at in times if at is not None]

    def _repair(self):
        world = self.world
        with world.catalog.read() as tx:
            totals, stores = tx.tallies.totals(), tx.stores.all().values()
        owed = (totals.on(s.id, CopyState.PENDING, *DAMAGED).number for s in stores if s.online)
        if not any(owed):
            return
        if any(totals.on(s.id, *DAMAGED).number > brake.MOST_FILES for s in stores):
            brake.release(world.engine)
        world.repair()
        self._see_what_is_good()

    def _put_back(self):
        """The person knows of a loss only from the engine, and has the file from elsewhere."""
        world = self.world
        reported = [fault.path for fault in world.faults(kinds=[FaultKind.LOST], only_open=True)]
        if not reported:
            return
        self.false_alarms += sum(path not in self.lost_at for path in reported)
        for store in [s for s in world.engine.online() if not world.stores[s.name].away][:1]:
            world.put({path: self.files[path] for path in reported}, on=[store.name])
            inventory(world.engine, [store])
            self._see_what_is_good()
            self._repair()

    def _see_what_is_good(self):
        for name, bad in self.bad.items():
            store = self.world.stores[name]
            for path in bad.intersection(store.names()):
                if store.data(path) == self.files[path]:
                    bad.remove(path)
                    if path in self.lost_at:
                        self.lost_seconds[path] += self.world.now - self.lost_at.pop(path)
