"""A plan in plain words. The terminal and the report say the same things."""

from typing import NamedTuple

from auditd.planning.estimates import StoreEvidence
from auditd.planning.results import (
    COMMON_SHOCK,
    NOT_MODELLED,
    Analysis,
    Change,
    Outlook,
    Plan,
    Risk,
)
from auditd.planning.table import Table
from auditd.units import counted, counted_copies, show_duration, show_moment, show_size
from policy.planner.model import Cause
from policy.planner.trial import Trial
from policy.rates import Rate

CAUSES = {
    Cause.SILENT: "silent damage",
    Cause.BURSTS: "bursts of damage",
    Cause.DEATHS: "stores dying",
    Cause.SHOCKS: "shared disasters",
}
_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


class Passage(NamedTuple):
    label: str
    text: str


def number(value: float) -> str:
    """Two significant digits, with an exponent only where the zeros would be hard to count."""
    rounded = float(f"{value:.2g}")
    for unit, word in _LARGE:
        if unit <= rounded < 1000 * unit:
            return f"{rounded / unit:g} {word}"
    return f"{rounded:,.0f}" if 10 <= rounded < 1e6 else f"{rounded:.2g}"


def odds(share: float) -> str:
    """A share of the files: "1 in 73,000"."""
    if share < 1e-15:
        return "under 1 in 1,000 trillion"
    return percent(share) if share > 0.1 else f"1 in {number(1 / share)}"


def percent(share: float) -> str:
    if 0 < share < 1e-4:
        return odds(share)
    return "over 99%" if 0.995 <= share < 1 else f"{number(100 * share)}%"


def dollars(amount: float) -> str:
    if 0 < amount < 0.01:
        return "under $0.01"
    return f"${amount:,.2f}" if 0 < amount < 100 else f"${amount:,.0f}"


def day(at: float) -> str:
    return show_moment(at).partition(" ")[0]


def holdings(plan: Plan) -> str:
    return f"{counted(round(plan.objects), 'file')} ({show_size(plan.size_bytes)})"


def verdict(plan: Plan) -> str:
    if plan.current.meets_target:
        return "The collection meets its loss target."
    if plan.meets_target:
        return "The collection misses its loss target. The recommendation meets it."
    limit = "within the budget" if plan.budget_binds else "with these stores and settings"
    return f"The collection misses its loss target, and cannot meet it {limit}."


def summary(plan: Plan, analysis: Analysis) -> list[Passage]:
    """How safe, the main cause, what to change and what it costs."""
    passages = [
        Passage("Today", _today(plan, analysis.current)),
        Passage("Causes", _causes(analysis.current)),
        Passage("Recommended", _recommended(plan)),
    ]
    best, more = analysis.best_change, analysis.one_more_store
    passages.append(Passage("Best change", _change(plan, best)))
    if more and more != best:
        passages.append(Passage("Another copy", _change(plan, more)))
    return passages


def _today(plan: Plan, risk: Risk) -> str:
    low, high = (number(share * plan.objects) for share in risk.interval)
    loss, parts = plan.current.annual_loss, plan.current.parts
    missed = [part.collection or "the rest" for part in parts if part.annual_loss > part.target]
    own = f" Targets missed: {', '.join(missed)}." if missed and len(parts) > 1 else ""
    return (
        f"Expected share of the files lost in a year: {odds(loss)}; "
        f"the target is {odds(plan.target)}. "
        f"Of {holdings(plan)} that is {number(loss * plan.objects)} a year on average "
        f"(90% interval {low} to {high}). "
        f"Chance of losing any file in a year: {percent(risk.any_loss_chance)}.{own}"
    )


def cause_shares(risk: Risk) -> list[tuple[str, float]]:
    """The largest first."""
    total = sum(risk.by_cause.values()) or 1.0
    ranked = sorted(risk.by_cause.items(), key=lambda pair: -pair[1])
    return [(CAUSES[cause], loss / total) for cause, loss in ranked]


def whole_percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def _causes(risk: Risk) -> str:
    text = ", ".join(f"{name} {whole_percent(share)}" for name, share in cause_shares(risk))
    return _sentence(text)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def _recommended(plan: Plan) -> str:
    now, then = plan.current, plan.recommended
    text = (
        f"{counted_copies(then.copies)}, scheduled as below, with a probe every "
        f"{show_duration(then.probe_seconds).removeprefix('1 ')}. "
        f"Loss: {odds(then.annual_loss)}, for {dollars(then.cost_per_year)} a year "
        f"(today {dollars(now.cost_per_year)})."
    )
    budget = plan.budget_per_year
    if budget is not None and plan.budget_binds:
        return f"{text} The budget of {dollars(budget)} a year limits the choice."
    if budget is not None and plan.least_loss:
        return f"{text} That is the least loss within the budget of {dollars(budget)}."
    if then.annual_loss > 1.01 * now.annual_loss and then.cost_per_year < now.cost_per_year:
        why = "it still meets the target" if then.meets_target else "more audits would help little"
        return f"{text} It loses more than today to save money: {why}."
    return text


def _change(plan: Plan, change: Change) -> str:
    enough = not plan.current.meets_target and change.annual_loss <= plan.target
    met = ", within the target" if enough and len(plan.current.parts) == 1 else ""
    return (
        f"{change.text} Loss: {odds(change.annual_loss)}{met}, "
        f"for {dollars(change.cost_per_year)} a year."
    )


def schedule_table(plan: Plan) -> Table:
    both = (plan.current, plan.recommended)
    rows = []
    for name in dict.fromkeys([*plan.current.stores, *plan.recommended.stores]):
        stores = [outlook.stores.get(name) for outlook in both]
        segments = [f"{s.segments:,}" if s and s.cycle_seconds else "-" for s in stores]
        costs = [dollars(s.cost.total) if s else "-" for s in stores]
        rows.append([name, *(_cycle(outlook, name) for outlook in both), segments[1], *costs])
    header = ["Store", "Cycle today", "Recommended", "Segments", "Cost/year today", "Recommended"]
    return Table(header, rows)


def _cycle(outlook: Outlook, name: str) -> str:
    store = outlook.stores.get(name)
    if store is None:
        return "not used"
    if store.cycle_seconds is None:
        return "not read"
    return show_duration(store.cycle_seconds) + (" (fixed)" if store.fixed else "")


def collection_table(plan: Plan) -> Table | None:
    if all(part.collection is None for part in plan.current.parts):
        return None
    rows = [
        [
            now.collection or "(the rest)",
            f"{now.objects:,.0f}",
            odds(now.target),
            odds(now.annual_loss) + (" (missed)" if now.annual_loss > now.target else ""),
            odds(then.annual_loss) + (" (missed)" if then.annual_loss > then.target else ""),
            ", ".join(then.stores),
        ]
        for now, then in zip(plan.current.parts, plan.recommended.parts, strict=True)
    ]
    return Table(["Collection", "Files", "Target", "Loss today", "Recommended", "On"], rows)


def evidence_table(plan: Plan) -> Table:
    rows = [
        [
            name,
            f"{len(store.incidents):,}",
            f"{len(store.deaths):,}",
            number(store.faults_per_tb_year.exposure),
            *(f"{number(rate.mean)} ({_prior(rate)})" for rate in _rates(store)),
        ]
        for name, store in plan.evidence.stores.items()
    ]
    header = ["Evidence", "Incidents", "Deaths", "TB-years"]
    return Table([*header, "Faults/TB-year", "Bursts/year", "Deaths/year"], rows)


def _rates(store: StoreEvidence) -> tuple[Rate, ...]:
    return store.faults_per_tb_year, store.bursts_per_year, store.deaths_per_year


def _prior(rate: Rate) -> str:
    return f"{rate.prior_share:.0%} prior"


def caveats(plan: Plan, analysis: Analysis) -> list[Passage]:
    notes = [
        f"{name} has turned worse since {day(store.worse_since)}, so its earlier record of "
        "silent damage is left out."
        for name, store in plan.evidence.stores.items()
        if store.worse_since is not None
    ]
    return [
        Passage("Basis", _basis(plan)),
        *([Passage("Check", check(analysis.trial))] if analysis.trial else []),
        *(Passage("Note", note) for note in (*notes, *plan.notes)),
        Passage("Not modelled", _sentence("; ".join(NOT_MODELLED))),
        Passage("Every store", COMMON_SHOCK),
    ]


def _basis(plan: Plan) -> str:
    rates = [rate for store in plan.evidence.stores.values() for rate in _rates(store)]
    assumed = sum(rate.prior_share > 0.5 for rate in rates)
    if not any(rate.events or rate.prior_share < 0.995 for rate in rates):
        return "There is no evidence yet: every rate is a prior, that is, an assumption."
    if not assumed:
        return "Every store's rates rest mostly on its own record."
    text = f"{assumed} of the {len(rates)} rates still rest mostly on a prior: an assumption."
    if any(rate.events and rate.prior_share > 0.9 for rate in rates):
        text += " A fault raises a rate at once; the prior fades only with time and data audited."
    return text


def check(trial: Trial) -> str:
    raised = trial.rates_raised_by
    rates = f"{number(raised)} times the rates" if raised > 1 else "these rates"
    counts = f"{trial.losses:,} losses against {trial.expected_losses:,.0f} predicted"
    if trial.agrees:
        return f"A simulation at {rates} agrees: {counts}."
    if trial.losses < trial.expected_losses:
        return f"A simulation at {rates} had {counts}: the model is cautious there."
    return f"A simulation at {rates} had {counts}: the figures above may be too hopeful."
