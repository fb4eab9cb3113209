"""A plan, as values. Losses are shares of the objects in a year; money is dollars a year."""

from dataclasses import dataclass

from auditd.planning.estimates import Evidence
from policy.cost import Cost
from policy.planner.model import Cause
from policy.planner.trial import Trial

NOT_MODELLED = (
    "formats that become unreadable",
    "damage older than the first digest",
    "one mistake copied to several stores",
    "bugs in auditd",
    "the end of your funding",
)
COMMON_SHOCK = (
    "Theft of auditd's own credentials, or ransomware on its host, reaches every store that it "
    "can write. That is not in the figure. A read-only store, an agent or Object Lock guards "
    "against it."
)


@dataclass(frozen=True, slots=True)
class Schedule:
    cycle_seconds: float | None  # None for a store that is not being read: paused, or cold
    segments: int
    share: float  # of the objects
    cost: Cost
    fixed: bool  # the cycle is the user's


@dataclass(frozen=True, slots=True)
class PartOutlook:
    collection: str | None
    objects: float
    target: float
    annual_loss: float
    copies: int  # of most of its objects
    stores: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Outlook:
    """A policy, with what it loses and costs."""

    copies: int
    annual_loss: float
    cost_per_year: float
    meets_target: bool
    probe_seconds: float
    stores: dict[str, Schedule]
    parts: tuple[PartOutlook, ...]


@dataclass(frozen=True, slots=True)
class Risk:
    interval: tuple[float, float]  # 5% and 95%
    by_cause: dict[Cause, float]
    any_loss_chance: float


@dataclass(frozen=True, slots=True)
class Change:
    text: str
    annual_loss: float
    cost_per_year: float


@dataclass(frozen=True, slots=True)
class Point:
    """A policy that the search looked at."""

    copies: int
    stores: tuple[str, ...]
    annual_loss: float
    cost_per_year: float


@dataclass(frozen=True, slots=True)
class Analysis:
    """What a person wants beside the choice. The daemon does without."""

    current: Risk
    recommended: Risk
    best_change: Change
    one_more_store: Change | None  # given when the target is missed
    trial: Trial | None
    frontier: tuple[Point, ...]  # by rising cost; each loses less than all that are cheaper
    by_copies: tuple[Point, ...]  # the safest set of each size, at its longest sensible cycles


@dataclass(frozen=True, slots=True)
class Plan:
    at: float
    objects: float
    size_bytes: float
    imagined: bool  # the size or the stores are not the catalog's, so it cannot be applied
    target: float
    budget_per_year: float | None
    least_loss: bool  # the objective; otherwise least cost
    budget_binds: bool
    evidence: Evidence
    current: Outlook
    recommended: Outlook
    # What applying gives. It differs where the recommendation would remove copies.
    applicable: Outlook
    notes: tuple[str, ...]
    analysis: Analysis | None = None

    @property
    def meets_target(self) -> bool:
        return self.recommended.meets_target
