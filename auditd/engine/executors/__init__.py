"""Where tasks run: in this process, in worker processes, or on Dask workers."""

from auditd.engine.executors.base import Executor, Lane, OnBytes, Stalled, WorkerLost
from auditd.engine.executors.choosing import process_executor
from auditd.engine.executors.processes import ProcessExecutor

__all__ = [
    "Executor",
    "Lane",
    "OnBytes",
    "ProcessExecutor",
    "Stalled",
    "WorkerLost",
    "process_executor",
]
