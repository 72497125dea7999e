from pathlib import Path
from typing import Any

import click

from motorlab.analysis_options import trial_options


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    metavar="MODEL",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The model file to write, such as model.npz.",
)
@trial_options
def command(paths: tuple[Path, ...], out: Path, **choices: Any) -> None:
    """Fit a decoder for live feedback to calibration recordings."""
    from analysis.decoding.wording import score_sentence
    from analysis.live.model import Model
    from analysis.live.training import train
    from analysis.options import make_options
    from analysis.pipeline import load
    from paradigms.errors import UserError

    options = make_options(**choices)
    if out.exists():  # An earlier model may be overwritten, but no other file.
        try:
            Model.load(out)
        except UserError:
            raise UserError(
                f"--out is {out}, which exists and is no model. Give another name."
            ) from None
    model, score, warnings = train(load(paths, options), options.test)
    model.save(out)
    mark = "[simulated] " if model.about["simulated"] else ""
    click.echo(mark + score_sentence(score))
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Model: {out.resolve()}")
