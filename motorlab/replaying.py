"""Stream a recording over LSL in real time."""

import time

import numpy as np
from mne.io.constants import FIFF
from pylsl import local_clock

from analysis.reading import Recording
from hardware.lsl.outlets import Channel, LslOutlet, StreamSpec
from paradigms.recording import MARKERS

_CHUNK_SECONDS = 0.02
"""How often samples are sent. A choice of ours."""
_MICROVOLTS_PER_VOLT = 1e6


class Replay:
    """Two LSL outlets for a recording: one for its samples, in µV, and one for its markers."""

    def __init__(self, recording: Recording, source_id: str) -> None:
        self._recording = recording
        raw = recording.raw
        in_volts = [channel["unit"] == FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
        described = zip(raw.ch_names, raw.get_channel_types(), in_volts, strict=True)
        channels = [
            Channel(name, kind.upper(), unit="microvolts" if is_voltage else "")
            for name, kind, is_voltage in described
        ]
        # MNE holds volts, and channels with no unit are sent as they are.
        self._scales = np.array(
            [_MICROVOLTS_PER_VOLT if channel.unit else 1 for channel in channels]
        )
        name = f"Replay of {recording.path.name}"
        # A replay is not a participant's live EEG, so any report of it must be marked simulated.
        notes = {"simulated": "true"}
        self._eeg = LslOutlet(
            StreamSpec(name, "EEG", source_id, channels, recording.rate, "float32", notes)
        )
        self._markers = LslOutlet(
            StreamSpec(f"{name}: markers", MARKERS, f"{source_id}-markers", [Channel("event")])
        )

    @property
    def has_readers(self) -> bool:
        """Whether any program has connected to the EEG stream."""
        return self._eeg.has_readers

    def play(self) -> None:
        """Send the samples and markers in real time, and return when all are sent."""
        start_time = local_clock()
        rate = self._recording.rate
        sample_count = self._recording.raw.n_times
        seconds = sample_count / rate
        unsent_events = [event for event in self._recording.events if 0 <= event.onset < seconds]
        samples_sent = 0
        while samples_sent < sample_count or unsent_events:
            time.sleep(_CHUNK_SECONDS)
            elapsed = local_clock() - start_time
            samples_due = min(sample_count, int(elapsed * rate))
            self._send_samples(samples_sent, samples_due, start_time)
            samples_sent = samples_due
            while unsent_events and unsent_events[0].onset <= elapsed:
                event = unsent_events.pop(0)
                self._markers.push([event.name], start_time + event.onset)

    def _send_samples(self, first: int, stop: int, start_time: float) -> None:
        """Send the samples ``first:stop``, stamped as if sample 0 had been at ``start_time``.

        Only the recording's unbroken stretches are sent, so its gaps are gaps in the stream too.
        """
        recording = self._recording
        for stretch_first, stretch_stop in recording.stretches:
            overlap_first = max(stretch_first, first)
            overlap_stop = min(stretch_stop, stop)
            if overlap_first < overlap_stop:
                samples = recording.raw.get_data(start=overlap_first, stop=overlap_stop).T
                stamps = start_time + np.arange(overlap_first, overlap_stop) / recording.rate
                self._eeg.push_many(samples * self._scales, stamps)
