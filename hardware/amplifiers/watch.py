"""Watches the EEG during a run, for an amplifier that sends samples with nothing in them."""

from collections import deque

import numpy as np

from hardware.amplifiers.signal_quality import Layout, judge, signs_of_life
from hardware.errors import Trouble

# These are all choices of ours.
_DEAD_SECONDS = 1.0
"""The EEG is dead when no channel has shown life for this long."""
_JUDGE_EVERY_SECONDS = 1.0
_JUDGED_SECONDS = 2.0
"""Each channel is judged on this much of its past."""
_FEWEST_SAMPLES = 8
"""No span is shorter than this, however slow the stream."""
_TIMES_IN_A_ROW = 2
"""A verdict, one a second, must hold this often, so that a blink or a swallow is not reported."""
_REMEDY = "Check the amplifier, its battery, and the reference and ground electrodes."


class SignalWatch:
    """Takes a stream's samples as they come, at ``rate`` Hz, and keeps ``trouble`` and ``bad``."""

    def __init__(self, layout: Layout, rate: float) -> None:
        self._layout = layout
        self._rate = rate
        self._dead_window_samples = max(_FEWEST_SAMPLES, round(_DEAD_SECONDS * rate))
        self._judge_every_samples = max(_FEWEST_SAMPLES, round(_JUDGE_EVERY_SECONDS * rate))
        self._judged_window_samples = max(_FEWEST_SAMPLES, round(_JUDGED_SECONDS * rate))
        self._microvolts = np.empty((0, len(layout.columns)))
        self._times = np.empty(0)
        self._samples_since_judging = 0
        self._recent_verdicts: deque[list[str]] = deque(maxlen=_TIMES_IN_A_ROW)
        self.trouble: Trouble | None = None
        """Set while no EEG channel shows life."""
        self.bad: dict[str, str] = {}
        """By label, the verdict on each channel that has gone bad while others work."""

    def take(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Add the stream's next samples (time, channel) and their LSL times; there may be none.

        After the first second of EEG, each call with samples updates ``trouble``, which is set
        while no channel has a signal. Once per second the channels are also judged one by one,
        which updates ``bad``.
        """
        self._remember(samples, times)
        too_few_samples = len(self._times) < self._dead_window_samples
        if not len(times) or not self._layout.columns or too_few_samples:
            return
        if self._is_dead():
            self._note_dead()
            return
        self.trouble = None
        judging_is_due = self._samples_since_judging >= self._judge_every_samples
        buffer_is_full = len(self._times) == self._judged_window_samples
        if judging_is_due and buffer_is_full:
            self._judge_channels()

    def _remember(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Buffer the samples' EEG in µV and their times, and drop what is too old to be judged."""
        microvolts = np.concatenate([self._microvolts, self._layout.microvolts(samples)])
        self._microvolts = microvolts[-self._judged_window_samples :]
        self._times = np.concatenate([self._times, times])[-self._judged_window_samples :]
        self._samples_since_judging += len(times)

    def _is_dead(self) -> bool:
        """Whether every channel has been flat, railed or a counter for the last second.

        While that is already reported in ``trouble``, each half of the last second is tested
        separately, so the signal must be back for about half a second to count as recovered.
        """
        last_second = self._microvolts[-self._dead_window_samples :]
        spans = np.array_split(last_second, 2) if self.trouble else [last_second]
        return any("good" not in signs_of_life(span) for span in spans)

    def _note_dead(self) -> None:
        """Report the loss of all EEG in ``trouble``, if not yet set, and forget recent verdicts."""
        if self.trouble is None:
            self.trouble = Trouble(
                "no EEG signal",
                f"Every channel is flat, frozen, railed or missing. {_REMEDY}",
                needs_key=True,
                since=float(self._times[-self._dead_window_samples]),
            )
        # Delay the next judging of channels by a second, so that it sees no samples of the outage.
        self._samples_since_judging = -self._dead_window_samples
        self._recent_verdicts.clear()

    def _judge_channels(self) -> None:
        """Judge each channel's signal quality, and update ``bad``, the bad channels by label.

        A channel is added if none of its recent verdicts is "good", and removed if all are.
        """
        self._samples_since_judging = 0
        self._recent_verdicts.append(judge(self._microvolts, self._rate))
        if len(self._recent_verdicts) < _TIMES_IN_A_ROW:
            return
        bad = dict(self.bad)  # A copy, since callers compare the new one with the last.
        verdicts_by_channel = zip(*self._recent_verdicts, strict=True)
        for label, verdicts in zip(self._layout.labels, verdicts_by_channel, strict=True):
            if "good" not in verdicts:
                bad.setdefault(label, verdicts[-1])
            elif set(verdicts) == {"good"}:
                bad.pop(label, None)
        self.bad = bad
