"""`auditd model markov`."""

import math

import click

from auditd.cli.models.command import Answer, model_command
from auditd.cli.models.defaults import option
from auditd.cli.output import table, wrapped
from auditd.cli.quantities import HOURS, finite, parse_count, parse_hours, show_chance, show_hours
from auditd.errors import BadInput
from policy.checks import HOURS_PER_YEAR
from policy.markov import LEAST_LOSS, Medium, Rules, reliability


@model_command(
    "markov", "mttdl_years", "loss_probability", short_help="Copies on any mix of media."
)
@click.option(
    "--medium",
    "written",
    multiple=True,
    required=True,
    metavar="COUNT,MTTF,DETECTION,REPAIR",
    help="How many copies are on it, and the mean times for one to fail, for that to be noticed, "
    "and to repair it. Repeat for each medium.",
)
@click.option(
    "--chain",
    type=click.Choice([Rules.PER_COPY.value, Rules.PUBLISHED.value]),
    default=Rules.PER_COPY.value,
    show_default=True,
    help="per-copy finds each fault on its own, and has one repairer, first medium first. "
    "published is Han and Chan's chain.",
)
@option("--horizon", HOURS, "1y", "How long to keep the data.")
def markov(written: tuple[str, ...], chain: str, horizon: float) -> Answer:
    """How long data lasts with copies on a mix of media, and the chance of losing it.

    \b
    Two disks and a tape:
      auditd model markov --medium 2,3y,14d,50h --medium 1,5y,60d,8h --horizon 1000y
    """
    media = [_parse_medium(text) for text in written]
    result = reliability(media, horizon, Rules(chain))
    loss, hours = result.loss_probability, result.mttdl_hours
    chance = show_chance(loss) if loss else f"under {LEAST_LOSS:g}"
    mean = show_hours(hours) if math.isfinite(hours) else "too long to state"
    header = ("Medium", "Copies", "Fails after", "Noticed after", "Repaired in")
    rows = [_row(number, medium) for number, medium in enumerate(media, 1)]
    meaning = (
        f"The chance that all copies are down at once within {show_hours(horizon)}, which loses "
        f"the data, is {chance}. The mean time to loss is {mean}."
    )
    return Answer(
        {"mttdl_years": finite(hours / HOURS_PER_YEAR), "loss_probability": loss},
        f"{table(header, rows, right=(1, 2, 3, 4))}\n\n{wrapped(meaning)}",
    )


def _parse_medium(text: str) -> Medium:
    parts = text.split(",")
    if len(parts) != 4:
        raise BadInput(
            f"--medium {text!r} needs four parts, COUNT,MTTF,DETECTION,REPAIR, "
            "such as 2,3y,14d,50h."
        )
    if any(part.lstrip().startswith("-") for part in parts):
        raise BadInput(f"--medium {text!r} has a negative part. All four must be above zero.")
    return Medium(parse_count(parts[0]), *map(parse_hours, parts[1:]))


def _row(number: int, medium: Medium) -> list[str]:
    times = (medium.failure_hours, medium.detection_hours, medium.repair_hours)
    return [str(number), str(medium.copies), *map(show_hours, times)]
