from pathlib import Path
from typing import Any

import click

from motorlab.analysis_options import METHODS, analysis_options, show_progress
from motorlab.commands.analyze import remedy_lines
from motorlab.exit_status import DONE, USER_CAN_FIX

_MOST_JOBS = 1024
"""A limit of ours, which only catches a typing mistake."""


@click.command(epilog=METHODS)
@click.argument("root", type=click.Path(path_type=Path))
@analysis_options
@click.option("--task", metavar="NAME", help="The paradigm or BIDS task, where ROOT has several.")
@click.option(
    "--jobs", type=click.IntRange(1, _MOST_JOBS), help="Participants at once. Default: one a core."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Hand the participants to this Dask scheduler."
)
def command(
    root: Path,
    out: Path | None,
    task: str | None,
    jobs: int | None,
    scheduler: str | None,
    **choices: Any,
) -> int:
    """Analyse every participant under ROOT, and write a group report.

    ROOT is a motorlab data folder or a BIDS folder. A repeated call redoes only what changed.
    """
    from analysis.options import make_options
    from analysis.study.running import study

    show_progress()
    results = study(root, out, make_options(**choices), task, scheduler, jobs)
    for warning in results["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    mark = "[simulated] " if results["simulated"] else ""
    verdict = results["verdict"]
    click.echo(f"{mark}{verdict['summary']} {verdict['evidence']}")
    for line in (verdict["trust"], *remedy_lines(results), *results["findings"]):
        if line:
            click.echo(line)
    click.echo(f"Report: {results['report']}")
    return DONE if results["participants"] else USER_CAN_FIX
