from pathlib import Path

import click

from motorlab import run_options as options


@click.command()
@options.rig
@click.option("--stream", metavar="ID", help="The EEG to show. Default: the rig's, or the run's.")
def command(rig: Path | None, stream: str | None) -> None:
    """Open the console on the live EEG, and on any run on this computer."""
    from experiments.console.launch import LaunchOptions, require_display
    from hardware.rig import Rig
    from paradigms.settings import load

    load(Rig, rig)  # Refuse a bad rig file before any window opens.
    require_display()
    from experiments.console.window import show

    folder = rig.resolve().parent if rig else Path.cwd()
    rig_file = str(rig.resolve()) if rig else ""
    show(LaunchOptions(str(folder), watching=True, rig=rig_file, stream=stream or ""))
