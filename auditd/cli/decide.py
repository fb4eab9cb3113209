"""The commands for what only a person may decide: accept and retire."""

import click

from auditd.cli.common import as_bytes, the_engine, usual_options
from auditd.cli.output import print_result

_paths = click.argument(
    "paths", nargs=-1, required=True, metavar="PATH...", type=click.Path(readable=False)
)


@click.command(short_help="Make one store's content the recorded one.")
@_paths
@click.option("--from", "source", metavar="STORE", required=True, help="The store that is right.")
@usual_options
def accept(paths: tuple[str, ...], source: str, as_json: bool) -> None:
    """Accepts an edit or a move, or settles a conflict. The next repair spreads it.

    The old digest stays in the history, and the old copies go to quarantine. Naming a folder
    accepts the edits and moves in it, but never a corrupt file.
    """
    from dataclasses import asdict

    from auditd.engine.changes import accept
    from auditd.units import counted

    with the_engine() as engine:
        done = accept(engine, as_bytes(paths), source)
    text = f"Nothing to accept: {source} holds no edit or move there."
    if done.changes or done.moves:
        text = (
            f"Accepted {counted(done.changes, 'change')} and {counted(done.moves, 'move')} from "
            f"{source}. `auditd run` or `auditd repair` brings the other stores in line."
        )
    if done.moves:
        text += "\nFiles under the old paths stay on the other stores until you delete them."
    print_result(as_json, asdict(done), text)


@click.command(short_help="Stop protecting files or folders.")
@_paths
@click.option("--undo", is_flag=True, help="Protect them again, under their old digests.")
@usual_options
def retire(paths: tuple[str, ...], undo: bool, as_json: bool) -> None:
    """Stops protecting files or folders, and does not take them up again. Deletes nothing."""
    from auditd.engine.changes import retire, unretire
    from auditd.units import counted

    with the_engine() as engine:
        count = (unretire if undo else retire)(engine, as_bytes(paths))
    objects = counted(count, "object")
    if undo:
        print_result(as_json, {"unretired": count}, f"Protecting {objects} again.")
    else:
        print_result(as_json, {"retired": count}, f"Retired {objects}. No file was deleted.")
