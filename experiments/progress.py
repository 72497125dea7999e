"""What the operator reads while a run goes on. Plain lines, as the Runner is no terminal."""

import contextlib
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from experiments.events import Event, Sink
from experiments.request import Plan


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal must not end a recording.
        print(text, flush=True)


def clock_face(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02d}"


def analyze_command(path: Path) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    # After run.py or the Runner, the environment is not on the operator's PATH.
    ours = shutil.which("motorlab", path=sysconfig.get_path("scripts"))
    program = ours if ours and not shutil.which("motorlab") else "motorlab"
    return join([program, "analyze", str(path.resolve())])


class Progress(Sink):
    def __init__(self, plan: Plan) -> None:
        self._protocol = plan.protocol
        self._seconds = [trial.seconds for block in plan.schedule() for trial in block.trials]

    def events(self, events: Sequence[Event]) -> None:
        for event in events:
            if line := self._line(event):
                say(line)

    def _line(self, event: Event) -> str | None:
        go, pause = self._protocol.go_key, self._protocol.pause_key
        match event.name:
            case "run/start":
                return (
                    f"Recording {len(self._seconds)} trials, about {clock_face(sum(self._seconds))}"
                    f" min. {pause.upper()} pauses after a trial; Escape stops and keeps the data."
                )
            case "prompt":
                return f"The participant is reading. The {go} key goes on."
            case "run/pause":
                return f"Paused. The {go} key goes on."
            case "trial/end":
                row = event.details["outcome"]
                result = row["reason"] or "ok"
                if row["reaction_time"] is not None:
                    result += f", {1000 * row['reaction_time']:.0f} ms"
                return (
                    f"{'Practice' if row['practice'] else 'Trial'} {row['trial']}/"
                    f"{len(self._seconds)}  {row['condition']}: {result}  "
                    f"({clock_face(sum(self._seconds[row['trial'] :]))} left)"
                )
        return None
