"""Choose the results folder and write its files."""

import csv
import itertools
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
REPORT, RESULTS, SCORES = "report.html", "results.json", "scores.csv"
PREDICTIONS, ERD, PARTICIPANTS = "predictions.csv", "erd.csv", "participants.csv"
METHODS, FIGURES = "methods.txt", "figures"
_FIGURE = re.compile(r"\d\d-[a-z0-9-]+\.svg")
COLUMNS = [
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
PREDICTION_COLUMNS = ["participant", "method", "file", "onset", "trial", "class", "predicted"]
PREDICTION_COLUMNS += ["correct", "fold", "output"]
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
    """Refuse a folder where writing would replace anything but an earlier analysis."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"--out is {folder}, which is a file. Give a folder.")
    try:
        earlier = json.loads((folder / results).read_bytes())
        ours = "motorlab" in earlier["versions"]
    except (OSError, ValueError, KeyError, TypeError):
        earlier, ours = {}, False
    names = [] if ours else [REPORT, results, SCORES]
    if not (ours and "command" in earlier):  # Results without it came with those three files alone.
        names += [METHODS, *([PREDICTIONS, ERD] if results == RESULTS else [PARTICIPANTS])]
        names += [f"{FIGURES}/{path.name}" for path in _figures(folder)]
    if present := [name for name in names if (folder / name).exists()]:
        raise UserError(
            f"{folder} holds a {present[0]} that is not from a motorlab analysis. "
            "Give another folder with --out."
        )


def new_folder(name: str) -> Path:
    """Make a folder under the current one, since the recordings' own may be read-only."""
    Path("motorlab-results").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("motorlab-results", name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
    return folder


def _figures(folder: Path) -> list[Path]:
    return [path for path in folder.glob(f"{FIGURES}/*.svg") if _FIGURE.fullmatch(path.name)]


def write_results(
    folder: Path, name: str, results: dict[str, Any], report: str, sections: list[Section]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    content = json.dumps(results, indent=2, allow_nan=False)
    (folder / name).write_text(content + "\n", encoding="utf-8")
    (folder / REPORT).write_text(report, encoding="utf-8")
    for methods in (section for section in sections if section.command):
        parts = [*methods.text, "\n".join(methods.sources), methods.command]
        (folder / METHODS).write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    for stale in _figures(folder):
        stale.unlink()
    pictures = [(section.title, picture) for section in sections for picture in section.pictures]
    for number, (title, picture) in enumerate(pictures, 1):
        (folder / FIGURES).mkdir(exist_ok=True)
        words = "-".join(re.findall("[a-z0-9]+", f"{title} {picture.name}".lower()))
        path = folder / FIGURES / f"{number:02d}-{words or 'figure'}.svg"
        path.write_text(picture.svg, encoding="utf-8")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_inert, columns))
        writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)


def write_predictions(folder: Path, dataset: Dataset, scores: list[Score]) -> None:
    rows = [
        row
        | {"participant": dataset.participant, "method": score.label, "predicted": predicted}
        | {
            "correct": int(predicted == row["class"]),
            "trial": int(np.nan_to_num(row["trial"])) or None,
        }
        for score in scores
        if score.predictions is not None
        for row in score.predictions.join(dataset.table).to_dict("records")
        for predicted in [dataset.classes[row["predicted"]]]
    ]
    write_table(folder / PREDICTIONS, PREDICTION_COLUMNS, rows)


def write_scores(folder: Path, participants: list[dict[str, Any]]) -> None:
    rows = (
        results
        | score
        | {"classes": " / ".join(results["classes"])}
        | dict(zip(("ci95_low", "ci95_high"), score["ci95"], strict=True))
        for results in participants
        for score in results["scores"]
    )
    write_table(folder / SCORES, COLUMNS, rows)


def _inert(value: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    if isinstance(value, float) and np.isnan(value):
        return None
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
