"""The schedule in force: what the user fixed, else what the last plan set, else the default."""

from auditd.catalog.records import StoreRecord
from auditd.catalog.tables import Transaction
from auditd.config import Config, Setting

# The kinds of setting that a plan may choose.
BY_A_PERSON = frozenset({Setting.AUTO, Setting.DEFAULT})
BY_THE_DAEMON = frozenset({Setting.AUTO})

_PROBE = "planned_probe_seconds"
_STORES = "planned_stores"


def cycle_seconds(config: Config, name: str, store: StoreRecord | None) -> float:
    planned = store.planned_cycle_seconds if store else None
    if planned is None or config.cycle_setting(name) is Setting.FIXED:
        return config.cycle_seconds(name)
    return planned


def segments(config: Config, name: str, store: StoreRecord | None) -> int:
    planned = store.planned_segments if store else None
    if planned is None or config.segments_setting(name) is Setting.FIXED:
        return config.segments(name)
    return planned


def probe_seconds(config: Config, tx: Transaction | None) -> float:
    planned = tx.settings.get(_PROBE) if tx and config.probe_setting is not Setting.FIXED else None
    return float(planned or config.policy.probe_every_seconds)


def set_probe_seconds(tx: Transaction, seconds: float) -> None:
    tx.settings.set(_PROBE, seconds)


def planned_stores(tx: Transaction) -> dict[str, list[int]]:
    """The stores chosen for each collection whose copies are "auto". "" is the rest."""
    return dict(tx.settings.get(_STORES) or {})


def set_planned_stores(tx: Transaction, stores: dict[str, list[int]]) -> None:
    tx.settings.set(_STORES, stores)
