"""A live run: checks the rig, plays the paradigm, and goes on in a new file after a fault."""

import signal
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from experiments.engine.events import Streams
from experiments.engine.feedback import StartDecoder
from experiments.engine.frames import FrameLoop
from experiments.engine.plan import Continuation, Plan
from experiments.engine.player import Engine, Status
from experiments.session.checks.findings import Findings
from experiments.session.checks.preflight import Preflight, eeg_identity
from experiments.session.files.read_back import Verification
from experiments.session.files.run_files import SessionLock
from experiments.session.link import Link
from experiments.session.part import Part, find_signals
from experiments.session.progress import analyze_command, say
from experiments.session.request import Request
from experiments.simulation.rehearsal import rehearse
from hardware.errors import HardwareError
from hardware.lsl.loopback import keep_lsl_local
from hardware.lsl.outlets import LslOutlet, StreamSpec
from paradigms import TIMING

_CONNECTING_SECONDS = 2.0
"""A lab's LabRecorder connects to its streams one by one. It gets this long after the markers."""
_RETRY_SECONDS = 2.0
"""The wait between attempts to open a new part after a fault."""


@dataclass(frozen=True)
class RunResult:
    """How a live run ended."""

    xdf: Path
    """The last file. Any earlier parts are beside it."""
    status: Status
    recording_is_intact: bool
    """False if reading that file back showed a problem."""


def check(request: Request, whole_rig: bool) -> Findings:
    """Open every device as a run would, close them again, and return the findings.

    ``whole_rig`` checks all the lab's equipment, instead of what the request's paradigm needs.
    """
    with ExitStack() as stack:
        live_run = _LiveRun(request.resolve(), stack, request.link, whole_rig)
        live_run.preflight.open(window_anyway=True)
        live_run.link.tell(findings=live_run.preflight.findings, check_finished=True)
        return live_run.preflight.findings


def run(request: Request, start_decoder: StartDecoder | None = None) -> RunResult:
    """Check the rig, and record one run. Raise ``HardwareError`` if the check fails.

    ``start_decoder`` starts the live decoder of a run with feedback. It is passed in because
    decoding belongs to the ``analysis`` package.
    """
    plan = request.resolve()
    heading = f"{_title(plan)}."
    if plan.simulate:
        heading += " SIMULATED."
    if plan.pilot:
        heading += " PILOT."
    say(heading)
    with ExitStack() as stack:
        lock = stack.enter_context(closing(SessionLock(plan)))
        lock.take(make_folder=False)
        live_run = _LiveRun(plan, stack, request.link)
        live_run.preflight.start_decoder = start_decoder
        live_run.preflight.open()
        findings = live_run.preflight.findings
        say(str(findings))
        live_run.link.tell(findings=findings)
        if findings.failed:
            topics = ", ".join(dict.fromkeys(finding.topic for finding in findings.failed))
            raise HardwareError(f"The run did not start. Put right what failed above: {topics}.")
        return live_run.play(lock)


class _LiveRun:
    """What lasts through all the parts of a run: its devices, its streams and its console."""

    def __init__(
        self, plan: Plan, stack: ExitStack, link: Path | None, whole_rig: bool = False
    ) -> None:
        """Try out a user's paradigm file, then open the link to the console and our LSL streams.

        ``stack`` takes all that is opened, now and later, and closes it in reverse. ``link`` is the
        folder for messages to and from the console, or None to make one.
        """
        rehearse(plan)
        if plan.simulate:
            keep_lsl_local()
        self._plan = plan
        self._stack = stack
        run_id = uuid.uuid4().hex[:12]
        self._eeg_identity = eeg_identity(plan, run_id)
        self._outlets: list[LslOutlet] = []
        self.link = stack.enter_context(closing(Link(link, plan.out)))
        self.link.tell(about=_describe_for_console(plan, self._eeg_identity))
        self._streams = Streams(self._open_outlet, run_id, {"eeg": self._eeg_identity})
        self._marker_outlet = self._outlets[0]
        self.preflight = Preflight(plan, stack, run_id, self._open_outlet, whole_rig)
        self._stopping = threading.Event()
        """Tells the worker that waits for a fault to be mended to give up."""

    def _open_outlet(self, spec: StreamSpec) -> LslOutlet:
        """Open an LSL stream that is recorded in every file of the run, and closes with the run."""
        outlet = self._stack.enter_context(closing(LslOutlet(spec)))
        self._outlets.append(outlet)
        return outlet

    def _tell_operator(self, text: str) -> None:
        """Say what the run is waiting for, in the terminal and in the console."""
        say(text)
        self.link.tell(waiting=text)

    def play(self, lock: SessionLock) -> RunResult:
        """Play the paradigm, verify each recording, and print how the run ended.

        A part is one set of files with one run number. A run has one part, and one more after each
        fault that ends a recording, and after each ``--resume``.
        """
        assert self.preflight.devices
        plan = self._plan
        engine = Engine(plan, self.preflight.devices)
        self._stack.enter_context(_stop_on_signal(engine.loop))
        lock.take()
        self.link.loop = engine.loop
        engine.loop.on_go = lambda: self.link.tell(going=True)
        # Workers close and open the parts, so that this thread can go on drawing the pause.
        workers = self._stack.enter_context(ThreadPoolExecutor())
        self._stack.callback(self._stopping.set)  # On closing, before the workers are waited for.

        part = self._open_part(plan, after_fault=False)
        first_run = plan.continues["run"] if plan.continues else part.files.run
        earlier_parts: dict[Part, Future[Verification | None]] = {}
        status = self._play_part(engine, part)
        while status == "interrupted":
            verifying = workers.submit(part.close_and_verify)
            plan = replace(plan, continues=Continuation(run=first_run, item=engine.next_item))
            next_part = self._pause_for_next_part(engine, plan, workers)
            if next_part is None:
                verifying.result()
                break
            earlier_parts[part] = verifying
            part = next_part
            status = self._play_part(engine, part)

        self.link.tell(closing=True)
        self._tell_operator("Closing the recording...")
        verification = part.close_and_verify()
        for earlier, verifying in earlier_parts.items():
            verifying.result()
            say(f"Earlier part: {earlier.files.xdf.resolve()}")
        _report(part, status, verification, in_parts=bool(plan.continues))
        is_intact = verification is None or not verification.problems
        return RunResult(part.files.xdf, status, is_intact)

    def _play_part(self, engine: Engine, part: Part) -> Status:
        """Play into the files of ``part`` until the end, a stop or a fault. Return which it was."""
        we_record = self._plan.rig.recorder.enabled
        # If the lab records with its own LabRecorder, that must connect before the first marker.
        if not (we_record or self._plan.simulate or self._marker_outlet.has_readers):
            connected = self._wait_for_external_recorder(engine)
            if not connected:
                part.end("stopped", device_timing={}, fault=None)
                return "stopped"
        engine.loop.recording_trouble = part.recorder.trouble
        engine.loop.bad_channels = part.recorder.bad_channels
        engine.loop.forget_input()
        # The pre-flight's sinks begin with the TTL lines, which must get each event first: unlike
        # an LSL marker, a pulse carries no time stamp, so any wait shows as a delay.
        sinks = [*self.preflight.sinks, self._streams, *part.sinks, self.link]
        status = engine.run(part.header, sinks)
        fault = engine.trouble.reason if engine.trouble else None
        part.end(status, self.preflight.timing(), fault)
        return status

    def _wait_for_external_recorder(self, engine: Engine) -> bool:
        """Show the pause until the lab's own LabRecorder has connected to our streams.

        Return False if the operator stops the run before LabRecorder connects to the markers. A
        later stop is passed on to the engine, so that the recording gets a start and an end.
        """
        self._tell_operator(
            "Waiting for your LabRecorder. Select the EEG and each motorlab stream, and Start."
        )
        if not engine.wait(until=lambda: self._marker_outlet.has_readers):
            return False
        all_connected = threading.Event()
        threading.Timer(_CONNECTING_SECONDS, all_connected.set).start()
        stopped = not engine.wait(until=all_connected.is_set)
        engine.loop.stop_asked = stopped
        return True

    def _pause_for_next_part(
        self, engine: Engine, plan: Plan, workers: ThreadPoolExecutor
    ) -> Part | None:
        """Show the pause screen while a worker opens the run's next set of files, and return it.

        Return None if the operator stops the run before the files could be opened.
        """
        next_part_future = workers.submit(self._retry_open_part, plan)
        stopped = not engine.wait(until=next_part_future.done)
        if stopped:
            self._stopping.set()
            engine.loop.stop_asked = True  # A part that has just opened must end too.
        return next_part_future.result()

    def _open_part(self, plan: Plan, after_fault: bool) -> Part:
        """Find the streams, and start to record them under a new run number."""
        assert self.preflight.devices
        signals = find_signals(plan, self._eeg_identity, after_fault)
        our_uids = self.preflight.published_uids() + [outlet.uid for outlet in self._outlets]
        refresh_rate = 1 / self.preflight.devices.display.period
        part = Part(plan, signals, our_uids, refresh_rate, self.preflight.layout)
        self.link.tell(recording=str(part.files.xdf.resolve()))
        if self.preflight.feedback:
            part.add_to_header(feedback=self.preflight.feedback.model_description)
        # The stack closes in reverse, so the recorder stops before its streams do.
        self._stack.callback(part.close)
        return part

    def _retry_open_part(self, plan: Plan) -> Part | None:
        """Try to start recording into new files until that works, and report each new obstacle.

        This runs in a worker thread. Return None if the run is stopped first.
        """
        reported = ""
        while not self._stopping.is_set():
            try:
                return self._open_part(plan, after_fault=True)
            except (HardwareError, OSError) as error:
                first_sentence = str(error).split(". ")[0].rstrip(".")
                if first_sentence != reported:
                    reported = first_sentence
                    self._tell_operator(
                        f"Still paused: {first_sentence}. Escape twice stops; you can resume later."
                    )
                self._stopping.wait(_RETRY_SECONDS)
        return None


def _title(plan: Plan) -> str:
    return f"{plan.paradigm.title}: participant {plan.participant}, session {plan.session}"


def _describe_for_console(plan: Plan, eeg: str) -> dict[str, Any]:
    """Return what the console needs to follow a run. ``eeg`` identifies its EEG stream."""
    return {
        "title": _title(plan),
        "trials": plan.trial_count(),
        "item_seconds": plan.item_seconds(),
        "first_item": plan.first_item,
        "eeg": eeg,
        "rig": plan.rig.model_dump(mode="json"),
        "simulated": plan.simulate,
        "pilot": plan.pilot,
        "key_channels": plan.key_channels,
    }


@contextmanager
def _stop_on_signal(loop: FrameLoop) -> Iterator[None]:
    """Within the ``with`` block, make Ctrl-C and termination signals stop the run cleanly."""

    def ask_to_stop(*_: Any) -> None:
        loop.stop_asked = True

    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():  # No other may set a handler.
        for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
            if hasattr(signal, name):  # Only Windows has SIGBREAK.
                number = getattr(signal, name)
                previous_handlers[number] = signal.signal(number, ask_to_stop)
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _report(part: Part, status: Status, verification: Verification | None, in_parts: bool) -> None:
    """Print how the run ended, whether its last recording is intact, and what to do next.

    ``part`` is the run's last set of files, and ``in_parts`` says whether it has earlier ones.
    ``verification`` is None if the lab recorded with its own LabRecorder.
    """
    if status == "complete":
        say("The run is complete.")
    else:
        say("The run was stopped early. To go on with it, start again with --resume.")
    if verification is None:
        say(f"Stop your LabRecorder in a few seconds. The journal is in {part.files.folder}.")
        return
    if verification.problems:
        say(f"WARNING: the recording is NOT whole: {'; '.join(verification.problems)}.")
        say("Keep every file. What was recorded can still be analysed.")
    else:
        subject = "last part" if in_parts else "recording"
        say(
            f"The {subject} is whole: all {verification.events} events "
            f"and {verification.eeg_samples:,} EEG samples are in the file."
        )
    say(f"Recording: {part.files.xdf.resolve()}")
    if part.header["paradigm"] != TIMING:  # The hardware timing test has nothing to decode.
        say(f"To analyse it: {analyze_command(part.files.xdf)}")
