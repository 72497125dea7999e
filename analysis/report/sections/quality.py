"""The report's sections on the recordings, on their timing, and on which trials are kept."""

import pandas as pd

from analysis.physiology.survey import Physiology
from analysis.reading import Recording
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset, kept


def quality_section(dataset: Dataset, physiology: Physiology) -> Section:
    """Return each run's length, lost EEG and kept trials, and the channels' spectra."""
    rows = [
        _quality_row(recording, dataset.table[dataset.table["run"] == run])
        for run, recording in enumerate(dataset.recordings)
    ]
    columns = ["Run", "Length", "EEG lost", "Smallest visible loss", "Trials kept"]
    text = f"EEG at {dataset.rate:g} Hz from {', '.join(dataset.channels)}."
    section = Section("Data quality", [text], [Table(columns, rows)])
    spectrum = physiology.spectrum
    if spectrum is not None:
        figure = figures.spectra(spectrum.frequencies, spectrum.power, dataset.channels)
        caption = (
            "Each channel's spectrum, unfiltered. A bump near 10 Hz is the alpha or mu rhythm "
            "and a spike at 50 or 60 Hz is the mains. A channel far from the rest may have "
            "had poor contact."
        )
        section.pictures.append(Picture(figure, caption))
    return section


def _quality_row(recording: Recording, trials: pd.DataFrame) -> list[str]:
    """Return a run's file, length, lost EEG, shortest detectable loss, and kept trials."""
    length = f"{recording.raw.n_times / recording.rate:.0f} s"
    lost = "none seen"
    if recording.lost_seconds:
        lost = f"{recording.lost_seconds:.2f} s ({len(recording.losses)}×)"
    smallest_loss = "not known"
    if recording.resolution > 0:
        smallest_loss = f"{1000 * recording.resolution:.0f} ms"
    trials_kept = f"{len(kept(trials))} of {len(trials)}"
    return [recording.path.name, length, lost, smallest_loss, trials_kept]


def timing_section(dataset: Dataset, physiology: Physiology) -> Section:
    """Return the section on timing.

    It gives the delays of recorded trigger and loopback channels against the LSL markers and, if
    motorlab showed the cues, the frame timing.
    """
    section = Section("Timing")
    for recording, latencies in zip(dataset.recordings, physiology.loopbacks, strict=True):
        for latency in latencies:
            output = "TTL" if latency.kind == "trigger" else latency.kind.capitalize()
            section.text.append(f"{output} against LSL in {recording.path.name}: {latency}")
    if not any(recording.header for recording in dataset.recordings):
        return section  # Another program showed the cues.
    columns = ["Run", "Dropped frames", "Worst onset against the plan", "Rig delays applied"]
    rows = [_timing_row(recording) for recording in dataset.recordings]
    section.tables.append(Table(columns, rows))
    if not any(physiology.loopbacks):
        section.text.append("There is no trigger or loopback channel to check the markers against.")
    return section


def _timing_row(recording: Recording) -> list[str]:
    """Return a run's file, dropped frames, worst onset error, and the delays added to its events.

    Frame counts and onset errors come from the "run/end" event, which an interrupted run lacks.
    """
    timings = [event.details["timing"] for event in recording.own_events("run/end")]
    dropped = "not recorded"
    worst_onset = "–"
    if timings:
        n_frames = sum(timing["frames"] for timing in timings)
        n_dropped = sum(timing["dropped_frames"] for timing in timings)
        dropped = f"{n_dropped:,} of {n_frames:,}"
        worst_onset = f"{max(timing['max_onset_error_ms'] for timing in timings):.1f} ms"
    delays_ms = {round(1000 * event.delay, 1) for event in recording.events if event.delay}
    delays = ", ".join(f"{delay:+g} ms" for delay in sorted(delays_ms)) or "none"
    return [recording.path.name, dropped, worst_onset, delays]


def trial_section(dataset: Dataset) -> Section:
    """Return how many trials of each class were found, left out for each reason, and kept."""
    table = dataset.table
    counts = dataset.counts
    rows = [_count_row("Found", table, dataset.classes)]
    for reason in counts["rejected"]:
        left_out = table[table["rejected"] == reason]
        rows.append(_count_row(f"Left out: {reason}", left_out, dataset.classes))
    rows.append(_count_row("Kept", dataset.trials, dataset.classes))
    text = (
        f"{counts['kept']} of {counts['found']} trials are kept. An artefact is a trial in which a "
        f"channel's {dataset.signal_kind.artefact_band} amplitude is far from what is "
        "usual for its run. That rule never sees the classes."
    )
    return Section("Trials", [text], [Table(["", *dataset.classes, "All"], rows)])


def _count_row(title: str, trials: pd.DataFrame, classes: list[str]) -> list[object]:
    """Return a table's row: the title, the number of ``trials`` of each class, and their total."""
    by_class = [int((trials["class"] == name).sum()) for name in classes]
    return [title, *by_class, len(trials)]
