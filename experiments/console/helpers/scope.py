"""Listens to the EEG for the console, and sends it traces, spectra and quality, ready to draw."""

import time
import uuid
from contextlib import closing
from dataclasses import asdict

import numpy as np
import psutil
from pylsl import local_clock
from threadpoolctl import threadpool_limits

from experiments.console.helpers.alpha import AlphaCheck
from experiments.console.helpers.messages import (
    AlphaResult,
    ScopeSettings,
    StreamDescription,
    pack,
)
from experiments.console.helpers.traces import Decimator, HighPass, judge_channels
from experiments.session.checks.stream_layout import layout_of, named_channels
from hardware.amplifiers.positions import seen_from_above
from hardware.amplifiers.sources import Amplifier
from hardware.children import Parent, serve
from hardware.errors import HardwareError
from hardware.lsl import discovery
from hardware.lsl.listening import Listener
from hardware.lsl.loopback import keep_lsl_local
from hardware.rig import Rig
from hardware.simulated.head import SimulatedHead
from paradigms.channels import channel_key
from paradigms.errors import UserError

_FIRST_CHUNK_SECONDS = 0.4
"""Longer than the others, since a unit that the stream does not declare is guessed from it."""
_CHUNK_SECONDS = 0.03
"""A little less than one frame of the console's traces."""
_JUDGE_EVERY_SECONDS = 0.5
_JUDGED_SECONDS = 2.0
_FEWEST_JUDGED_SAMPLES = 16
"""Choices of ours: how often the channels are judged, and on how much of the latest signal."""
_RETRY_SECONDS = 0.5
_ASSUMED_RATE_HZ = 250.0
"""For a stream that declares no regular rate."""
_ASSUMED_VOLTS_PER_UNIT = 1e-6
"""Microvolts, for a stream that has no EEG channel to go by."""
_POSIX_LOW_PRIORITY = 10


class _RestingHead:
    """The simulated participant at rest. It is read as a ``Listener`` is, but has no stream."""

    lost = False
    is_text = False

    def __init__(self, labels: list[str], rate: float) -> None:
        self.head = SimulatedHead(labels, rate, effect=1.0, person=1, seed=[1])
        self.rate = rate
        self.channels = self.head.channels
        self._next_time = local_clock()

    def pull(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Wait, then return the samples that have fallen due, (time, channel), and their times."""
        time.sleep(seconds)
        n_due = 1 + (local_clock() - self._next_time) * self.rate
        times = self._next_time + np.arange(n_due) / self.rate
        self._next_time += len(times) / self.rate
        if not len(times):
            return np.empty((0, 0)), times
        return self.head.render(times), times


_Source = Listener | _RestingHead


def _name_of(source: _Source) -> str:
    if isinstance(source, Listener):
        return f"{source.info.name()} on {source.info.hostname()}"
    return "Simulated participant"


class _Reporter:
    """Tells the console about one source: first what it is, then what each chunk shows."""

    def __init__(self, parent: Parent, source: _Source, rig: Rig, first_chunk: np.ndarray) -> None:
        """Find the EEG among the source's channels, and send the console their description.

        If the rig's labels do not fit the stream, the stream's are used and the console is told
        why. ``first_chunk`` has shape (time, channel). ``parent`` is the console.
        """
        problem = ""
        try:
            channels = named_channels(source.channels, rig)
        except UserError as error:
            channels = named_channels(source.channels, Rig())
            problem = str(error)
        layout = layout_of(channels, first_chunk)
        self._parent = parent
        self._layout = layout
        self._rate = source.rate or _ASSUMED_RATE_HZ
        self._positions = [seen_from_above(channel_key(label)) for label in layout.labels]
        self._high_pass = HighPass(self._rate, offsets=layout.microvolts(first_chunk)[-1])
        self._decimator = Decimator(self._rate, len(layout.columns))
        self._recent_samples = first_chunk
        self._judged_at = 0.0
        self._alpha_check: AlphaCheck | None = None
        description = StreamDescription(
            name=_name_of(source),
            rate=self._rate,
            declared_labels=[channel.label for channel in source.channels],
            labels=[channel.label for channel in channels],
            eeg_columns=layout.columns,
            eeg_labels=layout.labels,
            eeg_positions=self._positions,
            volts_per_unit=layout.volts[0] if layout.volts else _ASSUMED_VOLTS_PER_UNIT,
            points_per_second=self._decimator.points_per_second,
        )
        parent.tell(stream=asdict(description), problem=problem)

    def take(self, samples: np.ndarray) -> None:
        """Send the console a chunk's traces, and any news of the alpha check and the electrodes.

        ``samples`` has all channels in the stream's unit, shape (time, channel).
        """
        n_kept = round(_JUDGED_SECONDS * self._rate)
        self._recent_samples = np.concatenate([self._recent_samples, samples])[-n_kept:]
        filtered = self._high_pass.filter(self._layout.microvolts(samples))
        self._parent.tell(points=pack(self._decimator.decimate(filtered)))
        if self._alpha_check:
            self._report_alpha(self._alpha_check, filtered)
        is_due = local_clock() - self._judged_at > _JUDGE_EVERY_SECONDS
        if is_due and len(self._recent_samples) >= _FEWEST_JUDGED_SAMPLES:
            self._judged_at = local_clock()
            judged = judge_channels(self._recent_samples, self._layout, self._rate)
            self._parent.tell(quality_and_spectra=asdict(judged))

    def start_alpha_check(self, half_seconds: float) -> None:
        """Begin a check that lasts ``half_seconds`` with eyes open, and as long with them shut."""
        self._alpha_check = AlphaCheck(
            self._layout.labels, self._positions, self._rate, half_seconds
        )

    def _report_alpha(self, check: AlphaCheck, microvolts: np.ndarray) -> None:
        """Feed the check, and send the console its progress or its result, which ends it."""
        news = check.take(microvolts)
        if isinstance(news, AlphaResult):
            self._parent.tell(alpha_result=asdict(news))
            self._alpha_check = None
        else:
            self._parent.tell(alpha_progress=asdict(news))


def _follow_source(parent: Parent, source: _Source, rig: Rig) -> None:
    """Send a source's samples to the console (``parent``), until either of them is gone."""
    reporter = None
    while not (parent.gone.is_set() or source.lost):
        samples, times = source.pull(_CHUNK_SECONDS if reporter else _FIRST_CHUNK_SECONDS)
        if source.is_text:
            raise HardwareError("This stream holds text, not EEG. Choose another.")
        if reporter is None:
            if len(times) > 1:  # Guessing the unit takes a difference between samples.
                reporter = _Reporter(parent, source, rig, samples)
        elif len(times):
            reporter.take(samples)
            for order in parent.news():
                _start_alpha_check(reporter, source, order["alpha_half_seconds"])


def _start_alpha_check(reporter: _Reporter, source: _Source, half_seconds: float) -> None:
    """Begin the eyes-open, eyes-closed alpha check. A simulated participant acts it out."""
    reporter.start_alpha_check(half_seconds)
    if isinstance(source, _RestingHead):
        source.head.close_eyes(local_clock() + half_seconds, local_clock() + 2 * half_seconds)


def _follow_stream(parent: Parent, identity: str, rig: Rig) -> None:
    """Follow the LSL stream with this source id or name, and reconnect whenever it is lost.

    Raises ``HardwareError`` if it is not in reach.
    """
    while not parent.gone.is_set():
        with closing(Listener(discovery.find(identity, seconds=0))) as listener:
            _follow_source(parent, listener, rig)


def _follow_amplifier(parent: Parent, rig: Rig) -> None:
    """Open the rig's amplifier, and follow its stream."""
    unique_token = uuid.uuid4().hex[:12]
    with closing(Amplifier(rig, unique_token)) as amplifier:
        _follow_stream(parent, amplifier.identity, rig)


def _lower_own_priority() -> None:
    """Lower this process's priority, so that a run gets the processor first.

    psutil has the named priority class only on Windows.
    """
    psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", _POSIX_LOW_PRIORITY))


def _serve(parent: Parent) -> None:
    """Send EEG to the console until it closes: a run's, simulated EEG or the amplifier's.

    A device's error is passed on to the console, and the device is then tried again.
    """
    settings = ScopeSettings(**parent.settings)
    rig = Rig.model_validate(settings.rig)
    threadpool_limits(1)
    if settings.simulated:
        keep_lsl_local()
    if settings.run_stream:
        _lower_own_priority()
    elif settings.simulated:
        head = _RestingHead(settings.simulated_labels, settings.simulated_rate)
        _follow_source(parent, head, Rig())
        return
    while not parent.gone.is_set():
        try:
            if settings.run_stream:
                _follow_stream(parent, settings.run_stream, rig)
            else:
                _follow_amplifier(parent, rig)
        except HardwareError as error:
            parent.tell(problem=str(error))
            parent.gone.wait(_RETRY_SECONDS)


if __name__ == "__main__":
    serve(_serve)
