"""Options that the commands which run a paradigm share."""

from pathlib import Path

import click

import paradigms

PARADIGMS = f"PARADIGM is one of: {', '.join(paradigms.NAMES)}; or your own .py file."
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

session = click.option("--session", type=int, default=1, show_default=True, help="Session number.")
protocol = click.option("--protocol", type=FILE, help="Protocol file. Default: the paper's.")
rig = click.option("--rig", type=FILE, help="Rig file.")
data = click.option("--out", type=FOLDER, default="data", show_default=True, help="Data folder.")
seed = click.option("--seed", type=int, help="Fixes the order of trials. Default: a new one.")
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change one setting, such as trials=20 or rig.display.screen=1.",
)
effect = click.option(
    "--effect",
    type=float,
    default=1.0,
    show_default=True,
    help="The simulated participant's response: 1 is clear, 0 leaves no class in the EEG.",
)


def _end_with_parent(context: click.Context, option: click.Parameter, pid: int | None) -> None:
    """Click's callback for ``--parent PID``: make this process end when that one does."""
    if pid is not None:
        from hardware.lifetime import die_with

        die_with(pid)


parent = click.option(
    "--parent", type=int, hidden=True, expose_value=False, callback=_end_with_parent
)
link = click.option("--link", type=FOLDER, hidden=True)
