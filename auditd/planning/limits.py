"""What `prefix`, `stores` and `capacity` mean for a plan."""

from collections.abc import Iterator

from auditd.config import Setting
from auditd.names import shown
from auditd.planning.situation import Situation
from auditd.units import show_size
from policy.planner.problem import Policy, Problem, on_stores


def as_applied(situation: Situation, problem: Problem, policy: Policy) -> Policy:
    """A plan keeps one set of stores for a collection. Each folder gets all that may hold it."""
    sections, placements = situation.shape.sections, list(policy.placements)
    for number, (section, part) in enumerate(zip(sections, problem.parts, strict=True)):
        if part.pool and situation.config.copies_setting(section.collection) is Setting.AUTO:
            chosen = {
                store
                for other, placement in zip(sections, policy.placements, strict=True)
                if other.collection == section.collection
                for _, on in placement
                for store in on
            }
            placements[number] = on_stores([store for store in part.pool if store in chosen])
    return Policy(tuple(placements), policy.cycles_years)


def notes(situation: Situation, problem: Problem, policy: Policy) -> Iterator[str]:
    config, names = situation.config, situation.names
    for number, (_, size) in problem.loads(policy.placements).items():
        capacity = config.stores[names[number]].capacity_bytes
        if capacity is not None and size > capacity:
            yield (
                f"The plan puts {show_size(size)} on {names[number]}, whose `capacity` is "
                f"{show_size(capacity)}. Its figures hold only once you enlarge or add a store."
            )
    losses = problem.losses(policy)
    for section, part, loss in zip(situation.shape.sections, problem.parts, losses, strict=True):
        allowed = [name for name in names if section.may_be_on(config, name)]
        if loss > part.target and len(allowed) < len(names):
            where = f"in {shown(section.folder)}" if section.folder else "outside every prefix"
            go = f"only to {', '.join(allowed)}" if allowed else "to no store in service"
            yield (
                f"The files {where} may go {go}, and miss their target. "
                "`prefix` and `stores` in the configuration set that limit."
            )
