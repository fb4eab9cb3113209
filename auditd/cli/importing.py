"""The command that brings existing checksums in."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from auditd.cli.common import the_engine, usual_options
from auditd.cli.output import print_result, wrapped

if TYPE_CHECKING:
    from auditd.catalog.temp import Contradiction
    from auditd.engine.imports import Matched, Outcomes

_MOST_IN_JSON = 1000


@click.command("import", short_help="Take digests from checksum lists, bags or OCFL.")
@click.argument("source", metavar="FILE_OR_FOLDER", type=click.Path(exists=True, path_type=Path))
@click.option("--prefix", metavar="P", help="The folder in the stores that its paths start from.")
@click.option("--dry-run", is_flag=True, help="Say what would be imported, and change nothing.")
@click.option("--algorithm", metavar="NAME", help="Such as md5, where the file does not say.")
@click.option("--encoding", metavar="NAME", help="Such as cp1252, where it is not UTF-8 or UTF-16.")
@click.option("--path-column", metavar="NAME", help="The column of a table that holds the paths.")
@click.option("--digest-column", metavar="NAME", help="The one that holds the digests.")
@usual_options
def import_(source: Path, prefix: str | None, dry_run: bool, as_json: bool, **hints: Any) -> int:
    """Records the digests in a checksum list, a table, a bag, OCFL, or a folder of these.

    The next inventory or audit checks the files against them, and so finds damage that is older
    than auditd. An import is all or nothing. It gives 3 if it contradicts a recorded digest.
    """
    from dataclasses import asdict

    from auditd.engine.imports import import_manifests
    from auditd.engine.status import EXIT_DAMAGE
    from auditd.formats.detect import Hints, read_manifests
    from auditd.names import shown, to_text

    contradictions: list[dict[str, str]] = []

    def contradicted(found: "Contradiction") -> None:
        said = {"listed": found.listed.hex(), "recorded": found.recorded.hex()}
        if len(contradictions) < _MOST_IN_JSON:
            contradictions.append(found._asdict() | said | {"path": to_text(found.path)})
        click.echo(
            f"{shown(found.path)}: {found.origin} has the {found.algorithm} {said['listed']}, "
            f"which contradicts the recorded {said['recorded']}.",
            err=as_json,
        )

    with the_engine() as engine:
        matched, done = import_manifests(
            engine,
            source,
            read_manifests(source, Hints(**hints), _warn),
            contradicted,
            prefix=None if prefix is None else os.fsencode(prefix),
            dry_run=dry_run,
        )
    document = {
        "dry_run": dry_run,
        "entries": matched.entries,
        "unmatched": matched.unmatched,
        "unmatched_examples": [to_text(path) for path in matched.examples],
        "skipped": matched.skipped,
        "unlisted_stores": matched.unlisted,
        "files": asdict(done),
        "contradictions": contradictions,
    }
    print_result(as_json, document, "\n".join(map(wrapped, _summary(matched, done, dry_run))))
    return EXIT_DAMAGE if done.contradicted else 0


def _warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


def _summary(matched: "Matched", done: "Outcomes", dry_run: bool) -> list[str]:
    from auditd.names import shown
    from auditd.units import counted

    def entries(number: int) -> str:
        return f"{number:,} {'entry' if number == 1 else 'entries'}"

    recorded = done.new + done.added + done.new_versions
    examples = ", such as " + ", ".join(map(shown, matched.examples)) if matched.examples else ""
    did = f"{'Would import' if dry_run else 'Imported'} digests for {counted(recorded, 'file')}"
    lines = [
        f"Read {entries(matched.entries)}. {did}; {done.unchanged:,} had them already.",
        f"{entries(matched.unmatched)} matched no file{examples}.",
    ]
    if matched.unmatched:
        lines[-1] += " A file that is on no store is lost once every store has been listed."
    if matched.unlisted:
        lines.append(f"Could not look at {', '.join(matched.unlisted)}.")
    if matched.skipped or done.retired:
        lines.append(f"Skipped as excluded or retired: {matched.skipped + done.retired:,}.")
    if done.new_versions:
        lines.append(f"{counted(done.new_versions, 'file')} rewritten by a new OCFL version.")
    if done.held:
        lines.append(
            f"Left {counted(done.held, 'file')} in an OCFL object's root as recorded: no head "
            "version has the same inventory. If the change is right, use `auditd accept`."
        )
    if done.contradicted:
        lines.append(
            f"The recorded digest of {counted(done.contradicted, 'file')} is contradicted, and "
            "stays. If the manifest is right, put a matching file back and `auditd accept` it."
        )
    if dry_run:
        lines.append("Nothing was changed.")
    elif recorded:
        lines.append("`auditd inventory` or `auditd run` checks the files against them.")
    return lines
