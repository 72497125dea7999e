"""One run file: its recorder, its journal and its description. A fault starts another."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from typing import Any, NamedTuple

from pylsl import StreamInfo, local_clock

from experiments.engine.events import Background, Sink
from experiments.engine.plan import Plan
from experiments.engine.player import Status
from experiments.session.checks.preflight import extra_streams
from experiments.session.files.journal import Journal
from experiments.session.files.read_back import Verification, verify
from experiments.session.files.run_files import RunFiles, run_header
from experiments.session.files.summary import bad_spells
from experiments.session.progress import Progress
from hardware.amplifiers.signal_quality import Layout
from hardware.errors import HardwareError
from hardware.lsl import discovery
from hardware.lsl.listening import Listener
from hardware.recording.disk import free_mb
from hardware.recording.recorder import Recorder

# After a fault, recording goes on only with this many times the rig's least free space, and some
# more in case that is 0. A choice of ours, so that the disk is not full again at once.
_FREE_SPACE_FACTOR = 1.5
_FREE_SPACE_EXTRA_MB = 1
_FIRST_SAMPLE_SECONDS = 3
"""How long a stream that has come back is given to send a sample."""
_POLL_SECONDS = 0.1


class Signals(NamedTuple):
    """The streams of the lab's equipment that a run records."""

    eeg_id: str
    """The EEG's source id, or its name if it has none."""
    uids: list[str]
    """Of the EEG, and then of each extra stream."""


def find_signals(plan: Plan, eeg_identity: str, after_fault: bool) -> Signals:
    """Find the EEG and the rig's extra streams on LSL, or raise ``HardwareError``.

    ``eeg_identity`` is the EEG stream's source id or name. ``after_fault`` also requires room on
    the disk, and samples from the EEG and from each other stream that has a regular rate.
    """
    streams = [discovery.find(name) for name in (eeg_identity, *extra_streams(plan))]
    eeg = streams[0]
    if after_fault:
        _require_free_space(plan)
        for stream in streams:
            if stream is eeg or stream.nominal_srate():
                _require_samples(stream)
    return Signals(eeg.source_id() or eeg.name(), [stream.uid() for stream in streams])


def _require_free_space(plan: Plan) -> None:
    """Raise ``HardwareError`` unless the data folder's disk has well over the rig's minimum."""
    free = free_mb(plan.out)
    if free < _FREE_SPACE_FACTOR * plan.rig.recorder.min_free_mb + _FREE_SPACE_EXTRA_MB:
        raise HardwareError(f"The disk has {free:.0f} MB free. Free some more.")


def _require_samples(stream: StreamInfo) -> None:
    """Wait for a sample from ``stream``, and raise ``HardwareError`` if none comes."""
    with closing(Listener(stream)) as listener:
        deadline = local_clock() + _FIRST_SAMPLE_SECONDS
        while True:
            _, stamps = listener.pull(_POLL_SECONDS)
            if len(stamps):
                return
            if listener.lost or local_clock() > deadline:
                raise HardwareError(f"{stream.name()} sends no samples.")


class Part:
    """The files of one run number, while they are being written."""

    def __init__(
        self,
        plan: Plan,
        signals: Signals,
        our_uids: Sequence[str],
        refresh_rate: float,
        layout: Layout,
    ) -> None:
        """Take the next run number, and start the recorder and the journal.

        The lab's streams (``signals``) are recorded and watched for faults. The streams that
        motorlab publishes (``our_uids``) are only recorded.
        ``refresh_rate`` is the display's, in Hz. ``layout`` says which channels are EEG.
        """
        self._plan = plan
        self._eeg_id = signals.eeg_id
        self.files = RunFiles.claim(plan)
        self.header = run_header(plan, self.files.run, signals.eeg_id, refresh_rate)
        # The status starts as "interrupted", which is what remains if this process is killed.
        self._description = {
            **self.header,
            "key_channels": plan.key_channels,
            "status": "interrupted",
        }
        self.files.write_run_json(self._description)
        # The stack closes everything in reverse order, and goes on if one of them fails to close.
        with ExitStack() as stack:
            self.recorder = Recorder(self.files.xdf, signals.uids, our_uids, plan.rig, layout)
            stack.callback(self.recorder.close)
            self._journal = Journal(self.files, plan.paradigm.measures, durable=True)
            stack.callback(self._journal.close)
            self._threads = stack.enter_context(ExitStack())
            self._journal_thread = self._threads.enter_context(closing(Background(self._journal)))
            progress_thread = self._threads.enter_context(closing(Background(Progress(plan))))
            self.sinks: list[Sink] = [self._journal_thread, progress_thread]
            self._stack = stack.pop_all()  # All has opened, so keep it open until ``close``.

    def add_to_header(self, **entries: Any) -> None:
        """Add entries to the header that will go into the XDF, and to ``_run.json``."""
        self.header |= entries
        self._update_description(**entries)

    def end(self, status: Status, device_timing: dict[str, Any], fault: str | None) -> None:
        """Finish the event tables, and write the status to ``_run.json``. Recording goes on.

        ``device_timing`` is stored together with the frame timing. ``fault`` is the reason why this
        file was interrupted, if it was.
        """
        self._threads.close()
        events = self._journal.written
        timing = device_timing
        for event in events:
            if event.name == "run/end":
                timing = event.details["timing"] | timing
        if fault:
            self._description["fault"] = fault
        self._update_description(status=status, timing=timing, bad_channels=bad_spells(events))

    def close(self) -> None:
        """Close the journal, and then the recording. A second call does nothing."""
        self._stack.close()

    def close_and_verify(self) -> Verification | None:
        """Close the recording, read it back, and add what was found to ``_run.json``.

        Return None if the lab records with its own LabRecorder, so that there is no file to read.
        """
        self.close()
        if not self._plan.rig.recorder.enabled:
            return None
        verification = verify(self.files.xdf, self._journal.written, self._eeg_id)
        if error := self._journal_thread.error:
            verification.problems.append(f"the journal beside it is incomplete ({error})")
        self._update_description(verification=asdict(verification))
        return verification

    def _update_description(self, **entries: Any) -> None:
        """Add or replace entries of ``_run.json``, if the disk allows."""
        self._description |= entries
        with suppress(OSError):  # On a full disk it stays "interrupted", which is true.
            self.files.write_run_json(self._description)
