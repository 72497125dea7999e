import contextlib
import time
from pathlib import Path
from typing import Any

import click

from motorlab.analysis_options import reading_options

# Choices of ours: how often to look for a reader, and how long to stay after the last sample.
_POLL_SECONDS = 0.1
_LINGER_SECONDS = 1


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--source-id", default="motorlab-replay", show_default=True, help="The EEG stream's id."
)
@click.option("--loop", is_flag=True, help="Start again at the end.")
@click.option("--wait", is_flag=True, help="Start only when something reads the EEG.")
@reading_options
def command(file: Path, source_id: str, loop: bool, wait: bool, **choices: Any) -> None:
    """Stream a recording and its markers over LSL, to rehearse without a participant."""
    from analysis.options import make_options
    from analysis.reading import read_recording
    from experiments.session.progress import minutes_and_seconds
    from motorlab.replaying import Replay

    recording = read_recording(file, make_options(**choices).reading)
    replay = Replay(recording, source_id)
    length = minutes_and_seconds(recording.raw.n_times / recording.rate)
    click.echo(f"Streaming {length} min of {file.name} as {source_id!r}. Ctrl-C stops.")
    with contextlib.suppress(KeyboardInterrupt):
        while wait and not replay.has_readers:
            time.sleep(_POLL_SECONDS)
        replay.play()
        while loop:
            replay.play()
        time.sleep(_LINGER_SECONDS)  # A stream that closes takes its unsent samples with it.
