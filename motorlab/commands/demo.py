from pathlib import Path

import click

from motorlab import run_options as options
from motorlab.exit_status import DONE, USER_CAN_FIX


@click.command(epilog=options.PARADIGMS)
@click.argument("paradigm", default="arrow-cues")
@click.option("--out", type=options.FOLDER, default="demo", show_default=True, help="Data folder.")
@options.settings
def command(paradigm: str, out: Path, settings: tuple[str, ...]) -> int:
    """Record a short simulated run, and analyse it."""
    import motorlab
    from experiments.session.live_run import run
    from experiments.session.request import Request
    from hardware.screen.xvfb import ensure_display

    windowed = ("rig.display.fullscreen=false", *settings)
    request = Request(
        paradigm, participant="demo", settings=windowed, simulate=True, short=True, out=out
    )
    request.resolve()  # Refuse bad settings before any display starts.
    with ensure_display():
        result = run(request)
    folder = out / "results" / result.xdf.name.removesuffix("_eeg.xdf")
    click.echo("Analysing...")
    motorlab.analyze(result.xdf, out=folder)
    click.echo(f"Report: {(folder / 'report.html').resolve()}")
    return DONE if result.recording_is_intact else USER_CAN_FIX
