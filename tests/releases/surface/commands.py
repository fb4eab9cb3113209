"""The commands, with their flags and arguments."""

import click

from auditd.cli.main import cli


def describe(_folder):
    return {name: sorted(_takes(command)) for name, command in _commands(cli, "auditd")}


def required():
    """What each command cannot go without. This alone may shrink, and not grow."""
    return {
        name: [label for label, parameter in _parameters(command) if parameter.required]
        for name, command in _commands(cli, "auditd")
    }


def _commands(command, name):
    yield name, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from _commands(command.get_command(context, word), f"{name} {word}")


def _parameters(command):
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    yield from ((f"argument {number}", p) for number, p in enumerate(arguments, 1))
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from ((flag, parameter) for flag in parameter.opts + parameter.secondary_opts)


def _takes(command):
    for label, parameter in _parameters(command):
        yield label if getattr(parameter, "is_flag", False) else f"{label} VALUE"
        if parameter.multiple or parameter.nargs == -1:
            yield f"{label} may repeat"
        yield from (f"{label} {choice}" for choice in getattr(parameter.type, "choices", ()))
