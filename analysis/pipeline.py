"""The line of stages. Each is handed the value of the one before, and only its own options."""

from importlib.metadata import version
from os import PathLike
from os.path import abspath
from pathlib import Path
from typing import Any, NamedTuple

from analysis.cleaning.eyes import remove_eyes
from analysis.cleaning.references import rereference
from analysis.cleaning.usable import clean
from analysis.decoding.evidence import corrected
from analysis.decoding.method import Method
from analysis.decoding.stage import decode
from analysis.options import Options
from analysis.papers.reproduction import reproduce
from analysis.physiology import measures
from analysis.physiology.survey import survey
from analysis.reading.files import Paths
from analysis.reading.session import read_session
from analysis.report import files, methods, participant
from analysis.report.page import render
from analysis.trials.dataset import Dataset
from analysis.trials.table import find_trials

LIBRARIES = ("motorlab", "mne", "numpy", "pyriemann", "scikit-learn", "scipy")


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


def load(paths: Paths, options: Options) -> Dataset:
    session = read_session(paths, options.reading, options.runs)
    cleaned = clean(session, options.exclude)
    dataset = find_trials(cleaned, options.events, options.window, options.signal)
    # Only now, since a bad channel that the trials expose must not be mixed into the others.
    return rereference(remove_eyes(dataset, options.eyes), options.reference)


class Analysis(NamedTuple):
    results: dict[str, Any]
    dataset: Dataset
    method: Method | None
    """The headline's."""
    outline: dict[str, Any]
    """What a study averages."""


def analyse_files(paths: Paths, options: Options, out: Path | None) -> Analysis:
    given = [Path(p) for p in ([paths] if isinstance(paths, str | PathLike) else paths)]
    dataset = load(given, options)
    decoding = decode(dataset, options.test, options.decoders)
    paper = reproduce(
        dataset, decoding, options.test, options.methods, options.as_published, options.time_zero
    )
    physiology, scored = survey(dataset, options.test), corrected(decoding.scores + paper.scores)
    numbers = measures.numbers(dataset, physiology)
    written = methods.participant_methods(dataset, physiology, decoding, scored)
    written["software"] = methods.software_text(library_versions())

    folder = files.new_folder(_name(dataset)) if out is None else out
    scores = [score.to_json() for score in scored]
    results: dict[str, Any] = {
        "format": files.FORMAT,
        "simulated": any(recording.simulated for recording in dataset.recordings),
        "pilot": any(recording.pilot for recording in dataset.recordings),
        "participant": dataset.participant,
        "paradigm": dataset.paradigm,
        "recorded": min(recording.started for recording in dataset.recordings) or None,
        "amplifier": dataset.recordings[0].amplifier or None,
        "verdict": decoding.verdict.to_json(),
        "findings": measures.findings(numbers),
        "physiology": numbers,
        "classes": dataset.classes,
        "trials": dataset.counts,
        "headline": scores[0] if scores else None,
        "scores": scores,
        "online": decoding.online.to_json() if decoding.online else None,
        "controls": [score.to_json() for score in decoding.controls],
        "warnings": [*decoding.warnings, *paper.warnings, *dataset.warnings],
        "measures": paper.measures,
        "files": [str(recording.path.resolve()) for recording in dataset.recordings],
        "events": dict(dataset.contrast.classes),
        "window": list(dataset.contrast.window),
        "channels": dataset.channels,
        "methods": written,
        "command": options.command("analyze", *map(abspath, given)),
        "seed": options.seed,
        "versions": library_versions(),
        "report": str((folder / files.REPORT).resolve()),
    }
    sections = participant.sections(dataset, physiology, decoding, scored, paper)
    sections.append(methods.methods_section(" ".join(written.values()), results["command"]))
    page = render(dataset.recordings[0].title, results, sections)
    files.write_results(folder, files.RESULTS, results, page, sections)
    files.write_scores(folder, [results])
    every = {
        s.label: s
        for s in (*scored, *decoding.controls, decoding.online)
        if s and s.predictions is not None
    }
    files.write_predictions(folder, dataset, list(every.values()))
    files.write_table(folder / files.ERD, files.ERD_COLUMNS, measures.erd_rows(dataset, physiology))
    outline = measures.outline(dataset, physiology, decoding.over_time)
    return Analysis(results, dataset, decoding.method, outline)


def _name(dataset: Dataset) -> str:
    paths = [recording.path.resolve() for recording in dataset.recordings]
    if len(paths) == 1:
        return paths[0].stem
    # BIDS-style names start with the participant, which says more than a folder called "eeg".
    return paths[0].name.split("_")[0] if dataset.participant else paths[0].parent.name or "runs"
