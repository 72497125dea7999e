"""Which trouble, if any, the banner at the top of the window tells of."""

from typing import NamedTuple

from experiments.console.live_eeg import LiveEeg
from experiments.console.model import Model
from experiments.console.widgets.basics import Tone
from hardware.amplifiers.signal_quality import LIFELESS


class Alarm(NamedTuple):
    """What a banner says, and how loudly."""

    text: str
    tone: Tone


def most_urgent_alarm(model: Model, page_shows_eeg: bool) -> Alarm | None:
    """Return the alarm for the window's banner, or None if all is well.

    A fault that paused the run comes first, then trouble with the EEG, then the run's warnings.
    Trouble with the EEG counts only on a page that shows it, and not while a run is closing.
    """
    run = model.run if model.run_in_progress else None
    if run and run.fault:
        return Alarm(run.fault, "fault")
    is_closing = run is not None and run.phase == "closing"
    if page_shows_eeg and not is_closing:
        trouble = _eeg_trouble(model.eeg)
        if trouble:
            return Alarm(trouble, "fault")
    if run and run.warnings:
        return Alarm(" ".join(run.warnings), "warning")
    return None


def _eeg_trouble(eeg: LiveEeg) -> str:
    """Return a message if the EEG has stopped, cannot be opened or is dead on every channel."""
    if eeg.is_listening and eeg.silent_seconds:
        remedy = "Check the amplifier, its battery and its program, or choose another in step 1."
        if eeg.stream:
            return f"No EEG for {eeg.silent_seconds:.0f} s. {remedy}"
        if eeg.problem:
            first_sentence = eeg.problem.partition(". ")[0]
            return f"No EEG. {first_sentence}. {remedy}"
    if eeg.quality and all(verdict in LIFELESS for verdict in eeg.quality):
        return "No channel has a signal. Check the reference and ground electrodes."
    return ""
