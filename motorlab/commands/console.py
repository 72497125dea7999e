from pathlib import Path

import click

from motorlab import run_options as options


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.FOLDER, default=".")
def command(folder: Path) -> None:
    """Open the operator's window on a study folder, and make the folder if it is missing."""
    from experiments.console.launch import LaunchOptions, require_display

    require_display()
    folder.mkdir(parents=True, exist_ok=True)
    from experiments.console.window import show

    show(LaunchOptions(str(folder.resolve())))
