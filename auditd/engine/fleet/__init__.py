"""The stores as a whole: taking them into service, probing them, and applying a plan."""

from auditd.engine.fleet.claims import batch_of, settle_claims, settle_claims_if_free
from auditd.engine.fleet.enrolment import enrol, pause_store, recognise, replace_store, retire_store
from auditd.engine.fleet.probing import Probed, check_others, follow_up, guarded, probe
from auditd.engine.fleet.setup import first_config, initialise
from auditd.engine.fleet.steering import apply_plan, steer, why_replan

__all__ = [
    "Probed",
    "apply_plan",
    "batch_of",
    "check_others",
    "enrol",
    "first_config",
    "follow_up",
    "guarded",
    "initialise",
    "pause_store",
    "probe",
    "recognise",
    "replace_store",
    "retire_store",
    "settle_claims",
    "settle_claims_if_free",
    "steer",
    "why_replan",
]
