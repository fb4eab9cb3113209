"""`auditd catalog`: snapshots of the catalog, and the way back from them."""

from contextlib import closing

import click

from auditd.cli.common import the_config, the_engine, usual_options
from auditd.cli.output import print_result, table
from auditd.cli.program import as_started
from auditd.errors import BadInput, NotDone

_source = click.option("--from", "source", metavar="STORE", required=True, help="Where to look.")


@click.group()
def catalog() -> None:
    """Back up, check or restore the catalog."""


@catalog.command()
@usual_options
def backup(as_json: bool) -> int:
    """Write a snapshot and a SHA-256 list to every writable store."""
    from auditd.engine.backup import back_up_all

    with the_engine() as engine:
        problems = back_up_all(engine)
    if not problems:
        raise BadInput("No writable store is in service. Add one, and run `auditd init`.")
    lines = [f"{name}: {why or 'written and read back'}." for name, why in problems.items()]
    stores = {name: {"written": not why, "problem": why} for name, why in problems.items()}
    print_result(as_json, {"stores": stores}, "\n".join(lines))
    return NotDone.exit_code if any(problems.values()) else 0


@catalog.command()
@usual_options
def check(as_json: bool) -> None:
    """Read the whole catalog, and check that it is sound."""
    with the_engine() as engine, engine.catalog.verified():
        print_result(as_json, {"sound": True}, "The catalog is sound.")


@catalog.command("list")
@_source
@usual_options
def list_(source: str, as_json: bool) -> None:
    """Read and check the snapshots on a store. Needs no catalog."""
    from auditd.engine.backup import survey_snapshots
    from auditd.engine.executors import process_executor

    config = the_config()
    with closing(process_executor(config)) as executor:
        found = survey_snapshots(config, executor, source)
    value = [
        {"snapshot": kept.name.decode(), "objects": kept.objects, "problem": why or None}
        for kept, why in found
    ]
    rows = [(kept.name.decode(), f"{kept.objects:,}", why or "sound") for kept, why in found]
    text = table(("Snapshot", "Objects", "State"), rows, right=[1]) if rows else "No snapshots."
    print_result(as_json, value, text)


@catalog.command()
@_source
@usual_options
def restore(source: str, as_json: bool) -> None:
    """Rebuild a lost catalog from a store, or from a snapshot file."""
    from dataclasses import asdict
    from datetime import UTC, datetime

    from auditd.engine.backup import rebuild_catalog
    from auditd.engine.executors import process_executor
    from auditd.units import counted

    config = the_config()
    with closing(process_executor(config)) as executor:
        done = rebuild_catalog(config, executor, source)
    at = datetime.fromtimestamp(done.at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    lines = [
        *(f"Skipped {name}: {why}." for name, why in done.skipped.items()),
        f"Restored {counted(done.objects, 'object')} as of {at}, from {done.snapshot}.",
        *done.notes,
        (
            "Run `auditd inventory`, then `auditd status`. Repeat any `accept` or `retire` made "
            "since then, before `auditd run`."
        ),
    ]
    notes = [as_started(note) for note in done.notes]
    print_result(as_json, asdict(done) | {"at": at, "notes": notes}, "\n".join(lines))
