"""The executor that a configuration asks for. Imports no catalog, so workers can start early."""

import os
from dataclasses import replace
from importlib.util import find_spec

from auditd.config import Config
from auditd.engine.executors.base import Executor
from auditd.engine.executors.processes import ProcessExecutor
from auditd.errors import BadInput


def process_executor(config: Config, throttled: bool = True) -> Executor:
    """Processes of this host, or of Dask workers. Starts none, and connects to nothing, yet."""
    readers = {name: readers_of(config, name, os.cpu_count() or 1) for name in config.stores}
    specs = {name: config.spec(name) for name in config.stores}
    if not throttled:
        specs = {name: replace(s, max_read_bytes_per_second=None) for name, s in specs.items()}
    if config.workers.scheduler is None:
        return ProcessExecutor(specs, readers)
    if find_spec("distributed") is None:
        raise BadInput(
            "[workers] names a scheduler, and Dask is not installed. "
            "Install auditd with its extra `dask`, or remove the table."
        )
    from auditd.engine.executors.cluster import ClusterExecutor

    return ClusterExecutor(config, specs, readers)


def readers_of(config: Config, name: str, cores: int) -> int:
    """One reader never makes a spinning disk seek. A second hides a network's waits."""
    store = config.stores[name]
    heavy = sum(other.kind.heavy_client for other in config.stores.values())
    crowded = store.kind.heavy_client and config.workers.scheduler is None and 2 * heavy > cores
    return store.readers or (1 if store.can.read_without_network or crowded else 2)
