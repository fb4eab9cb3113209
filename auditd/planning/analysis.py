"""Around the choice: how sure the figures are, what causes the risk, and what would help."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from auditd.config import Setting
from auditd.planning.framing import Framing
from auditd.planning.inputs import UNNAMED_SITE
from auditd.planning.results import Analysis, Change, Plan, Point, Risk
from auditd.planning.situation import Situation
from auditd.units import YEAR
from policy.planner.any_loss import incidents_per_year
from policy.planner.model import Cause, Shock, annual_loss, loss_by_cause
from policy.planner.problem import Policy, Problem
from policy.planner.search import Found, options_at_leisure, search
from policy.planner.trial import trial

_DRAWS = 400
_MOST_EVALUATIONS = 1600


def analyse(
    situation: Situation,
    framing: Framing,
    plan: Plan,
    present: Problem,
    problem: Problem,
    found: Found,
) -> Analysis:
    one_more = _one_more_store(situation, problem, found.policy)
    groups = [group for group in problem.groups(found.policy) if group[2].holders]
    riskiest = max(groups, key=lambda group: group[0] * annual_loss(group[2]), default=None)
    leisurely = options_at_leisure(_unfixed(situation, problem), 0)
    return Analysis(
        current=_risk(situation, present, present.today),
        recommended=_risk(situation, problem, found.policy),
        best_change=_best_change(situation, framing, plan, problem, found.policy, one_more),
        one_more_store=None if plan.meets_target else one_more,
        trial=riskiest and trial(riskiest[2]),
        frontier=_frontier([_point(situation, problem, p) for p in (*found.seen, *leisurely)]),
        by_copies=_by_copies([_point(situation, problem, p) for p in leisurely]),
    )


def _risk(situation: Situation, problem: Problem, policy: Policy) -> Risk:
    groups, causes = problem.groups(policy), Counter[Cause]()
    for share, _, copies in groups:
        parts = loss_by_cause(copies) if copies.holders else {Cause.DEATHS: 1.0}
        causes.update({cause: share * loss for cause, loss in parts.items()})
    # Groups on the same stores lose files on the same occasions, so each set counts once.
    occasions: dict[object, float] = {}
    for _, objects, copies in groups:
        rate = incidents_per_year(copies, objects)
        occasions[copies.holders] = max(occasions.get(copies.holders, 0.0), rate)
    return Risk(
        _interval(situation, problem, policy, min(_DRAWS, _MOST_EVALUATIONS // len(groups))),
        {cause: float(causes[cause]) for cause in Cause},
        -math.expm1(-sum(occasions.values())),
    )


def _interval(
    situation: Situation, problem: Problem, policy: Policy, draws: int
) -> tuple[float, float]:
    rng, evidence, losses = np.random.default_rng(0), situation.evidence, []
    for _ in range(max(draws, 20)):
        stores = []
        for name, store in zip(situation.names, problem.stores, strict=True):
            rates = evidence.stores[name]
            holder = replace(
                store.holder,
                faults_per_tb_year=rates.faults_per_tb_year.draw(rng),
                bursts_per_year=rates.bursts_per_year.draw(rng),
                deaths_per_year=rates.deaths_per_year.draw(rng),
            )
            stores.append(replace(store, holder=holder))
        pairs = zip(problem.shocks, evidence.shared, strict=True)
        shocks = [replace(shock, per_year=risk.per_year.draw(rng)) for shock, risk in pairs]
        losses.append(problem.but(stores, shocks).annual_loss(policy))
    low, high = np.quantile(losses, [0.05, 0.95])
    return float(low), float(high)


def _best_change(
    situation: Situation,
    framing: Framing,
    plan: Plan,
    problem: Problem,
    policy: Policy,
    one_more: Change,
) -> Change:
    """The cheapest that reaches the target; failing that, the one that removes the most loss."""
    recommended = plan.recommended
    if plan.meets_target and not plan.current.meets_target:
        return Change(
            "Follow the recommendation.", recommended.annual_loss, recommended.cost_per_year
        )
    changes = [*_moves(situation, problem, policy), *_releases(situation, plan, problem)]
    if not situation.spares:
        changes.append(_spare(situation, framing, problem, policy))
    changes.append(one_more)
    aim = sum(part.target * w for part, w in zip(problem.parts, problem.weights, strict=True))
    enough = [change for change in changes if change.annual_loss <= aim]
    if enough and not plan.meets_target:
        return min(enough, key=lambda change: (change.cost_per_year, change.annual_loss))
    # One more copy always removes the most. It wins only where nothing cheaper comes close.
    cheaper = [
        change
        for change in changes[:-1]
        if change.annual_loss <= recommended.annual_loss / 4
        and change.cost_per_year <= one_more.cost_per_year
    ]
    return min(cheaper or changes, key=lambda change: change.annual_loss)


def _change(text: str, problem: Problem, policy: Policy) -> Change:
    return Change(text, problem.annual_loss(policy), problem.cost(policy))


def _moves(situation: Situation, problem: Problem, policy: Policy) -> Iterator[Change]:
    used = problem.loads(policy.placements).keys()
    for number, risk in enumerate(situation.evidence.shared):
        shock = problem.shocks[number]
        members = sorted(shock.members & used)
        for store in reversed(members) if len(members) > 1 else ():
            apart = [
                replace(shock, members=m) for m in (shock.members - {store}, frozenset({store}))
            ]
            shocks = [*problem.shocks[:number], *apart, *problem.shocks[number + 1 :]]
            name = situation.names[store]
            text = {
                "site": f"Move {name} to another site"
                + (", and label it with `site`." if risk.label == UNNAMED_SITE else "."),
                "provider": f"Move {name} to another provider.",
                "admin": f"Give {name} another administrator.",
            }.get(risk.kind, f"Find out why {risk.label} died together, and part them.")
            yield _change(text, problem.but(shocks=shocks), policy)


def _releases(situation: Situation, plan: Plan, problem: Problem) -> Iterator[Change]:
    """What the plan could do if values that the user fixed were its to choose."""
    if plan.meets_target:
        return
    config, budget = situation.config, plan.budget_per_year
    if plan.budget_binds:
        yield _change("Raise the budget.", problem, search(problem).policy)
    if any(schedule.fixed for schedule in plan.recommended.stores.values()):
        bounds = (config.policy.min_cycle_seconds / YEAR, config.policy.max_cycle_seconds / YEAR)
        free = problem.but(
            [
                replace(s, bounds_years=bounds)
                if s.holder.cycle_years and not config.stores[name].removable
                else replace(s, bounds_years=None)
                for name, s in zip(situation.names, problem.stores, strict=True)
            ]
        )
        yield _change('Set cycle = "auto".', free, search(free, budget).policy)
    sections = situation.shape.sections
    if any(config.copies_setting(section.collection) is Setting.FIXED for section in sections):
        free = _unfixed(situation, problem)
        yield _change('Set copies = "auto".', free, search(free, budget).policy)


def _unfixed(situation: Situation, problem: Problem) -> Problem:
    config, names, parts = situation.config, situation.names, []
    for section, part in zip(situation.shape.sections, problem.parts, strict=True):
        pool = tuple(i for i, name in enumerate(names) if section.may_be_on(config, name))
        parts.append(replace(part, pool=pool, counts=(1, len(pool)), keep=frozenset()))
    return problem.but(parts=parts)


def _spare(situation: Situation, framing: Framing, problem: Problem, policy: Policy) -> Change:
    stores = []
    for name, store in zip(situation.names, problem.stores, strict=True):
        saved = framing.outage_seconds(name, False) - framing.outage_seconds(name, True)
        holder = replace(store.holder, outage_years=store.holder.outage_years - saved / YEAR)
        stores.append(replace(store, holder=holder))
    text = "Keep an empty store at hand, with `spare = true`."
    change = _change(text, problem.but(stores), policy)
    disk = min((cost.storage for cost in problem.costs(policy).values()), default=0.0)
    return replace(change, cost_per_year=change.cost_per_year + disk)


def _one_more_store(situation: Situation, problem: Problem, policy: Policy) -> Change:
    """One like the cheapest in use, but at a site of its own."""
    costs, loads = problem.costs(policy), problem.loads(policy.placements)
    like = min(costs, key=lambda i: costs[i].total / max(loads[i][1], 1), default=0)
    new, twin = len(problem.stores), problem.stores[like]
    per_year = min(risk.per_year.mean for risk in situation.evidence.shared)
    shock = Shock(per_year, frozenset({new}), twin.holder.outage_years)
    larger = problem.but([*problem.stores, twin], [*problem.shocks, shock])
    placements = tuple(tuple((s, (*on, new)) for s, on in each) for each in policy.placements)
    grown = Policy(placements, (*policy.cycles_years, policy.cycles_years[like]))
    config, sections = situation.config, situation.shape.sections
    limited = len(situation.sections_on(situation.names[like])) < len(sections) or any(
        config.stores_of(section.collection) for section in sections
    )
    text = f"Add a store like {situation.names[like]}, at another site"
    return _change(text + (", and let it hold every file." if limited else "."), larger, grown)


def _point(situation: Situation, problem: Problem, policy: Policy) -> Point:
    stores = tuple(situation.names[i] for i in problem.loads(policy.placements))
    copies = len(max(policy.placements[0])[1])
    return Point(copies, stores, problem.annual_loss(policy), problem.cost(policy))


def _by_copies(points: list[Point]) -> tuple[Point, ...]:
    """The safest of each number, and the cheapest where only rounding parts their losses."""
    best: dict[int, Point] = {}
    for point in sorted(points, key=lambda p: (float(f"{p.annual_loss:.9g}"), p.cost_per_year)):
        best.setdefault(point.copies, point)
    return tuple(best[copies] for copies in sorted(best))


def _frontier(points: list[Point]) -> tuple[Point, ...]:
    frontier: list[Point] = []
    for point in sorted(points, key=lambda point: (point.cost_per_year, point.annual_loss)):
        if not frontier or point.annual_loss < frontier[-1].annual_loss:
            frontier.append(point)
    return tuple(frontier)
