"""What the report says, a function a section."""

import mne
import numpy as np
import pandas as pd
from scipy import signal

from analysis import rejection
from analysis.dataset import Dataset
from analysis.decoding import Decoding, p_text, percent
from analysis.methods import Method
from analysis.reading import Recording
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.rhythms import BANDS, PowerChange, power_change
from analysis.trials import count_trials, kept
from paradigms.contrast import Interval


def build_sections(
    dataset: Dataset, table: pd.DataFrame, decoding: Decoding, methods: list[Method]
) -> list[Section]:
    found = (power_change(dataset, kept(table), name) for name in BANDS)
    changes = [change for change in found if change]
    return [
        _quality(dataset, table),
        _trials(dataset, table),
        _behaviour(dataset, table),
        _rhythms(dataset, changes),
        _scalp(dataset, changes),
        _decoding(dataset, decoding, methods),
    ]


def _quality(dataset: Dataset, table: pd.DataFrame) -> Section:
    rows = []
    for run, recording in enumerate(dataset.recordings):
        trials = table[table["run"] == run]
        losses = len(recording.stretches) - 1
        rows.append(
            [
                recording.path.name,
                f"{recording.raw.n_times / recording.rate:.0f} s",
                f"{recording.lost_seconds:.2f} s ({losses}×)"
                if recording.lost_seconds
                else "none seen",
                f"{1000 * recording.resolution:.0f} ms",
                f"{len(kept(trials))} of {len(trials)}",
            ]
        )
    columns = ["Run", "Length", "EEG lost", "Smallest visible loss", "Trials kept"]
    section = Section(
        "Data quality",
        [f"EEG at {dataset.rate:g} Hz from {', '.join(dataset.channels)}."],
        [Table(columns, rows)],
    )
    spectra = [s for recording in dataset.recordings if (s := _spectrum(recording, dataset))]
    if spectra:
        power = np.median([power for _, power in spectra], axis=0)
        section.pictures.append(
            Picture(
                figures.spectra(spectra[0][0], power, dataset.channels),
                "Each channel's spectrum, unfiltered. A bump near 10 Hz is the alpha or mu rhythm "
                "and a spike at 50 or 60 Hz is the mains. A channel far from the rest may have "
                "had poor contact.",
            )
        )
    return section


def _spectrum(recording: Recording, dataset: Dataset) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the spectrum of up to five minutes of the longest stretch."""
    start, stop = max(recording.stretches, key=lambda s: s[1] - s[0], default=(0, 0))
    size = round(2 * dataset.rate)
    if stop - start < size:
        return None
    data = recording.raw.get_data(dataset.channels, start, min(stop, start + 150 * size))
    frequencies, power = signal.welch(data, dataset.rate, nperseg=size, average="median")
    shown = (frequencies >= 1) & (frequencies <= min(70, 0.48 * dataset.rate))
    return frequencies[shown], power[:, shown]


def _trials(dataset: Dataset, table: pd.DataFrame) -> Section:
    def row(title: str, trials: pd.DataFrame) -> list[object]:
        return [title, *(int((trials["class"] == c).sum()) for c in dataset.classes), len(trials)]

    counts = count_trials(table)
    left_out = [row(f"Left out: {r}", table[table["rejected"] == r]) for r in counts["rejected"]]
    rows = [row("Found", table), *left_out, row("Kept", kept(table))]
    text = (
        f"{counts['kept']} of {counts['found']} trials are kept. An artefact is a trial in which a "
        f"channel's {rejection.BAND[0]:g}–{rejection.BAND[1]:g} Hz amplitude is far from what is "
        "usual for its run. That rule never sees the classes."
    )
    return Section("Trials", [text], [Table(["", *dataset.classes, "All"], rows)])


def _behaviour(dataset: Dataset, table: pd.DataFrame) -> Section:
    trials = table[~table["behaviour"].isin(["", "practice", "cut short", "stopped"])]
    if trials.empty:
        return Section("Behaviour", ["The recording holds no responses."])
    rows, times = [], {}
    for name in dataset.classes:
        own = trials[trials["class"] == name]
        valid = own[own["behaviour"] == "valid"]
        times[name] = valid["reaction_time"].dropna().to_numpy()
        summary = ["–", "–"]
        if len(times[name]):
            low, median, high = 1000 * np.percentile(times[name], [25, 50, 75])
            summary = [f"{median:.0f} ms", f"{low:.0f}–{high:.0f} ms"]
        rows.append([name, f"{len(valid)} of {len(own)}", *summary])
    columns = ["Class", "Valid responses", "Median reaction time", "Middle half"]
    section = Section("Behaviour", tables=[Table(columns, rows)])
    if any(map(len, times.values())):
        section.pictures.append(Picture(figures.reaction_times(times), "Valid responses only."))
    return section


def _rhythms(dataset: Dataset, changes: list[PowerChange]) -> Section:
    if not changes:
        return Section("ERD/ERS", ["A class has no trial that is whole from baseline to end."])
    names = [name for name in ("C3", "Cz", "C4") if name in dataset.channels]
    shown = {name: dataset.channels.index(name) for name in names or dataset.channels[:3]}
    text = (
        "Moving a hand, or imagining it, usually lowers mu and beta power over the opposite "
        "hemisphere: C3 for the right hand, C4 for the left. A fall is desynchronisation (ERD) "
        "and a rise is synchronisation (ERS)."
    )
    caption = (
        f"Power against the baseline ({_seconds(dataset.contrast.baseline)}), over the "
        f"{changes[0].n_trials} kept trials that are whole and clean throughout. "
        "The decoder sees the shaded part."
    )
    figure = figures.power_curves(changes, dataset.classes, shown, dataset.contrast.window)
    return Section("ERD/ERS", [text], pictures=[Picture(figure, caption)])


def _scalp(dataset: Dataset, changes: list[PowerChange]) -> Section:
    if not changes:
        return Section("Scalp maps", ["There is no ERD/ERS to map."])
    info = dataset.recordings[0].raw.info
    places: dict[tuple[float, ...], str] = {}
    for channel in info["chs"]:
        if channel["ch_name"] in dataset.channels and np.isfinite(channel["loc"][:3]).all():
            # Old and new names, such as T3 and T7, share a place, and a map takes only one.
            places.setdefault(tuple(channel["loc"][:3]), channel["ch_name"])
    names = list(places.values())
    if len(names) < 4:
        return Section("Scalp maps", ["Maps need four or more channels with 10–20 names."])
    placed = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    rows = [dataset.channels.index(name) for name in names]
    caption = (
        f"Power change over {_seconds(dataset.contrast.window)}, seen from above with the nose "
        f"up. Blue is ERD. Only the {len(names)} dots are measured; the rest is interpolated."
    )
    figure = figures.scalp_maps(changes, dataset.classes, placed, rows)
    return Section("Scalp maps", pictures=[Picture(figure, caption)])


def _decoding(dataset: Dataset, decoding: Decoding, methods: list[Method]) -> Section:
    if not decoding.scores:
        return Section("Decoding", [decoding.verdict.evidence])
    headline = decoding.scores[0]
    text = [
        f"The decoder uses {methods[0].summary}, over {_seconds(dataset.contrast.window)} from the "
        f"cue. It is tested only on trials that it did not learn from: {headline.split}.",
        "A score above chance shows that the channels differ between classes, not that the "
        "brain is the source: eyes and muscles reach the electrodes too.",
    ]
    columns = ["Method", "Trials", "Accuracy", "Balanced", "95 % interval", "Chance", "Test"]
    rows = [
        [
            f"{score.method}, {score.evaluation}",
            score.n_trials,
            percent(score.accuracy),
            percent(score.balanced_accuracy),
            f"{100 * score.ci95[0]:.1f}–{percent(score.ci95[1])}",
            percent(score.chance),
            p_text(score.p_value),
        ]
        for score in decoding.scores
    ]
    caption = "What the held-out trials were taken for."
    if len(headline.null):
        caption += (
            f" Right: the score and its 95 % interval, against {len(headline.null):,} repeats of "
            "training and testing with the labels shuffled within each run."
        )
    picture = Picture(figures.evidence(headline, dataset.classes), caption)
    return Section("Decoding", text, [Table(columns, rows)], [picture])


def _seconds(interval: Interval) -> str:
    return f"{interval[0]:g} to {interval[1]:g} s".replace("-", "−")
