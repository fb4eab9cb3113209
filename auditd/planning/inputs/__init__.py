"""What a plan starts from: the stores' prices and priors, and the collection's shape.

The engine imports this at every start, so nothing here imports numpy.
"""

from auditd.planning.inputs.candidates import candidate_config
from auditd.planning.inputs.domains import UNNAMED_SITE, failure_domains
from auditd.planning.inputs.in_force import Assumption, assumptions
from auditd.planning.inputs.prices import (
    audit_prices,
    free_to_read,
    preset_source,
    price_table,
    prices_for,
)
from auditd.planning.inputs.priors import figures, priors_for, shared_priors
from auditd.planning.inputs.shape import Section, Shape, imagined, measured, resized

__all__ = [
    "UNNAMED_SITE",
    "Assumption",
    "Section",
    "Shape",
    "assumptions",
    "audit_prices",
    "candidate_config",
    "failure_domains",
    "figures",
    "free_to_read",
    "imagined",
    "measured",
    "preset_source",
    "price_table",
    "prices_for",
    "priors_for",
    "resized",
    "shared_priors",
]
