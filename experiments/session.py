"""A live run: opens the devices and the recorder, plays the paradigm, and checks the file."""

import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from experiments.devices import open_devices
from experiments.engine import Engine
from experiments.events import Background, Sink, Streams
from experiments.frames import FrameLoop
from experiments.journal import Journal
from experiments.progress import Progress, analyze_command, say
from experiments.request import Request
from experiments.run_files import RunFiles, run_header
from experiments.simulation.live import start_participant
from experiments.verify import Verification, verify
from hardware import streams
from hardware.loopback import keep_lsl_local
from hardware.outlets import LslOutlet, StreamSpec
from hardware.recorder import Recorder


@dataclass(frozen=True)
class RunResult:
    xdf: Path
    status: str
    whole: bool


def run(request: Request) -> RunResult:
    plan = request.resolve()
    if plan.simulate:
        keep_lsl_local()
    marks = " SIMULATED." * plan.simulate + " PILOT." * plan.pilot
    say(f"{plan.paradigm.title}: participant {plan.participant}, session {plan.session}.{marks}")

    # The stack closes in reverse, each step even if another fails: the recorder goes first.
    with ExitStack() as stack:
        token = uuid.uuid4().hex[:12]
        outlets: list[LslOutlet] = []

        def open_outlet(spec: StreamSpec) -> LslOutlet:
            outlets.append(stack.enter_context(closing(LslOutlet(spec))))
            return outlets[-1]

        sinks: list[Sink] = [Streams(open_outlet, token)]
        if plan.simulate:
            eeg_id, eeg_uid = stack.enter_context(start_participant(plan, token))
            uids = [eeg_uid]
        else:
            eeg = streams.find(plan.rig.eeg.stream)
            eeg_id = eeg.source_id() or eeg.name()
            uids = [eeg.uid(), *(streams.find(name).uid() for name in plan.rig.eeg.extra_streams)]

        opened = open_devices(plan, stack, token, open_outlet)
        devices = opened.devices
        sinks += opened.sinks
        uids += opened.uids
        engine = Engine(plan, devices)

        files = RunFiles.claim(plan)
        header = run_header(plan, files.run, eeg_id, 1 / devices.display.period)
        files.describe({**header, "status": "interrupted"})
        stack.enter_context(_stop_on_signal(engine.loop))
        recorder = Recorder(files.xdf, uids + [outlet.uid for outlet in outlets])
        stack.callback(recorder.close)
        journal = stack.enter_context(closing(Journal(files, plan.paradigm.measures, durable=True)))
        with closing(Background(journal)) as writer, closing(Background(Progress(plan))) as told:
            devices.keys.poll()  # Keys typed while the window opened are no responses.
            status = engine.run(header, [*sinks, writer, told])
        say("Closing the recording...")
        timing = journal.written[-1].details["timing"] | opened.timing()
        files.describe({**header, "status": status, "timing": timing})
        recorder.wait_for(journal.written[-1].as_json())

    checked = verify(files.xdf, journal.written, eeg_id)
    if writer.error:
        checked.problems.append(f"the journal beside it is incomplete ({writer.error})")
    files.describe({**header, "status": status, "timing": timing, "verification": asdict(checked)})
    _report(files, status, checked)
    return RunResult(files.xdf, status, not checked.problems)


@contextmanager
def _stop_on_signal(loop: FrameLoop) -> Iterator[None]:
    """Make Ctrl-C and a polite kill act as Escape does."""

    def ask(*_: Any) -> None:
        loop.stop_asked = True

    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    before = {number: signal.signal(number, ask) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _report(files: RunFiles, status: str, checked: Verification) -> None:
    say("The run is complete." if status == "complete" else "The run was stopped early.")
    if checked.problems:
        say(f"WARNING: the recording is NOT whole: {'; '.join(checked.problems)}.")
        say("Keep every file. What was recorded can still be analysed.")
    else:
        say(
            f"The recording is whole: all {checked.events} events and {checked.eeg_samples:,} "
            "EEG samples are in the file."
        )
    say(f"Recording: {files.xdf.resolve()}")
    say(f"To analyse it: {analyze_command(files.xdf)}")
