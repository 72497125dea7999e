"""Step 2: is every electrode good, before any run?"""

import math
from collections.abc import Callable, Sequence

from PyQt6 import QtWidgets as widgets

from experiments.console.helpers.messages import AlphaProgress, AlphaResult, Eyes
from experiments.console.live_eeg import NO_DATA, SHOWN_SECONDS
from experiments.console.model import Model
from experiments.console.widgets.basics import (
    Banner,
    Page,
    Stretch,
    badge_for,
    button,
    column,
    label,
    row,
)
from experiments.console.widgets.pictures import Head
from experiments.console.widgets.plots import ROW_MICROVOLTS, Spectrum, Traces
from experiments.session.checks.stream_layout import key_channels_among
from hardware.amplifiers.signal_quality import ADVICE
from paradigms.channels import channel_key

ALPHA_HALF_SECONDS = 15.0
"""How long the eyes are open in the alpha check, and then how long they are closed."""
_MOST_CHANNELS_LISTED = 8
"""For each verdict, so that a bad cap does not push the spectrum off the page."""


class SignalPage(Page):
    """The traces, spectrum and state of the electrodes, and the alpha check."""

    def __init__(self, model: Model, go_on: Callable[[], None]) -> None:
        """``go_on`` turns to the next step."""
        super().__init__()
        self._model = model
        self._alpha_eyes: Eyes | None = None
        """Which half the alpha check is in. None if no check is under way."""
        self.source = label("", "heading")
        self.electrode_report = label()
        self.alpha = Banner()
        self.traces = Traces(model)
        self.spectrum = Spectrum(model)
        self.head = Head(model)
        self.check_alpha = button("Check for &alpha (30 s)", self._start_alpha_check)
        self.go_on = button("&Go on to the run", go_on, main=True)
        scale = f"The last {SHOWN_SECONDS:g} s; a row is {ROW_MICROVOLTS} µV. "
        legend = label(f"{scale}★ and a ring mark the paradigm's key channels.", "hint")
        right = column(Stretch(self.head, 3), self.electrode_report, Stretch(self.spectrum, 2))
        plots = row(Stretch(self.traces, 5), Stretch(right, 3))
        self.lay_out(
            column(self.source, Stretch(plots)),
            self.alpha,
            row(Stretch(legend), self.check_alpha, self.go_on),
        )
        model.eeg.alpha_progressed.connect(self._show_alpha_progress)
        model.eeg.alpha_finished.connect(self._show_alpha_result)

    def refresh(self) -> None:
        """Bring the page up to date with the EEG. An alpha check ends if the EEG has stopped."""
        model = self._model
        eeg = model.eeg
        self.source.setText(self._heading())
        lines = _electrode_lines(eeg.labels, eeg.quality, model.key_channels)
        self.electrode_report.setText("\n".join(lines))
        is_live = bool(eeg.labels) and not eeg.silent_seconds
        if self._alpha_eyes and not is_live:
            self._alpha_eyes = None
            self.alpha.say("The alpha check was cut short, since the EEG stopped.")
        self.check_alpha.setEnabled(is_live and not self._alpha_eyes and not model.run_in_progress)
        self.head.update()
        if not is_live:  # The plots must turn grey, and no samples will come to trigger a redraw.
            self.traces.refresh()
            self.spectrum.refresh()

    def _heading(self) -> str:
        """Return the stream's name, size and rate, or why there is no stream."""
        eeg = self._model.eeg
        if eeg.stream:
            return f"{eeg.stream.name}: {len(eeg.labels)} EEG channels at {eeg.stream.rate:g} Hz"
        if eeg.is_listening:
            return "Waiting for the amplifier…"
        return "Choose an amplifier in step 1."

    def _start_alpha_check(self) -> None:
        self._alpha_eyes = "open"
        self._model.eeg.start_alpha_check(ALPHA_HALF_SECONDS)

    def _show_alpha_progress(self, progress: AlphaProgress) -> None:
        """Show what to tell the participant and for how long. Beep when the eyes are to close."""
        if self._alpha_eyes is None:
            return  # The check was cut short.
        if progress.eyes != self._alpha_eyes:
            widgets.QApplication.beep()
        self._alpha_eyes = progress.eyes
        if progress.eyes == "open":
            instruction = "Look ahead, and keep still."
        else:
            instruction = "Now close your eyes."
        self.alpha.say(f"Say: “{instruction}”  {math.ceil(progress.seconds_left)} s", "warning")

    def _show_alpha_result(self, result: AlphaResult) -> None:
        """End the alpha check with a beep, and say whether alpha appeared."""
        if self._alpha_eyes is None:
            return  # The check was cut short.
        widgets.QApplication.beep()
        self._alpha_eyes = None
        rise = f"closing the eyes made 8–13 Hz power {result.rise:.1f}-fold at {result.where}"
        if result.appears:
            self.alpha.say(f"Alpha appears: {rise}. The eyes may open.", "good")
        else:
            self.alpha.say(
                f"No clear alpha: {rise}. Check the reference and ground, and try again. Some "
                "people have little alpha. The eyes may open.",
                "warning",
            )


def _electrode_lines(
    labels: list[str], quality: list[str], key_channels: Sequence[str]
) -> list[str]:
    """Return lines on the bad electrodes, the number of good ones, and missing key channels.

    ``quality`` has the verdict on each of ``labels``. ``key_channels`` are the channels that the
    paradigm relies on.
    """
    if not labels or NO_DATA in quality:
        return ["? No fresh samples, so nothing is known of the electrodes."]
    lines = _bad_electrode_lines(labels, quality, key_channels)
    n_good = quality.count("good")
    if n_good and lines:
        lines.append(f"✓ {n_good} of {len(labels)} are good.")
    elif n_good:
        lines.append(f"✓ All {n_good} are good.")
    on_the_cap = {channel_key(name) for name in labels}
    missing = [name for name in key_channels if channel_key(name) not in on_the_cap]
    if missing:
        lines.append(f"! The paradigm relies on {', '.join(missing)}, which this cap lacks.")
    return lines


def _bad_electrode_lines(
    labels: list[str], quality: list[str], key_channels: Sequence[str]
) -> list[str]:
    """Return a line for each bad verdict in ``quality``: its channels, and what to do about it.

    ``quality`` has the verdict on each of ``labels``, such as ``good`` or ``flat``. The channels
    that the paradigm relies on (``key_channels``) are starred, and come first.
    """
    key_labels = key_channels_among(labels, key_channels) if key_channels else []
    lines = []
    for verdict, advice in ADVICE.items():
        bad = [name for name, state in zip(labels, quality, strict=True) if state == verdict]
        if not bad:
            continue
        starred = [f"★{name}" for name in bad if name in key_labels]
        others = [name for name in bad if name not in key_labels]
        listed = ", ".join([*starred, *others][:_MOST_CHANNELS_LISTED])
        if len(bad) > _MOST_CHANNELS_LISTED:
            listed += f" and {len(bad) - _MOST_CHANNELS_LISTED} more"
        lines.append(f"{badge_for(verdict).sign} {listed}: {verdict}. {advice}")
    return lines
