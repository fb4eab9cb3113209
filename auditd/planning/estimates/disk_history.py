"""The record of each disk or bucket that a store has had."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field

from auditd.catalog.records import Activity, StoreRecord
from auditd.catalog.tables import Transaction
from auditd.config import Config
from auditd.planning.estimates.outages import Death, deaths_of
from auditd.planning.inputs import figures
from auditd.units import TB, YEAR
from policy.planner.incidents import Faults, Incident, incidents


@dataclass(slots=True)
class Disk:
    since: float
    until: float
    tb_years: float = 0.0
    watched_years: float = 0.0
    incidents: list[Incident] = field(default_factory=list)
    deaths: list[Death] = field(default_factory=list)


def disks(config: Config, tx: Transaction, now: float) -> dict[str, list[Disk]]:
    """By store, oldest first. Retired stores are included."""
    stores = tx.stores.all()
    replaced = [event for event in tx.events.of(None) if event.action == "replace"]
    found = {}
    for store in stores.values():
        ends = sorted(event.at for event in replaced if event.store == store.name)
        starts = [min([store.enrolled_at, *ends]), *ends]
        found[store.name] = [Disk(*span) for span in zip(starts, [*ends, now], strict=True)]
    for row in tx.exposure.since():
        disk = _in_use(found[stores[row.store_id].name], row.ended_at)
        if disk is found[stores[row.store_id].name][0]:
            disk.since = min(disk.since, row.started_at)
        if row.activity is Activity.WATCH:
            disk.watched_years += row.effort.seconds / YEAR
        else:
            disk.tb_years += row.effort.byte_seconds / TB / YEAR
    for death in deaths_of(tx):
        _in_use(found[death.store], death.after).deaths.append(death)
    for store in stores.values():
        _add_incidents(config, tx, store, found[store.name])
    return found


def _in_use(own: list[Disk], at: float) -> Disk:
    return own[bisect_right([disk.since for disk in own[1:]], at)]


def _add_incidents(config: Config, tx: Transaction, store: StoreRecord, own: list[Disk]) -> None:
    prior = figures(config, store.name if store.name in config.stores else None)
    expected = prior["faults_per_tb_year"].value * tx.tallies.totals().on(store.id).size / TB / YEAR
    windows = Counter(fault.window for fault in tx.census.damage(store.id, 0.0))
    for disk in own:
        faults = [Faults(*key, n) for key, n in windows.items() if _in_use(own, key[0]) is disk]
        disk.incidents = incidents(faults, expected, disk.until)
