"""Choose the results folder and write its files."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.decoding.evidence import Score
from analysis.report.page import Section
from analysis.trials.dataset import Dataset
from paradigms.errors import UserError

FORMAT = 1
"""The version of results.json's layout."""
REPORT = "report.html"
RESULTS = "results.json"
STUDY = "study.json"
SCORES = "scores.csv"
PREDICTIONS = "predictions.csv"
ERD = "erd.csv"
PARTICIPANTS = "participants.csv"
METHODS = "methods.txt"
FIGURES = "figures"
_FIGURE_NAME = re.compile(r"\d\d-[a-z0-9-]+\.svg")
"""As in 01-rhythms-curves.svg."""
SCORE_COLUMNS = [
    "participant",
    "classes",
    "simulated",
    "pilot",
    "method",
    "evaluation",
    "split",
    "n_trials",
    "accuracy",
    "balanced_accuracy",
    "ci95_low",
    "ci95_high",
    "chance",
    "p_value",
    "shuffled_accuracy",
    "kind",
    "p_corrected",
    "auc",
]
PREDICTION_COLUMNS = [
    "participant",
    "method",
    "file",
    "onset",
    "trial",
    "class",
    "predicted",
    "correct",
    "fold",
    "output",
]
ERD_COLUMNS = [
    "class",
    "channel",
    "band",
    "percent",
    "ci95_low",
    "ci95_high",
    "n_trials",
    "reference",
]


def check_folder(folder: Path, results: str = RESULTS) -> None:
    """Raise a UserError if writing to ``folder`` would replace anything but an earlier analysis.

    ``results`` is the name of the JSON file to be written: a participant's or a study's.
    """
    if folder.exists() and not folder.is_dir():
        raise UserError(f"--out is {folder}, which is a file. Give a folder.")
    for name in _names_not_ours(folder, results):
        if (folder / name).exists():
            raise UserError(
                f"{folder} holds a {name} that is not from a motorlab analysis. "
                "Give another folder with --out."
            )


def _names_not_ours(folder: Path, results: str) -> list[str]:
    """Return the names of the output files that, if they exist in ``folder``, are not motorlab's.

    ``results`` is the name of the JSON file to be written. If motorlab already wrote one there,
    the files that it wrote along with it may be replaced, and are not listed.
    """
    earlier = _earlier_results(folder / results)
    if earlier is not None and "command" in earlier:
        return []
    tables = [PREDICTIONS, ERD] if results == RESULTS else [PARTICIPANTS]
    figures = [f"{FIGURES}/{path.name}" for path in _figure_files(folder)]
    if earlier is not None:
        # A release that recorded no command wrote only the report, the results and the scores.
        return [METHODS, *tables, *figures]
    return [REPORT, results, SCORES, METHODS, *tables, *figures]


def _earlier_results(path: Path) -> dict[str, Any] | None:
    """Return a JSON file's content if motorlab wrote it. None if not, or if it is unreadable."""
    try:
        content = json.loads(path.read_bytes())
        return content if "motorlab" in content["versions"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def new_folder(name: str) -> Path:
    """Make and return motorlab-results/NAME, or NAME-2, NAME-3 and so on if that is taken.

    It is under the current folder, since the recordings' folder may be read-only.
    """
    parent = Path("motorlab-results")
    parent.mkdir(exist_ok=True)
    folder = parent / name
    number = 1
    while True:
        try:
            folder.mkdir()
            return folder
        except FileExistsError:
            number += 1
            folder = parent / f"{name}-{number}"


def _figure_files(folder: Path) -> list[Path]:
    """Return the files in figures/ that have names like motorlab's, such as 01-rhythms.svg."""
    return [path for path in folder.glob(f"{FIGURES}/*.svg") if _FIGURE_NAME.fullmatch(path.name)]


def write_results(
    folder: Path, name: str, results: dict[str, Any], report: str, sections: list[Section]
) -> None:
    """Write ``results`` as the JSON file ``name``, the HTML ``report``, methods.txt and figures/.

    The methods text and the figures are taken from ``sections``.
    """
    folder.mkdir(parents=True, exist_ok=True)
    content = json.dumps(results, indent=2, allow_nan=False)
    (folder / name).write_text(content + "\n", encoding="utf-8")
    (folder / REPORT).write_text(report, encoding="utf-8")
    for section in sections:
        if section.command:  # Only the methods section has one.
            paragraphs = [*section.text, "\n".join(section.sources), section.command]
            (folder / METHODS).write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
    _write_figures(folder, sections)


def _write_figures(folder: Path, sections: list[Section]) -> None:
    """Write each picture as figures/01-section-name.svg and so on, in place of earlier ones."""
    for stale in _figure_files(folder):
        stale.unlink()
    pictures = [(section.title, picture) for section in sections for picture in section.pictures]
    if pictures:
        (folder / FIGURES).mkdir(exist_ok=True)
    for number, (title, picture) in enumerate(pictures, start=1):
        words = re.findall("[a-z0-9]+", f"{title} {picture.name}".lower())
        stem = "-".join(words) or "figure"
        path = folder / FIGURES / f"{number:02d}-{stem}.svg"
        path.write_text(picture.svg, encoding="utf-8")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write the ``columns`` of each row as CSV. A key that a row lacks gives an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([_csv_cell(column) for column in columns])
        for row in rows:
            writer.writerow([_csv_cell(row.get(column)) for column in columns])


def write_predictions(folder: Path, dataset: Dataset, scores: list[Score]) -> None:
    """Write predictions.csv, with a row for each trial of each score that has predictions."""
    rows = []
    for score in scores:
        if score.predictions is None:
            continue
        for trial in score.predictions.join(dataset.table).to_dict("records"):
            predicted = dataset.classes[trial["predicted"]]
            # A trial with no number in the recording gets 0 here, and an empty cell in the file.
            number = int(np.nan_to_num(trial["trial"]))
            rows.append(
                {
                    **trial,
                    "participant": dataset.participant,
                    "method": score.label,
                    "predicted": predicted,
                    "correct": int(predicted == trial["class"]),
                    "trial": number or None,
                }
            )
    write_table(folder / PREDICTIONS, PREDICTION_COLUMNS, rows)


def write_scores(folder: Path, participants: list[dict[str, Any]]) -> None:
    """Write scores.csv, one row per score. Each of ``participants`` is a results.json as a dict."""
    rows = []
    for results in participants:
        classes = " / ".join(results["classes"])
        for score in results["scores"]:
            low, high = score["ci95"]
            rows.append(
                {**results, **score, "classes": classes, "ci95_low": low, "ci95_high": high}
            )
    write_table(folder / SCORES, SCORE_COLUMNS, rows)


def _csv_cell(value: object) -> object:
    """Return None for NaN, and put ' before text that a spreadsheet would run as a formula."""
    if isinstance(value, float) and np.isnan(value):
        return None
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
