"""auditd's own command line, in this process, on simulated disks and a catalog in memory.

Only what surrounds the engine is replaced: the clock, chance, the worker processes, the
configuration file, the catalog's file and the progress display.
"""

import hashlib
import io
import json
import logging
import random
import shutil
import sqlite3
import sys
import tempfile
import traceback
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import click
from auditd.catalog.faults import FaultFilter
from auditd.engine.advice import advise
from auditd.stores.readonly import ReadOnly

from auditd.catalog.database import Catalog, catalog_exists
from auditd.cli.main import cli
from auditd.cli.progress import reporting
from auditd.cli.running import running
from auditd.config import find_config, load_config, parse_config
from auditd.engine import snapshots
from auditd.engine.context import Engine, no_progress
from auditd.engine.executors.base import InlineExecutor
from auditd.engine.executors.choosing import process_executor
from auditd.engine.routine import run_once
from auditd.engine.status import status
from auditd.errors import AuditdError
from tests.proof import acts
from tests.proof.judge.facts import Command, Fault, Recorded, Report, Run
from tests.proof.memory_catalog import MemoryCatalog
from tests.proof.stores import Agent, Bucket, Folder

_MEMORY_FOLDER = Path("/dev/shm")
_STORES = {
    "folder": {"url": "/simulated/NAME"},
    "read_only": {"url": "/simulated/NAME", "read_only": True},
    "spare": {"url": "/simulated/NAME", "spare": True},
    "bucket": {"url": "s3://simulated/NAME", "endpoint": "https://bucket.invalid"},
    "agent": {"url": "auditd+https://NAME.invalid:9479", "token_file": "/simulated/token"},
}


class Crash(BaseException):
    """The process dies here. No handler in the engine catches it."""


class Failure(Exception):
    """auditd ended with a traceback, or could not give its status."""


class Program:
    def __init__(self, folder):
        self.folder = folder
        self.advising = True
        self._site = self._run = self._mishap = self._outside = None
        self._catalog = MemoryCatalog(self._step)
        self.blank_catalog = self._catalog.save()
        self._configs = {}
        self._ticks = 0

    def close(self):
        self._catalog.close()

    def move_to_own_folder(self):
        """For a forked process."""
        self.folder = Path(tempfile.mkdtemp(dir=self.folder))
        self._configs.clear()

    def run(self, site, image, words, mishap=None):
        """Runs one command on the catalog `image`. Gives the run, and the catalog afterwards.

        A mishap is `crash`, `unplug`, `unmount` or a function, and the number of steps before it.
        """
        before = {store: disk.kept() for store, disk in site.own.items()}
        run, away = Run(Command.parse(words), before), dict(site.instead)
        if words[0] == "purge":
            run.remains = {store: disk.remains() for store, disk in site.own.items()}
        self._prepare(site, image, run, mishap)
        try:
            run.exit_code, run.stdout, err = self._call(words)
            run.output = run.stdout + err
        except Crash:
            run.cut_short = True
        finally:
            site.instead, self._mishap = away, None
            image = self._catalog.save()
        return run, image

    def restore(self, site, source):
        """Moves the catalog aside and restores it. Gives the snapshot's name and the catalog."""
        file = self.folder / "catalog.db"
        self._prepare(site, self.blank_catalog, Run(None, {}))
        code, out, _ = self._call(["catalog", "restore", "--from", source, "--json"])
        if code:
            return None, None
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("PRAGMA journal_mode = delete")
            image = connection.serialize()
        file.unlink()
        return json.loads(out)["snapshot"], image

    @contextmanager
    def outside(self):
        """An empty folder that is no store."""
        self._outside = self.folder / "outside"
        self._outside.mkdir()
        try:
            yield self._outside
        finally:
            shutil.rmtree(self._outside)

    def write_list(self, contents, algorithm):
        file = self.folder / f"list.{algorithm}"
        lines = (f"{hashlib.new(algorithm, d).hexdigest()}  {p}\n" for p, d in contents.items())
        file.write_text("".join(lines))
        return str(file)

    def ask(self, site, image, *words):
        """The output of a command that changes nothing, or None if there is no such command."""
        if words[0] not in cli.commands:
            return None
        self._prepare(site, image, Run(None, {}))
        return self._call(list(words))[1]

    def report(self, site, image, paths):
        self._prepare(site, image, Run(None, {}))
        code, out, err = self._call(["status", "--json"])
        if not out.startswith("{"):
            raise Failure(f"`status` gave exit {code}: {err}")
        changes = self.ask(site, image, "changes", "--json")
        with self._catalog.open().read() as tx:
            names = {store.id: store.name for store in tx.stores.all().values()}
            records = tx.objects.named([path.encode() for path in paths])
            faults = tx.faults.page(FaultFilter(), limit=10**9)
        return Report(
            json.loads(out),
            code,
            None if changes is None else json.loads(changes),
            {r.path.decode(): _recorded(site, r, names) for r in records if not r.retired},
            tuple(Fault(str(f.kind), f.store, f.path and f.path.decode()) for f in faults),
        )

    def _prepare(self, site, image, run, mishap=None):
        self._site, self._run, self._mishap, self._ticks = site, run, mishap, 0
        self._catalog.load(image)

    def _call(self, words):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            try:
                if words == ["daemon"]:
                    code = self._daemon_turn()
                else:
                    code = int(cli.main(words, "auditd", standalone_mode=False) or 0)
            except (click.ClickException, AuditdError) as error:
                code = error.exit_code
                err.write(f"Error: {error}\n")
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                raise Failure(f"{error!r} at {place.filename}:{place.lineno}") from error
        return code, out.getvalue(), err.getvalue()

    def _daemon_turn(self):
        """Only what is due, as the daemon does it."""
        with running(self._config(), unattended=True) as engine:
            run_once(engine, only_due=True)
        return 0

    def _step(self, store=None):
        if self._mishap is None:
            return
        kind, steps = self._mishap
        if steps > 0:
            self._mishap = kind, steps - 1
        elif kind == "crash":
            raise Crash
        elif callable(kind):
            self._mishap = None
            kind()
        elif store:
            self._mishap, self._run.cut_short = None, True
            acts.ACTS[kind](self._site, store)

    def _clock(self):
        """No two readings are equal, as with a real clock."""
        self._ticks += 1
        return self._site.clock + self._ticks / 1e5

    def _remembering(self, function):
        """A command ends by working out its status. The judge then asks for the same."""
        last = {}

        def remembered(engine, *args, **options):
            key = self._catalog.version, self._site.clock, id(engine.config), args, options
            if last.get("key") != key:
                last.update(value=function(engine, *args, **options), key=key)
            return last["value"]

        return remembered

    def _config(self, path=None):
        key = self._site.settings, tuple((n, disk.kind) for n, disk in self._site.own.items())
        if key not in self._configs:
            tables = _tables(*key) | {"catalog": str(self.folder / "catalog.db")}
            self._configs[key] = parse_config(tables, self.folder)
        return self._configs[key]

    def _executor(self, config, throttled=True):
        stores = {}
        for name, disk in self._site.own.items():
            kind = {"bucket": Bucket, "agent": Agent}.get(disk.kind, Folder)
            store = kind(self._site, name, self._run.calls, self._step)
            stores[name] = ReadOnly(store) if disk.kind == "read_only" else store
        return InlineExecutor(stores)

    @contextmanager
    def in_place(self):
        real_open, real_init, real_due = Catalog.open, Engine.__init__, snapshots.due
        advise_once = self._remembering(advise)

        def open_catalog(location, **options):
            ours = location == str(self.folder / "catalog.db")
            return self._catalog.open() if ours else real_open(location, **options)

        def init_engine(engine, *args, **options):
            if len(args) < 4 and "clock" not in options:
                rng = random.Random(self._site.now)
                options |= {"clock": self._clock, "rng": rng, "actor": "tester"}
            real_init(engine, *args, **options)

        @contextmanager
        def silent(*args, **options):
            yield no_progress

        stand_ins = {
            find_config: lambda named: self.folder / "auditd.toml",
            load_config: lambda path: self._config(),
            catalog_exists: lambda location: True,
            process_executor: self._executor,
            reporting: silent,
            status: self._remembering(status),
            advise: lambda *args, **more: advise_once(*args, **more) if self.advising else [],
            real_due: lambda *args: bool(self._site.settings.snapshots) and real_due(*args),
        }
        with ExitStack() as stack:
            stack.enter_context(patch.object(Catalog, "open", open_catalog))
            stack.enter_context(patch.object(Engine, "__init__", init_engine))
            stack.enter_context(patch.object(tempfile, "tempdir", str(self.folder)))
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable()
            _exchange(stand_ins)
            stack.callback(_exchange, {new: old for old, new in stand_ins.items()})
            yield


@contextmanager
def simulated():
    """Gives the program. Within the block, auditd in this process works only on simulated sites."""
    parent = _MEMORY_FOLDER if _MEMORY_FOLDER.is_dir() else None
    with (
        tempfile.TemporaryDirectory(prefix="auditd-proof-", dir=parent) as folder,
        closing(Program(Path(folder))) as program,
        program.in_place(),
    ):
        yield program


def _exchange(functions):
    """Under every name by which auditd has imported them."""
    by_id = {id(old): new for old, new in functions.items()}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "auditd":
            for key, value in list(vars(module).items()):
                if id(value) in by_id:
                    setattr(module, key, by_id[id(value)])


def _tables(settings, kinds):
    policy = {
        "cycle": f"{settings.cycle_days}d",
        "segments": settings.segments,
        "dead_after": f"{settings.dead_after_days}d",
        "settle": f"{settings.settle_seconds}s",
        "always_digest": bool(settings.always_digest),
    }
    tables = {
        "policy": policy | ({"copies": settings.copies} if settings.copies else {}),
        "repair": {"on_change": settings.on_change},
        "stores": {name: _store_table(settings, name, kind) for name, kind in kinds},
    }
    folder, _, only = settings.only.partition(":")
    rules = [(folder, "stores", only.split(",")), (settings.working, "on_change", "accept")]
    for name, key, value in rules:
        if name:
            tables.setdefault("collections", {}).setdefault(name, {"prefix": name})[key] = value
    return tables


def _store_table(settings, name, kind):
    table = _STORES[kind] | {"url": _STORES[kind]["url"].replace("NAME", name)}
    if not settings.takes_in(name):
        table["intake"] = False
    if settings.is_removable(name):
        table["removable"] = True
    if settings.capacity_of(name) is not None:
        table["capacity"] = f"{settings.capacity_of(name)}B"
    if settings.prefix.startswith(f"{name}:"):
        table["prefix"] = settings.prefix.partition(":")[2]
    return table


def _recorded(site, record, names):
    copies = {
        names[store_id]: "moved" if getattr(copy, "hold", None) == "move" else str(copy.state)
        for store_id, copy in record.copies.items()
    }
    return Recorded(record.sha256 and site.contents.get(record.sha256, record.sha256), copies)
