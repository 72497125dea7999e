"""The report's sections on the recording and on which trials are kept."""

import pandas as pd

from analysis.physiology.survey import Physiology
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset, kept


def quality(dataset: Dataset, physiology: Physiology) -> Section:
    table, rows = dataset.table, []
    for run, recording in enumerate(dataset.recordings):
        trials = table[table["run"] == run]
        losses = len(recording.losses)
        rows.append(
            [
                recording.path.name,
                f"{recording.raw.n_times / recording.rate:.0f} s",
                f"{recording.lost_seconds:.2f} s ({losses}×)"
                if recording.lost_seconds
                else "none seen",
                f"{1000 * recording.resolution:.0f} ms"
                if recording.resolution > 0
                else "not known",
                f"{len(kept(trials))} of {len(trials)}",
            ]
        )
    columns = ["Run", "Length", "EEG lost", "Smallest visible loss", "Trials kept"]
    section = Section(
        "Data quality",
        [f"EEG at {dataset.rate:g} Hz from {', '.join(dataset.channels)}."],
        [Table(columns, rows)],
    )
    if physiology.spectrum:
        section.pictures.append(
            Picture(
                figures.spectra(*physiology.spectrum, dataset.channels),
                "Each channel's spectrum, unfiltered. A bump near 10 Hz is the alpha or mu rhythm "
                "and a spike at 50 or 60 Hz is the mains. A channel far from the rest may have "
                "had poor contact.",
            )
        )
    return section


def timing(dataset: Dataset, physiology: Physiology) -> Section:
    section, rows = Section("Timing"), []
    for recording, latencies in zip(dataset.recordings, physiology.loopbacks, strict=True):
        ends = [event.details["timing"] for event in recording.named("run/end")]
        frames, dropped = (sum(end[key] for end in ends) for key in ("frames", "dropped_frames"))
        delays = sorted({round(1000 * e.delay, 1) for e in recording.events if e.delay})
        rows.append(
            [
                recording.path.name,
                f"{dropped:,} of {frames:,}" if ends else "not recorded",
                f"{max(end['max_onset_error_ms'] for end in ends):.1f} ms" if ends else "–",
                ", ".join(f"{delay:+g} ms" for delay in delays) or "none",
            ]
        )
        for latency in latencies:
            what = "TTL" if latency.kind == "trigger" else latency.kind.capitalize()
            section.text.append(f"{what} against LSL in {recording.path.name}: {latency}")
    if not any(recording.header for recording in dataset.recordings):
        return section  # Another program showed the cues.
    columns = ["Run", "Dropped frames", "Worst onset against the plan", "Rig delays applied"]
    section.tables.append(Table(columns, rows))
    if not any("against LSL" in line for line in section.text):
        section.text.append("There is no trigger or loopback channel to check the markers against.")
    return section


def trial_counts(dataset: Dataset) -> Section:
    def row(title: str, trials: pd.DataFrame) -> list[object]:
        return [title, *(int((trials["class"] == c).sum()) for c in dataset.classes), len(trials)]

    table, counts = dataset.table, dataset.counts
    band = dataset.signal_kind.artefact_band
    left_out = [row(f"Left out: {r}", table[table["rejected"] == r]) for r in counts["rejected"]]
    rows = [row("Found", table), *left_out, row("Kept", kept(table))]
    text = (
        f"{counts['kept']} of {counts['found']} trials are kept. An artefact is a trial in which a "
        f"channel's {band[0]:g}–{band[1]:g} Hz amplitude is far from what is "
        "usual for its run. That rule never sees the classes."
    )
    return Section("Trials", [text], [Table(["", *dataset.classes, "All"], rows)])
