"""The report's section on what was taken out of the EEG."""

import numpy as np

from analysis.cleaning.bands import EYE_REMOVAL_BAND
from analysis.cleaning.cleaned import EyeRemoval
from analysis.cleaning.eyes import EXAMPLE_S
from analysis.decoding.controls.stage import Controls
from analysis.decoding.controls.wording import score_text
from analysis.decoding.method import Confound
from analysis.reading.channels import fault_notes
from analysis.report import figures
from analysis.report.page import Picture, Section
from analysis.trials.dataset import Dataset


def cleaning_section(dataset: Dataset, controls: Controls) -> Section:
    """Return a section on excluded channels, re-referencing and the removal of eye activity."""
    bad_channel_sentences = fault_notes(dataset.left_out)
    section = Section("Cleaning", bad_channel_sentences)
    raw = dataset.recordings[0].raw
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    not_eeg = [f"{name} ({kind})" for name, kind in kinds if kind != "eeg"]
    if not_eeg:
        section.text.append(f"Not EEG, and so not decoded: {', '.join(not_eeg)}.")
    if dataset.reference:
        section.text.append(f"Every result here has {dataset.reference}.")
    if dataset.eye_removal:
        _add_eye_removal(section, dataset, dataset.eye_removal)
        section.text.append(_whether_eyes_remain(controls))
    return section


def _whether_eyes_remain(controls: Controls) -> str:
    """Say what the eye control finds after the removal, which is the only sign that it worked."""
    for check in controls.checks:
        if check.confound is Confound.EYES and check.evidence.decoded:
            return (
                f"Afterwards the eye control scores {score_text(check.evidence.decoded)}, and its "
                f"finding is: {check.finding.value}. It also sees any EOG, which is not cleaned."
            )
    return "Whether eye activity remains could not be checked."


def _add_eye_removal(section: Section, dataset: Dataset, eyes: EyeRemoval) -> None:
    """Add the variance removed as eye activity, an example trace, and maps of what was removed."""
    removed_shares = eyes.shares  # Of each channel's variance.
    most_changed = eyes.channels[int(removed_shares.argmax())]
    section.text.append(
        f"Eye activity was estimated by {eyes.how}, and subtracted. That took "
        f"{100 * removed_shares.max():.0f} % of the {EYE_REMOVAL_BAND} variance at {most_changed}, "
        f"and {100 * np.median(removed_shares):.0f} % at the median channel."
    )
    section.pictures.append(_example_picture(eyes.example, most_changed))
    placed = dataset.placed_channels(eyes.channels)
    if placed.info is not None:  # Enough channels have a position for a scalp map.
        maps = {
            figures.literal_text(name): values[placed.rows]
            for name, values in eyes.patterns.items()
        }
        figure = figures.topographies(maps, placed.info, "µV")
        caption = "What was removed, at each channel. The eyes are strongest at the front."
        section.pictures.append(Picture(figure, caption, name="eyes"))


def _example_picture(volts: np.ndarray, channel: str) -> Picture:
    """Draw one channel before and after eye activity was removed. ``volts`` is (2, samples)."""
    figure, axes = figures.single_panel(2.2)
    before_uv, after_uv = 1e6 * volts
    times = np.linspace(0, EXAMPLE_S, len(before_uv))
    axes.plot(times, before_uv, color=figures.RED, lw=1, label="Before")
    axes.plot(times, after_uv, color=figures.BLUE, lw=1, label="After")
    axes.set(xlabel="Time (s)", ylabel=f"{figures.literal_text(channel)} (µV)", xlim=(0, EXAMPLE_S))
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    caption = "Around a large correction, with the recording's own reference."
    return Picture(figure, caption, name="eyes-example")
