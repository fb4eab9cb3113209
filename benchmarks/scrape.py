"""Times a scrape, and the background work behind it, for eight stores and a million objects.

python benchmarks/scrape.py
"""

import statistics
import tempfile
import time
import timeit
from contextlib import closing
from pathlib import Path

from plan import build
from prometheus_client import CollectorRegistry, generate_latest

from auditd.catalog.database import Catalog
from auditd.config import load_config
from auditd.daemon.forecast import Forecasting
from auditd.daemon.jobs import View
from auditd.daemon.metrics import CatalogCollector
from auditd.daemon.work import BrakeWatch
from auditd.engine.context import Engine
from auditd.engine.executors.choosing import process_executor


def measure(folder: Path) -> None:
    config = load_config(folder / "auditd.toml")
    with closing(Catalog.open(config.catalog)) as db, closing(process_executor(config)) as executor:
        engine = Engine(config, db, executor)
        forecasting, registry = Forecasting(engine), CollectorRegistry()
        registry.register(CatalogCollector(engine, BrakeWatch(engine), forecasting))
        began = time.process_time()
        forecasting.run(View.of(engine))
        behind = time.process_time() - began
        scrapes = timeit.repeat(
            lambda: generate_latest(registry), timer=time.process_time, number=1, repeat=21
        )
        scrape = statistics.median(scrapes)
        print(f"survey and forecast {behind:7.3f} s of processor time")
        print(f"scrape              {scrape:7.3f} s, 1/{behind / scrape:.0f} of that")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch))
        measure(Path(scratch))
