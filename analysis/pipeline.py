"""The analysis pipeline. Each stage gets the earlier stages' results, and only its own options."""

from importlib.metadata import version
from os import PathLike
from os.path import abspath
from pathlib import Path
from typing import Any, NamedTuple

from analysis.cleaning.eyes import remove_eyes
from analysis.cleaning.references import rereference
from analysis.cleaning.usable import clean
from analysis.decoding.evidence import Score, with_holm_correction
from analysis.decoding.stage import Decoding, decode
from analysis.options import Options
from analysis.papers.reproduction import Reproduction, reproduce
from analysis.physiology import measures
from analysis.physiology.survey import Physiology, survey
from analysis.reading.files import Paths
from analysis.reading.session import read_session
from analysis.report import files, methods, participant
from analysis.report.citations import Passage
from analysis.report.page import render
from analysis.trials.dataset import Dataset
from analysis.trials.table import find_trials
from analysis.work import one_thread

LIBRARIES = ("motorlab", "mne", "numpy", "pyriemann", "scikit-learn", "scipy")


class Stages(NamedTuple):
    """What each stage of one participant's analysis returned."""

    dataset: Dataset
    decoding: Decoding
    reproduction: Reproduction
    """The results of the published papers' own methods."""
    physiology: Physiology
    scores: list[Score]
    """The decoding stage's, then the published methods', corrected for multiple comparisons."""

    @property
    def warnings(self) -> list[str]:
        """The warnings of all the stages, with those about the scores first."""
        return [*self.decoding.warnings, *self.reproduction.warnings, *self.dataset.warnings]

    def methods_text(self) -> dict[str, Passage]:
        """Return what was done, in words: each part of the methods text, with what it cites."""
        return methods.participant_methods(
            self.dataset, self.physiology, self.decoding, self.scores, library_versions()
        )


class Analysis(NamedTuple):
    """One participant's finished analysis."""

    results: dict[str, Any]
    """What ``results.json`` holds."""
    stages: Stages


def library_versions() -> dict[str, str]:
    """Return the installed version of each library that a result depends on."""
    return {name: version(name) for name in LIBRARIES}


def load(paths: Paths, options: Options) -> Dataset:
    """Read one participant's recordings, clean them, and find their trials."""
    session = read_session(paths, options.reading, options.runs)
    cleaned = clean(session, options.exclude)
    dataset = find_trials(cleaned, options.events, options.window, options.signal)
    # Eye removal and re-referencing mix channels, so they come after find_trials, which may find
    # further bad channels and leave them out.
    dataset = remove_eyes(dataset, options.eyes)
    return rereference(dataset, options.reference)


def run_stages(paths: Paths, options: Options) -> Stages:
    """Run every stage of the analysis on one participant's recordings, without writing files."""
    dataset = load(paths, options)
    decoding = decode(dataset, options.test, options.decoders)
    published_methods = reproduce(
        dataset, decoding, options.test, options.methods, options.as_published, options.time_zero
    )
    # The cache holds filtered EEG. No later stage uses its band, and they need the memory.
    dataset.filter_cache.clear()
    physiology = survey(dataset, options.test)
    scores = with_holm_correction(decoding.scores + published_methods.scores)
    return Stages(dataset, decoding, published_methods, physiology, scores)


def analyse_files(paths: Paths, options: Options, out: Path | None) -> Analysis:
    """Analyse one participant's recordings, and write the report and the tables.

    They go into the folder ``out``, or else into a new one under ``motorlab-results``.
    """
    if isinstance(paths, str | PathLike):
        paths = [paths]
    given_paths = [Path(path) for path in paths]
    absolute_paths = [abspath(path) for path in given_paths]  # noqa: PTH100 (resolve() would follow links)
    command = options.command("analyze", *absolute_paths)
    with one_thread():
        stages = run_stages(given_paths, options)
        folder = files.new_folder(_folder_name(stages.dataset)) if out is None else out
        methods_text = stages.methods_text()
        results = _results(stages, methods_text, command, options.seed, folder)
        _write(stages, results, methods_text, folder)
    return Analysis(results, stages)


def _results(
    stages: Stages, methods_text: dict[str, Passage], command: str, seed: int, folder: Path
) -> dict[str, Any]:
    """Return what ``results.json`` holds. docs/analysis.md describes each key."""
    dataset = stages.dataset
    decoding = stages.decoding
    recordings = dataset.recordings
    sensorimotor = decoding.controls.sensorimotor_score
    scores = [score.to_json() for score in stages.scores]
    return {
        "format": files.FORMAT,
        "simulated": any(recording.simulated for recording in recordings),
        "pilot": any(recording.pilot for recording in recordings),
        "participant": dataset.participant,
        "paradigm": dataset.paradigm,
        "recorded": min(recording.started for recording in recordings) or None,
        "amplifier": recordings[0].amplifier or None,
        "verdict": decoding.verdict.to_json(),
        "findings": measures.finding_sentences(dataset, stages.physiology),
        "physiology": measures.numbers(dataset, stages.physiology),
        "classes": dataset.classes,
        "trials": dataset.counts,
        "headline": scores[0] if scores else None,  # The default decoder's score.
        "scores": scores,
        "online": decoding.online.to_json() if decoding.online else None,
        "controls": [score.to_json() for score in decoding.controls.scores],
        "checks": [check.to_json() for check in decoding.controls.checks],
        "sensorimotor": sensorimotor.to_json() if sensorimotor else None,
        "warnings": [str(warning) for warning in stages.warnings],
        "measures": stages.reproduction.measures,
        "files": [str(recording.path.resolve()) for recording in recordings],
        "events": dict(dataset.contrast.classes),
        "window": list(dataset.contrast.window),
        "baseline": list(dataset.baseline.interval) if dataset.baseline else None,
        "channels": dataset.channels,
        "methods": {part: passage.text for part, passage in methods_text.items()},
        "command": command,
        "seed": seed,
        "versions": library_versions(),
        "report": str((folder / files.REPORT).resolve()),
    }


def _write(
    stages: Stages, results: dict[str, Any], methods_text: dict[str, Passage], folder: Path
) -> None:
    """Write the results, the report with its figures, and the tables into ``folder``."""
    dataset = stages.dataset
    sections = participant.sections(
        dataset, stages.physiology, stages.decoding, stages.scores, stages.reproduction
    )
    sections.append(methods.section(methods_text.values(), results["command"]))
    page = render(dataset.recordings[0].title, results, sections)
    # results.json, report.html, and from the sections methods.txt and each figure's file.
    files.write_results(folder, files.RESULTS, results, page, sections)
    files.write_scores(folder, [results])
    files.write_predictions(folder, dataset, _scores_with_predictions(stages))
    erd = measures.erd_rows(dataset, stages.physiology)
    files.write_table(folder / files.ERD, files.ERD_COLUMNS, erd)


def _scores_with_predictions(stages: Stages) -> list[Score]:
    """Return the scores that have per-trial predictions, without duplicates.

    A control's score can be both in ``stages.scores`` and among the decoding stage's controls.
    """
    by_label = {}
    for score in [*stages.scores, *stages.decoding.controls.scores, stages.decoding.online]:
        if score is not None and score.predictions is not None:
            by_label[score.label] = score
    return list(by_label.values())


def _folder_name(dataset: Dataset) -> str:
    """Return a name for a new results folder.

    It is the file's name if there is one recording. For several it is the participant's name if
    that is known, and otherwise the name of the folder that holds the first recording.
    """
    first = dataset.recordings[0].path.resolve()
    if len(dataset.recordings) == 1:
        return first.stem
    if dataset.participant:
        # BIDS-style names start with the participant, which says more than a folder called "eeg".
        return first.name.split("_")[0]
    return first.parent.name or "runs"
