"""The plan as a report."""

from collections.abc import Iterator, Mapping, Sequence

from auditd.pages import charts
from auditd.pages.charts import Chart, Mark
from auditd.pages.rendering import render
from auditd.planning import output
from auditd.planning.estimates import Disk
from auditd.planning.inputs import Assumption
from auditd.planning.output import day, dollars, odds
from auditd.planning.results import Analysis, Outlook, Plan, Point
from auditd.planning.table import Table
from auditd.units import counted, counted_copies

_BOTTOM = 230


def plan_page(
    plan: Plan,
    analysis: Analysis,
    assumptions: Sequence[Assumption],
    disks: Mapping[str, Sequence[Disk]],
) -> str:
    rows = [[each.scope, each.name, each.value, each.source] for each in assumptions]
    return render(
        "plan.html",
        plan=plan,
        analysis=analysis,
        words=output,
        by_cost=_by_cost(plan, analysis),
        by_copies=_by_copies(plan, analysis),
        history=_history(disks, plan.at) if disks else None,
        assumptions=Table(["For", "Setting", "Value", "Source"], rows),
    )


def _title(policy: Point | Outlook) -> str:
    return (
        f"{counted_copies(policy.copies)} on {', '.join(policy.stores)}: "
        f"{odds(policy.annual_loss)}, {dollars(policy.cost_per_year)} a year"
    )


def _by_cost(plan: Plan, analysis: Analysis) -> Chart:
    policies: list[tuple[Point | Outlook, str]] = [(p, "option") for p in analysis.frontier]
    policies += [(plan.current, "today"), (plan.recommended, "recommended")]
    marks = [Mark(p.cost_per_year, p.annual_loss, kind, _title(p)) for p, kind in policies]
    best = analysis.best_change
    marks.append(Mark(best.cost_per_year, best.annual_loss, "change", best.text))
    # Steps, since no policy lies between two of them.
    line: list[tuple[float, float]] = []
    for point in analysis.frontier:
        line += [(point.cost_per_year, loss) for _, loss in line[-1:]]
        line.append((point.cost_per_year, point.annual_loss))
    x = charts.money(max(mark.x for mark in marks))
    budget = plan.budget_per_year
    return Chart(
        "Loss against cost",
        x,
        charts.decades([plan.target, *(mark.y for mark in marks)], _BOTTOM, odds),
        "Cost a year",
        marks,
        line,
        plan.target,
        budget if budget and budget <= x.high else None,
    )


def _by_copies(plan: Plan, analysis: Analysis) -> Chart:
    points, today = analysis.by_copies, plan.current
    marks = [
        Mark(p.copies, p.annual_loss, "option", _title(p), dollars(p.cost_per_year)) for p in points
    ]
    marks.append(Mark(today.copies, today.annual_loss, "today", _title(today)))
    return Chart(
        "Loss against copies",
        charts.counts(round(max(mark.x for mark in marks))),
        charts.decades([plan.target, *(mark.y for mark in marks)], _BOTTOM, odds),
        "Copies",
        marks,
        [(point.copies, point.annual_loss) for point in points],
        plan.target,
    )


def _history(disks: Mapping[str, Sequence[Disk]], now: float) -> Chart:
    marks = [mark for lane, own in enumerate(disks.values()) for mark in _events(lane, own)]
    since = min(own[0].since for own in disks.values())
    return Chart("Fault history", charts.dates(since, now), charts.lanes(list(disks)), "", marks)


def _events(lane: int, own: Sequence[Disk]) -> Iterator[Mark]:
    # One mark a day, so that a store with thousands of incidents leaves the page small.
    days: dict[tuple[str, bool], tuple[float, int]] = {}
    for incident in (incident for disk in own for incident in disk.incidents):
        key = day(incident.detected_at), incident.burst
        days[key] = incident.detected_at, days.get(key, (0, 0))[1] + incident.faults
    for (date, burst), (at, faults) in sorted(days.items(), key=lambda pair: pair[0][1]):
        title = f"{date}: {counted(faults, 'file')} damaged"
        yield Mark(at, lane, "burst" if burst else "incident", title, f"{faults:,}" * burst)
    for disk in own[1:]:
        yield Mark(disk.since, lane, "replaced", f"{day(disk.since)}: replaced")
    for death in (death for disk in own for death in disk.deaths):
        yield Mark(death.at, lane, "death", f"{day(death.at)}: died")
