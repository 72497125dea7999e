"""``motorlab analyze``."""

from pathlib import Path
from typing import Any

import click

import motorlab
from motorlab.analysis_options import METHODS, analysis_options, show_progress
from motorlab.garbage import rare_garbage_collection


@click.command("analyze", epilog=METHODS)
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@analysis_options
def command(paths: tuple[Path, ...], **options: Any) -> None:
    """Decode one participant's recordings and write a report.

    PATHS are XDF, EDF, BDF, BrainVision, FIF, GDF, EEGLAB or CSV files, or folders of them.
    """
    show_progress()
    click.echo("Reading and decoding...", err=True)
    with rare_garbage_collection():
        results = motorlab.analyze(paths, **options)
    show_results(results)


def show_results(results: dict[str, Any]) -> None:
    """Print what results.json holds: warnings, trials, verdict, other scores, the report's path."""
    for warning in results["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(_trials_line(results["trials"]))
    verdict = results["verdict"]
    marks = [f"[{mark}]" for mark in ("simulated", "pilot") if results[mark]]
    click.echo(" ".join([*marks, verdict["summary"], verdict["evidence"]]))
    for line in (verdict["trust"], *remedy_lines(results), " ".join(results["findings"])):
        if line:
            click.echo(line)
    # The first score is the default decoder's, which the verdict has already given.
    for score in results["scores"][1:]:
        click.echo(_score_line(score))
    if results["online"]:  # The score of the live feedback decoder, if the recording had one.
        click.echo(_score_line(results["online"]))
    click.echo(f"Report: {results['report']}")


def _trials_line(trials: dict[str, Any]) -> str:
    """Say how many trials were kept, and how many were rejected for each reason."""
    kept = f"Kept {trials['kept']} of {trials['found']} trials"
    reasons = ", ".join(f"{reason}: {count}" for reason, count in trials["rejected"].items())
    return f"{kept}, and left out the rest ({reasons})." if reasons else f"{kept}."


def remedy_lines(results: dict[str, Any]) -> list[str]:
    """Return a line for each thing that would allow an unchecked control, unless already said."""
    remedies = dict.fromkeys(check["remedy"] for check in results["checks"] if check["remedy"])
    evidence = results["verdict"]["evidence"]
    return [f"To check more: {remedy}" for remedy in remedies if remedy not in evidence]


def _score_line(score: dict[str, Any]) -> str:
    """Format a method's balanced accuracy, with its p-value and shuffled-label score if any."""
    from analysis.decoding.wording import p_text, percent

    line = f"  {score['method']}, {score['evaluation']}: {percent(score['balanced_accuracy'])}"
    if score["p_value"] is not None:
        p_value = score["p_corrected"] or score["p_value"]  # As in the report.
        line += f", {p_text(p_value, score['smallest_p'])}"
    if score["shuffled_accuracy"] is not None:
        line += f", and {percent(score['shuffled_accuracy'])} with shuffled labels"
    return line
