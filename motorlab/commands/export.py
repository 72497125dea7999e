from pathlib import Path
from typing import Any

import click

from motorlab.analysis_options import reading_options
from motorlab.exit_status import DONE, USER_CAN_FIX


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--bids",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The dataset's folder.",
)
@click.option(
    "--mains", type=click.Choice(["50", "60"]), help="The mains frequency in Hz, for the sidecars."
)
@reading_options
def command(paths: tuple[Path, ...], bids: Path, mains: str | None, **choices: Any) -> int:
    """Write recordings as EEG-BIDS. Nothing already there is replaced."""
    from analysis.export import bids_path, export
    from analysis.options import make_options
    from analysis.reading import read_recording
    from analysis.reading.files import find_files
    from paradigms.errors import UserError

    options = make_options(**choices)
    # Files inside the BIDS folder are skipped, so that an earlier export is not exported again.
    files = [
        file for file in find_files(paths) if not file.resolve().is_relative_to(bids.resolve())
    ]
    if not files:
        raise UserError(f"Every recording given is already in {bids}. Choose another --bids.")
    status = DONE
    for number, file in enumerate(files, 1):
        try:
            recording = read_recording(file, options.reading)
            target = bids_path(recording, bids, number)
            if target.fpath.exists():
                raise UserError(
                    f"{file.name} is not exported, since {target.fpath} exists. To export it "
                    "again, choose another folder with --bids."
                )
            export(recording, target, int(mains) if mains else None)
        except UserError as error:  # One bad file does not stop the others.
            click.echo(f"Error: {error}", err=True)
            status = USER_CAN_FIX
            continue
        for note in recording.notes:
            click.echo(f"Warning: {file.name}: {note}", err=True)
        click.echo(f"Wrote {target.fpath}")
    return status
