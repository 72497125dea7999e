"""LabRecorder, supervised by a helper process so that the file is closed even if we are killed.

That process, the keeper, also watches the streams, the recorder and the disk, and writes the
spare copy.
"""

import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pylsl

from hardware.amplifiers.signal_quality import Layout
from hardware.amplifiers.watch import SignalWatch
from hardware.children import Parent, serve, start
from hardware.errors import HardwareError, Trouble
from hardware.lsl.listening import Chunk, Listener
from hardware.recording import labrecorder
from hardware.recording.disk import free_mb
from hardware.recording.spare import Spare, use_spare_unless_whole
from hardware.rig import Rig

# LabRecorder collects every half second, drops what it has not collected when it stops, and
# measures its first clock offset after five seconds.
_COLLECTION_SECONDS = 1.2
_FIRST_OFFSET_SECONDS = 6.0
# The rest are choices of ours.
_STEP_SECONDS = 0.05
"""How often the keeper reads the streams, and looks for trouble."""
_FIND_SECONDS = 10
_CLOSE_SECONDS = 120
"""How long the keeper may take to finish the file, before it is killed."""
_ASSUMED_RATE_HZ = 250.0
"""For watching an EEG stream that declares no rate."""

_RECORDER_DIED = Trouble("recorder died", "A new one is being started.", ends_file=True)
_DISK_FULL = Trouble("disk full", "Free some space on the data folder's disk.", ends_file=True)
_STREAM_REMEDY = "Check the amplifier, its battery and its LSL program."


class Recorder:
    """Records LSL streams to the XDF file at ``path``, from when it is made until it is closed.

    Streams are given by uid, which unlike a name is unique and safe in a query. ``watched`` are the
    signals that must keep coming, the EEG first. ``ours`` are only recorded. ``layout`` says which
    of the EEG stream's channels to judge.
    """

    def __init__(
        self, path: Path, watched: Sequence[str], ours: Sequence[str], rig: Rig, layout: Layout
    ) -> None:
        self._path = path.resolve()
        self._trouble: Trouble | None = None
        self._bad: dict[str, str] = {}
        settings = {
            "path": str(self._path),
            "watched": list(watched),
            "ours": list(ours),
            "layout": layout,
            "rig": rig.model_dump(mode="json"),
        }
        self._child, _ = start("hardware.recording.recorder", settings, "recorder")

    def trouble(self) -> Trouble | None:
        """Return what is wrong with the recording now, or None. It never waits.

        If the keeper (the process that supervises LabRecorder) has died, report that, unless it had
        already reported a fault that ends the current file.
        """
        self._read_messages()
        if self._child.alive or (self._trouble and self._trouble.ends_file):
            return self._trouble
        return _RECORDER_DIED

    def bad_channels(self) -> dict[str, str]:
        """Return the verdict, such as "flat", on each EEG channel that is bad now, by label."""
        self._read_messages()
        return self._bad

    def _read_messages(self) -> None:
        """Update the current fault and bad channels from the keeper's messages."""
        for message in self._child.news():
            self._trouble = Trouble(**message["trouble"]) if message["trouble"] else None
            self._bad = message["bad"]

    def close(self) -> None:
        """End the recording, and wait until its file is closed.

        If LabRecorder's file is incomplete, the spare copy written alongside it takes its place.
        """
        keeper_was_killed = not self._child.alive
        self._child.close(timeout=_CLOSE_SECONDS)
        if keeper_was_killed:
            time.sleep(_FIRST_OFFSET_SECONDS)  # LabRecorder is closing its file by itself.
        use_spare_unless_whole(self._path)


def _connect(uids: Sequence[str]) -> list[Listener]:
    """Return a listener to each of these streams, in order, or raise ``HardwareError``."""
    listeners = []
    for uid in uids:
        streams = pylsl.resolve_byprop("uid", uid, timeout=_FIND_SECONDS)
        if not streams:
            raise HardwareError(
                f"A stream vanished as the recording was starting. {_STREAM_REMEDY}"
            )
        listeners.append(Listener(streams[0]))
    return listeners


class _Keeper:
    """Runs LabRecorder, writes the spare copy and looks for trouble.

    ``settings`` are what ``Recorder`` sent. If the user records with a separate LabRecorder, this
    only looks for trouble.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self._path = Path(settings["path"])
        self._rig = Rig.model_validate(settings["rig"])
        self._labrecorder = None
        self._spare = None
        self._disk_failed = False
        # "watched" streams must keep sending, and the EEG is first. "ours" are only recorded.
        uids = settings["watched"]
        if self._rig.recorder.enabled:
            uids = settings["watched"] + settings["ours"]
            self._labrecorder = labrecorder.start(self._path, uids)
        self._started = time.monotonic()
        self._listeners = _connect(uids)
        self._watched = self._listeners[: len(settings["watched"])]
        self._eeg = self._listeners[0]
        self.signal = SignalWatch(Layout(*settings["layout"]), self._eeg.rate or _ASSUMED_RATE_HZ)
        if self._labrecorder:
            try:
                self._spare = Spare(self._path, self._listeners)
            except OSError as error:
                raise HardwareError(
                    f"{self._path}: {error.strerror}. {_DISK_FULL.remedy}"
                ) from None

    def step(self) -> Trouble | None:
        """Wait briefly, save the streams' new samples, and return the current fault or None.

        If there are several faults, the order of priority is: a full disk, a stopped stream,
        LabRecorder having died, and EEG with no signal.
        """
        time.sleep(_STEP_SECONDS)
        chunks = {listener: listener.pull() for listener in self._listeners}
        eeg = chunks[self._eeg]
        self.signal.take(eeg.samples, eeg.stamps + (self._eeg.clock_offset() or 0.0))
        if trouble := self._write_spare_and_check_disk(chunks):
            return trouble
        if trouble := self._stopped_stream():
            return trouble
        if self._labrecorder and self._labrecorder.poll() is not None:
            return _RECORDER_DIED
        return self.signal.trouble

    def _write_spare_and_check_disk(self, chunks: dict[Listener, Chunk]) -> Trouble | None:
        """Append the chunks to the spare copy of the recording, if any, and check disk space.

        Return the disk-full fault, or None. After any ``OSError``, nothing more is written and
        every later call reports a full disk.
        """
        if self._disk_failed:
            return _DISK_FULL
        try:
            if self._spare:
                self._spare.write(chunks)
            if free_mb(self._path.parent) < self._rig.recorder.min_free_mb:
                return _DISK_FULL
        except OSError:
            self._disk_failed = True
            return _DISK_FULL
        return None

    def _stopped_stream(self) -> Trouble | None:
        """Return a fault for the first watched stream that is lost or has stalled, or None."""
        for listener in self._watched:
            is_eeg = listener is self._eeg
            must_keep_sending = is_eeg or bool(listener.rate)  # Markers may be silent for long.
            silent = pylsl.local_clock() - listener.last_sample_time > self._rig.eeg.stall_seconds
            if listener.lost or (silent and must_keep_sending):
                name = "EEG" if is_eeg else listener.info.name()
                return Trouble(
                    f"{name} stopped",
                    _STREAM_REMEDY,
                    ends_file=True,
                    since=listener.last_sample_time,
                )
        return None

    def finish(self) -> None:
        """Wait for the last samples, then close LabRecorder's file and our spare copy of it.

        The spare replaces LabRecorder's file if that is incomplete, and is deleted otherwise.
        """
        if not (self._labrecorder and self._spare):
            return
        # End the spare first, so that an intact LabRecorder file has every sample of the spare.
        spare_ends = time.monotonic() + _COLLECTION_SECONDS / 2
        while time.monotonic() < spare_ends:
            self.step()
        self._spare.close()
        # LabRecorder needs time to collect the last samples, and to measure a first clock offset.
        until_first_offset = self._started + _FIRST_OFFSET_SECONDS - time.monotonic()
        time.sleep(max(_COLLECTION_SECONDS, until_first_offset))
        labrecorder.stop(self._labrecorder)
        use_spare_unless_whole(self._path)


def _run_keeper(parent: Parent) -> None:
    """Run the keeper's process: record until the parent has gone, then close the file.

    The parent is sent a message whenever the current fault or the bad channels change. After a
    fault that ends the file, no more messages are sent.
    """
    keeper = _Keeper(parent.settings)
    parent.tell(recording=True)
    reported_trouble: Trouble | None = None
    reported_bad = keeper.signal.bad
    while not parent.gone.is_set():
        trouble = keeper.step()
        bad = keeper.signal.bad
        if reported_trouble and reported_trouble.ends_file:
            continue
        if trouble != reported_trouble or bad != reported_bad:
            reported_trouble = trouble
            reported_bad = bad
            parent.tell(trouble=asdict(trouble) if trouble else None, bad=bad)
    keeper.finish()


if __name__ == "__main__":
    serve(_run_keeper)
