import json
import textwrap
from pathlib import Path
from typing import Any

import click

from motorlab.analysis_options import reading_options

# Choices of ours, so that the text fits a terminal.
_MOST_MARKERS = 15
_MOST_MARKER_CHARACTERS = 70
_COLUMNS = 100


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
@reading_options
def command(file: Path, as_json: bool, **choices: Any) -> None:
    """Say what is in a recording, what is wrong with it, and how to analyse it."""
    from analysis.inspection import inspect
    from analysis.options import make_options, shell_line

    summary = inspect(file, make_options(**choices).reading)
    if summary["analyze"]:  # The arguments that would analyse it become a whole command line.
        words = ["motorlab", "analyze", *summary["analyze"]]
        if choices["unit"]:
            words += ["--unit", choices["unit"]]
        summary["analyze"] = shell_line(words)
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo("\n".join(_summary_lines(summary)))


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    """Format a recording's summary, the dict that ``inspect --json`` prints, as lines of text."""
    lines = [summary["file"]]
    if summary["run"]:
        lines.append(_run_line(summary["run"]))
    if summary["streams"]:
        lines += ["", "Streams"]
        lines += [_stream_line(stream) for stream in summary["streams"]]
    if summary["eeg"]:
        lines += ["", *_eeg_lines(summary["eeg"])]
    if summary["markers"]:
        lines += ["", "Markers", *_marker_lines(summary["markers"])]
    lines += ["", "Problems" if summary["problems"] else "No problem was found."]
    lines += [_wrapped(problem, prefix="  - ") for problem in summary["problems"]]
    if summary["analyze"]:
        heading = "Try (the classes are a guess: choose yours from the markers):"
        if summary["run"]:  # motorlab recorded it, so its classes are known.
            heading = "Try:"
        lines += ["", heading, f"  {summary['analyze']}"]
    return lines


def _run_line(run: dict[str, Any]) -> str:
    """Say whose run it is, when it started, and whether it is simulated or a pilot."""
    marks = "".join(f", {mark}" for mark in ("simulated", "pilot") if run[mark])
    return (
        f"  {run['paradigm']}: participant {run['participant']}, session {run['session']}, "
        f"run {run['run']}, started {run['started']}{marks}"
    )


def _stream_line(stream: dict[str, Any]) -> str:
    """Describe an XDF stream: its name, channels, rate and length, and if it gave the markers."""
    line = f"  #{stream['number']} {stream['name']!r} ({stream['type']}): "
    line += f"{stream['channels']} × {stream['format']}"
    if stream["declared_rate"]:
        line += f" at {stream['declared_rate']:g} Hz"
    if stream["samples"]:
        line += f"; {stream['samples']:,} samples over {stream['seconds']:,.1f} s"
    else:
        line += "; empty"
    if stream["gives_markers"]:
        line += "; gives the markers"
    return line


def _eeg_lines(eeg: dict[str, Any]) -> list[str]:
    """Give the EEG's length and rate, and then the channels' names, grouped by their type."""
    names_by_type: dict[str, list[str]] = {}
    for name, channel_type in eeg["channels"].items():
        names_by_type.setdefault(channel_type, []).append(name)
    lines = [f"EEG: {eeg['seconds']:,.1f} s at {eeg['rate']:g} Hz"]
    for channel_type, names in names_by_type.items():
        lines.append(_wrapped(", ".join(names), prefix=f"  {channel_type:<4} "))
    return lines


def _marker_lines(counts: dict[str, int]) -> list[str]:
    """List the commonest markers with their counts. ``counts`` has the commonest first."""
    commonest = list(counts.items())[:_MOST_MARKERS]
    lines = [f"  {count:>5} × {name[:_MOST_MARKER_CHARACTERS]!r}" for name, count in commonest]
    if len(counts) > _MOST_MARKERS:
        lines.append(f"  and {len(counts) - _MOST_MARKERS} rarer ones")
    return lines


def _wrapped(text: str, prefix: str) -> str:
    """Wrap text between words. The first line starts with ``prefix``, and the rest line up."""
    return textwrap.fill(
        text,
        _COLUMNS,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )
