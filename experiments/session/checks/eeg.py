"""Listens to the EEG stream for a moment, and says whether it is fit to record.

The limits are choices of ours. docs/running.md lists the main ones for the operator.
"""

import time
from collections.abc import Sequence

import numpy as np
from pylsl import local_clock

from experiments.engine.plan import Plan
from experiments.session.checks.findings import Finding, Findings, Level
from experiments.session.checks.stream_layout import layout_of, named_channels
from hardware.amplifiers.signal_quality import ADVICE, LIFELESS, Layout, judge
from hardware.lsl.listening import Listener
from hardware.lsl.outlets import Channel
from hardware.rig import LEVEL_CHANNELS
from paradigms import TIMING
from paradigms.channels import channel_key, is_voltage_unit
from paradigms.errors import UserError

_LISTEN_SECONDS = 3.0
_MIN_SAMPLES = 10
"""A stream that sends fewer while we listen counts as silent."""

_STAMP_RATE_TOLERANCE = 0.25
"""The time stamps are believed if their rate is within this share of the counted rate."""
_RATE_TOLERANCE = 0.03
"""A rate that is off the declared one by more than this share is warned of."""
_FAILING_RATE_SHARE = 0.5
"""A rate under this share of the declared one fails."""

_CLOCK_TIMEOUT_SECONDS = 3.0
"""How long LSL is given to compare the amplifier's clock with ours."""
# The newest sample's age. Outside these two limits, its stamp cannot be on the LSL clock.
_MIN_AGE_SECONDS = -0.25
_MAX_AGE_SECONDS = 5
_SLOW_LINK_SECONDS = 0.5
"""If the newest sample is older than this, the link is called slow."""

_MIN_PULSE_SAMPLES = 2
"""A TTL pulse should last this many samples, so that the amplifier cannot miss it."""
_MAX_LABELS_LISTED = 16
"""With more EEG channels than this, only their number is printed."""


class EegCheck:
    """Starts to listen when it is made, so that other devices can open meanwhile."""

    def __init__(self, listener: Listener, others: Sequence[Listener]) -> None:
        """``listener`` is on the EEG stream, and ``others`` on the rig's extra streams."""
        self._listener = listener
        self._others = others
        self._start_time = local_clock()
        self.layout = Layout([], [], [])
        """The channels to watch during the run, once it has reported."""

    def report(self, plan: Plan, for_paradigm: bool, findings: Findings) -> None:
        """Finish listening, and add findings on the stream's rate, clock, channels and signal.

        ``for_paradigm`` is whether to look for the channels that the paradigm uses, too.
        """
        listener = self._listener
        time.sleep(max(0.0, self._start_time + _LISTEN_SECONDS - local_clock()))
        samples, stamps = listener.pull()
        now = local_clock()

        stream = f"{listener.info.name()} on {listener.info.hostname()}"
        if listener.is_text or len(stamps) < _MIN_SAMPLES:
            problem = "holds text, not EEG" if listener.is_text else "sends no samples"
            remedy = "Start the acquisition in the amplifier's program, or choose another stream."
            findings.add("FAIL", "EEG stream", f"{stream} {problem}. {remedy}")
            return
        findings.add("pass", "EEG stream", f"{stream}, {samples.shape[1]} channels")
        rate = _delivered_rate(stamps, now - self._start_time)
        findings.append(_judge_rate(rate, listener.rate))
        clock_offset = listener.clock_offset(_CLOCK_TIMEOUT_SECONDS)
        findings.append(_judge_clock(stamps[-1], clock_offset, now))

        try:
            channels = named_channels(listener.channels, plan.rig)
        except UserError as error:
            findings.add("FAIL", "channels", str(error))
            return
        extra_channels = [channel for other in self._others for channel in other.channels]
        findings.append(_judge_labels(channels, extra_channels, plan, for_paradigm))
        if plan.name != TIMING:  # The hardware timing test has no participant, so no real EEG.
            newest = samples[-round(_LISTEN_SECONDS * rate) :]
            self.layout = layout_of(channels, newest)
            findings.extend(_judge_signal(newest, rate, channels, self.layout))
        if plan.rig.triggers.device != "none":
            findings.extend(_judge_pulse_width(plan.rig.triggers.pulse_ms, rate))


def _delivered_rate(stamps: np.ndarray, seconds: float) -> float:
    """Return a stream's real rate in Hz, from the time stamps of all that came in ``seconds``.

    A line fitted to the stamps is more precise than a count of the samples, because samples arrive
    in bursts. But stamps can be wrong, so the count is used where the two estimates disagree.
    """
    counted_rate = len(stamps) / seconds
    seconds_per_sample = np.polyfit(np.arange(len(stamps)), stamps - stamps[0], 1)[0]
    if abs(seconds_per_sample * counted_rate - 1) < _STAMP_RATE_TOLERANCE:
        return float(1 / seconds_per_sample)
    return float(counted_rate)


def _judge_rate(delivered: float, declared: float) -> Finding:
    """Compare the rate at which samples came with the rate that the stream declares, in Hz."""
    text = f"{delivered:.1f} Hz delivered, {declared:g} Hz declared"
    if abs(delivered - declared) <= _RATE_TOLERANCE * declared:
        return Finding("pass", "EEG rate", text)
    level: Level = "FAIL" if delivered < _FAILING_RATE_SHARE * declared else "warn"
    remedy = "Check the amplifier's rate setting, its radio link and its battery."
    return Finding(level, "EEG rate", f"{text}. {remedy}")


def _judge_clock(newest_stamp: float, clock_offset: float | None, now: float) -> Finding:
    """Judge from the newest sample's age whether the stream is stamped on the LSL clock.

    All are in seconds. ``clock_offset`` puts a stamp on our clock; None if it was not measured.
    """
    if clock_offset is None:
        text = "It cannot be compared with ours. Let LSL's UDP ports through both firewalls."
        return Finding("FAIL", "EEG clock", text)
    age = now - newest_stamp - clock_offset
    if not _MIN_AGE_SECONDS < age < _MAX_AGE_SECONDS:
        text = (
            f"Its stamps are {-age:+,.1f} s from the LSL clock, so events could not be placed. "
            "Make the amplifier's program stamp with local_clock(), or leave stamping to LSL."
        )
        return Finding("FAIL", "EEG clock", text)
    text = f"the newest sample is {1000 * age:.0f} ms old"
    if age > _SLOW_LINK_SECONDS:
        remedy = "The link is slow. Measure it with `motorlab timing`"
        return Finding("warn", "EEG clock", f"{text}. {remedy}")
    return Finding("pass", "EEG clock", text)


def _judge_labels(
    channels: list[Channel], extra_channels: list[Channel], plan: Plan, for_paradigm: bool
) -> Finding:
    """Check that the EEG stream or an extra stream has each channel that the run uses.

    A missing channel fails if the run cannot do without it. It only gives a warning if it is one
    that the analysis relies on, or an EMG channel that checks for stillness. Without
    ``for_paradigm``, only the channels that the rig names are looked for.
    """
    # Loopback channels record our own screen, sound or TTL lines. Those for the TTL level lines
    # (S0 and S1) are optional.
    required = [*plan.rig.eeg.channels, *sorted(plan.rig.loopbacks - set(LEVEL_CHANNELS))]
    recommended = []
    if for_paradigm and plan.name != TIMING:
        contrast = plan.paradigm.contrast(plan.protocol)
        if contrast.self_paced:  # With no cues, the trials are found in these EMG channels.
            required += contrast.self_paced.muscles.values()
        recommended = list(plan.paradigm.key_channels)
        quiet_emg_by_class = contrast.still
        for emg_labels in quiet_emg_by_class.values():
            recommended += emg_labels

    all_channels = channels + extra_channels
    if problem := _describe_missing(required, all_channels):
        return Finding("FAIL", "channels", problem)
    if problem := _describe_missing(recommended, all_channels):
        return Finding("warn", "channels", problem)
    if {channel_key(channel.label) for channel in all_channels} == {""}:
        return Finding("warn", "channels", "No labels. Name the EEG as eeg.labels in the rig.")

    eeg_labels = [channel.label for channel in channels if channel.type == "eeg"]
    n_eeg = len(eeg_labels)
    text = ", ".join(eeg_labels) if n_eeg <= _MAX_LABELS_LISTED else f"{n_eeg} of EEG"
    if len(all_channels) > n_eeg:
        text += f"; {len(all_channels) - n_eeg} not EEG"
    return Finding("pass", "channels", text)


def _describe_missing(labels: Sequence[str], channels: Sequence[Channel]) -> str:
    """Return a sentence on the ``labels`` that no channel has, or ``""`` if none is missing."""
    present = {channel_key(channel.label) for channel in channels}
    missing = [label for label in dict.fromkeys(labels) if channel_key(label) not in present]
    if not missing:
        return ""
    listed = ", ".join(channel.label for channel in channels if channel.label) or "no labels"
    return (
        f"No {', '.join(missing)}: the stream has {listed}. Name the channels as "
        "eeg.labels in the rig, or correct the names in the rig and the protocol."
    )


def _judge_signal(
    samples: np.ndarray, rate: float, channels: Sequence[Channel], layout: Layout
) -> list[Finding]:
    """Return a finding on the EEG's unit, and one for each kind of bad electrode.

    ``samples`` has shape (n_times, n_channels), in the stream's units, at ``rate`` Hz. ``layout``
    says which channels are EEG. Bad electrodes fail only if every one is lifeless (flat, say).
    """
    if not layout.columns:
        return [Finding("FAIL", "electrodes", "No channel is EEG. Choose another stream.")]
    findings = [_judge_units([channels[column] for column in layout.columns])]
    verdicts = judge(layout.microvolts(samples), rate)
    level: Level = "FAIL" if all(verdict in LIFELESS for verdict in verdicts) else "warn"
    labelled = list(zip(layout.labels, verdicts, strict=True))
    for problem, advice in ADVICE.items():
        affected = [label for label, verdict in labelled if verdict == problem]
        if affected:
            text = f"{problem}: {', '.join(affected)}. {advice}"
            findings.append(Finding(level, "electrodes", text))
    if set(verdicts) == {"good"}:
        findings.append(Finding("pass", "electrodes", f"all {len(verdicts)} look good"))
    return findings


def _judge_units(eeg_channels: Sequence[Channel]) -> Finding:
    """Pass if every channel has a unit of voltage, and warn otherwise."""
    quoted_units = ", ".join(sorted({repr(channel.unit) for channel in eeg_channels}))
    if all(is_voltage_unit(channel.unit) for channel in eeg_channels):
        return Finding("pass", "EEG units", quoted_units.replace("'", ""))
    remedy = "Analysis will infer it from the signal. Set it as eeg.unit in the rig."
    return Finding("warn", "EEG units", f"{quoted_units} is no unit of voltage. {remedy}")


def _judge_pulse_width(pulse_ms: float, rate: float) -> list[Finding]:
    """Return a warning if an amplifier at ``rate`` Hz could miss a TTL pulse, or else nothing."""
    if pulse_ms * rate < 1000 * _MIN_PULSE_SAMPLES:
        needed_ms = np.ceil(1000 * _MIN_PULSE_SAMPLES / rate)
        remedy = f"Raise triggers.pulse_ms to {needed_ms:.0f}."
        return [Finding("warn", "pulse width", f"{pulse_ms:g} ms is under two samples. {remedy}")]
    return []
