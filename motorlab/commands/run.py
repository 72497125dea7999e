from pathlib import Path
from typing import Any

import click

from motorlab import run_options as options
from motorlab.exit_status import DONE, USER_CAN_FIX


@click.command(epilog=options.PARADIGMS)
@click.argument("paradigm")
@click.option("--participant", required=True, metavar="ID", help="Letters and digits.")
@options.session
@options.protocol
@options.rig
@options.settings
@click.option("--simulate", is_flag=True, help="Use the simulated participant; needs no human.")
@options.effect
@click.option("--pilot", is_flag=True, help="A short run in a window, marked as a pilot.")
@options.seed
@click.option("--resume", is_flag=True, help="Go on with the session's unfinished run.")
@click.option("--feedback", type=options.FILE, metavar="MODEL", help="Show this decoder live.")
@click.option("--monitor", is_flag=True, help="Open the operator's console too.")
@options.data
@options.link
@options.parent
def command(**choices: Any) -> int:
    """Run an experiment and record it."""
    from contextlib import nullcontext

    from experiments.session.live_run import run
    from experiments.session.request import Request
    from hardware.screen.xvfb import ensure_display
    from motorlab.live_decoder import start_decoder

    request = Request(**choices)
    request.resolve()  # Refuse bad settings before any display or window starts.
    # A simulated run needs no real screen, so it may use a virtual display.
    with ensure_display() if request.simulate else nullcontext():
        if request.monitor:
            from experiments.console.launch import LaunchOptions, open_console

            rig = str(request.rig.resolve()) if request.rig else ""
            open_console(LaunchOptions(str(Path.cwd()), watching=True, rig=rig))
        result = run(request, start_decoder)
    return DONE if result.recording_is_intact else USER_CAN_FIX
