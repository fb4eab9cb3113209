"""Evidence spreads: too many faults among a few copies put the whole store in doubt."""

import logging
from dataclasses import dataclass

from auditd.catalog.records import Effort, Escalation, StoreRecord
from auditd.engine.context import Engine
from auditd.engine.ledger import Ledger
from auditd.planning.inputs import figures
from auditd.units import YEAR

LEAST_FAULTS = 3
TIMES_THE_RATE = 10


@dataclass(slots=True)
class Evidence:
    """What one piece of reading has shown of its store."""

    faults: int = 0  # new ones, of the kinds that only a read finds
    copies: int = 0
    byte_seconds: float = 0.0

    def add(self, effort: Effort) -> None:
        self.copies += effort.copies
        self.byte_seconds += effort.byte_seconds


def escalate_if_due(engine: Engine, ledger: Ledger, store: StoreRecord, seen: Evidence) -> None:
    if seen.faults < LEAST_FAULTS or ledger.stores[store.id].escalation:
        return
    tb_years = seen.byte_seconds / 1e12 / YEAR
    if seen.faults <= TIMES_THE_RATE * _faults_per_tb_year(engine, ledger, store) * tb_years:
        return
    ledger.tx.stores.update(store.id, escalation=Escalation(seen.faults, seen.copies))
    message = (
        f"{store.name}: {seen.faults:,} of {seen.copies:,} copies are damaged, which is far more "
        "than its fault rate explains. The whole store is audited."
    )
    ledger.say(logging.WARNING, "escalation", message)


def _faults_per_tb_year(engine: Engine, ledger: Ledger, store: StoreRecord) -> float:
    """As the last plan estimated it, if that is more than was believed beforehand."""
    rates = [figures(engine.config, store.name)["faults_per_tb_year"].value]
    for plan in ledger.tx.plans.latest(1):
        if evidence := plan.document.get("evidence", {}).get(store.name):
            rates.append(evidence["faults_per_tb_year"]["mean"])
    return max(rates)
