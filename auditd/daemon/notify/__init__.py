"""Tells people what matters, and tells a monitor that auditd is at work."""

import logging

from auditd.config import Config
from auditd.daemon.jobs import Work
from auditd.daemon.notify.delivery import destinations, monitor
from auditd.daemon.notify.heartbeat import Beating
from auditd.daemon.notify.telling import Telling
from auditd.engine.context import Engine
from auditd.errors import NotDone

log = logging.getLogger(__name__)


def check(config: Config) -> None:
    """Raises BadInput if `[notify]` cannot be used. Sends nothing."""
    destinations(config.notify)
    monitor(config.notify)


def work(engine: Engine) -> dict[str, Work]:
    """One for each receiver, so that one that fails holds up no other. Raises as `check` does."""
    return dict(_senders(engine))


def once(engine: Engine) -> None:
    """For the end of a single run. What cannot be delivered is left for the next."""
    for name, sender in _senders(engine).items():
        if engine.stop.is_set():
            return
        try:
            sender.conclude()
        except NotDone as error:
            message = "The %s failed, and the next run tries again: %s"
            log.error(message, name, error, extra={"action": "notify_failed"})


def _senders(engine: Engine) -> dict[str, Telling | Beating]:
    settings = engine.config.notify
    found: dict[str, Telling | Beating] = {
        f"notification to {to.label}": Telling(engine, to) for to in destinations(settings)
    }
    if watcher := monitor(settings):
        found["heartbeat"] = Beating(engine, watcher)
    return found
