"""A plan, its assumptions and its history, for a terminal."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import click

from auditd.catalog.tables import AppliedPlan
from auditd.cli.output import table, wrapped
from auditd.planning.inputs import Assumption
from auditd.planning.output import (
    Passage,
    caveats,
    collection_table,
    evidence_table,
    number,
    schedule_table,
    summary,
    verdict,
)
from auditd.planning.results import Analysis, Plan
from auditd.units import counted, iso, show_moment

_LABEL_WIDTH = 14


def print_plan(plan: Plan, analysis: Analysis) -> None:
    click.secho(wrapped(verdict(plan), "What if: " if plan.imagined else ""), bold=True)
    _print_passages(summary(plan, analysis))
    click.echo("\n" + table(*schedule_table(plan), right=range(1, 6)))
    if collections := collection_table(plan):
        click.echo("\n" + table(*collections, right=[1]))
    click.echo("\n" + table(*evidence_table(plan), right=range(1, 7)) + "\n")
    _print_passages(caveats(plan, analysis))


def _print_passages(passages: Iterable[Passage]) -> None:
    for label, text in passages:
        click.echo(wrapped(text, label.ljust(_LABEL_WIDTH)))


def print_applied(changes: Sequence[str]) -> None:
    nothing = "Applied. Nothing changed: each value is already as planned, or fixed by you."
    click.secho("\nApplied:" if changes else f"\n{nothing}", bold=True)
    for change in changes:
        click.echo(wrapped(change, "  "))


def print_assumptions(assumptions: Sequence[Assumption]) -> None:
    width = max(len(each.name) for each in assumptions)
    for scope, group in groupby(assumptions, lambda each: each.scope):
        click.secho(scope, bold=True)
        for each in group:
            click.echo(wrapped(f"{each.value} ({each.source})", f"  {each.name:{width}}  "))


def history_json(applied: AppliedPlan) -> dict[str, Any]:
    why = {"at": iso(applied.at), "by": applied.actor, "reason": applied.reason}
    return why | {"changes": applied.changes, "plan": applied.document}


def print_history(history: Sequence[AppliedPlan]) -> None:
    if not history:
        click.echo('No plan has changed the schedule. Use `auditd plan --apply`, or "auto".')
    for applied in history:
        heading = f"{show_moment(applied.at)} UTC, by {applied.actor}, since {applied.reason}"
        click.secho(heading, bold=True)
        for change in applied.changes:
            click.echo(wrapped(change, "  "))
        seen = "; ".join(_seen(*pair) for pair in applied.document["evidence"].items())
        click.echo(wrapped(f"{seen}.", "  Evidence: "))


def _seen(name: str, evidence: dict[str, Any]) -> str:
    tb_years = number(evidence["faults_per_tb_year"]["exposure"])
    incidents, deaths = (
        counted(evidence["incidents"], "incident"),
        counted(evidence["deaths"], "death"),
    )
    return f"{name}: {incidents}, {tb_years} TB-years, {deaths}"
