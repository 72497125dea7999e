"""The flags of every command that analyses, made from ``analysis.options``."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from analysis.options import Flag, Option, Stage, declared
from analysis.papers.catalogue import listing

METHODS = "\b\nMethods:\n  " + "\n  ".join(listing())
"""The list of methods that ends ``--help``. Its first character stops click from rewrapping it."""

Command = Callable[..., Any]


def show_progress() -> None:
    """Send the ``motorlab`` logger's messages, progress included, to standard error."""
    logger = logging.getLogger("motorlab")
    if not logger.handlers:
        logger.addHandler(_Echo())
    logger.setLevel(logging.INFO)


class _Echo(logging.Handler):
    """Prints each log message to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


def _click_option(name: str, option: Option, flag: Flag) -> Callable[[Command], Command]:
    """Return click's decorator for a flag, whose value reaches the command as ``name``."""
    if flag.is_switch:
        return click.option(flag.name, name, is_flag=True, default=option.default, help=option.help)
    default = option.default
    # A list whose flag cannot be repeated is typed as one text with commas, so an empty one is "".
    if default == () and not flag.multiple:
        default = ""
    return click.option(
        flag.name,
        name,
        default=default,
        help=option.help,
        metavar=flag.metavar,
        type=flag.value_type,
        nargs=flag.nargs,
        multiple=flag.multiple,
        show_default=flag.show_default,
    )


def _with_flags(last: Stage, command: Command) -> Command:
    """Give a command the flags of every stage of the analysis, up to and including ``last``."""
    # In --help, the flag that was added last comes first.
    for name, option in reversed(declared(last).items()):
        if option.flag:
            add_flag = _click_option(name, option, option.flag)
            command = add_flag(command)
    return command


def reading_options(command: Command) -> Command:
    """Decorate a command with the flags for reading a recording."""
    return _with_flags(Stage.READING, command)


def trial_options(command: Command) -> Command:
    """Decorate a command with the flags for reading, finding trials, and the permutation test."""
    return _with_flags(Stage.TESTING, command)


def analysis_options(command: Command) -> Command:
    """Decorate a command with ``--out`` and every flag of a whole analysis."""
    add_out_flag = click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Where to write the results. By default a folder under motorlab-results.",
    )
    return add_out_flag(_with_flags(Stage.COMPARING, command))
