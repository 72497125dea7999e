"""``motorlab start``: the command that a study folder's scripts for PsychoPy's Runner call."""

from contextlib import nullcontext
from pathlib import Path

import click

from motorlab import run_options as options
from motorlab.exit_status import USER_CAN_FIX


@click.command("start")
@click.argument("paradigm")
@click.option("--pilot", is_flag=True, help="A short run in a window, marked as a pilot.")
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    default=".",
    help="The study folder, with the protocol and rig files.  [default: the current one]",
)
@click.option("--participant", metavar="ID", help="Skip the console and record this participant.")
@click.option("--simulate", is_flag=True, help="Skip the console and simulate the participant.")
@click.option("--resume", is_flag=True, help="Go on with an unfinished run, without the console.")
@click.option("--out", type=click.Path(path_type=Path), help="Data folder, without the console.")
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="A setting, without the console."
)
@options.parent
def command(
    paradigm: str,
    pilot: bool,
    folder: Path,
    participant: str | None,
    simulate: bool,
    resume: bool,
    out: Path | None,
    settings: tuple[str, ...],
) -> None:
    """Open the console with PARADIGM chosen, or with --participant run it at once."""
    import paradigms
    from paradigms.errors import UserError

    paradigm = paradigms.anchored(paradigm, folder)  # A paradigm file's path becomes absolute.
    paradigms.find(paradigm)  # Refuse a wrong name or file before any window opens.
    if participant is None and not simulate:
        from experiments.console.launch import LaunchOptions, keep_console

        if out or settings or resume:
            raise UserError(
                "--out, --set and --resume skip the console, so add --participant ID or --simulate."
            )
        click.echo("Go on in the motorlab console. Stop, here, ends it and any run.")
        # This opens the console, and returns only when it and its runs have ended.
        keep_console(LaunchOptions(str(folder), paradigm, pilot))
        return

    from experiments.session.files import study_folder
    from experiments.session.live_run import run
    from experiments.session.request import Request
    from hardware.screen.xvfb import ensure_display
    from motorlab.live_decoder import start_decoder

    protocol = study_folder.if_present(study_folder.protocol_file(folder, paradigm))
    request = Request(
        paradigm=paradigm,
        participant="sim" if participant is None else participant,
        protocol=None if resume else protocol,
        rig=study_folder.if_present(study_folder.rig_file(folder)),
        settings=settings,
        simulate=simulate,
        pilot=pilot,
        resume=resume,
        out=out or folder / "data",
    )
    # A simulated run needs no real screen, so it may use a virtual display.
    with ensure_display() if request.simulate else nullcontext():
        result = run(request, start_decoder)
    if not result.recording_is_intact:
        raise click.exceptions.Exit(USER_CAN_FIX)
