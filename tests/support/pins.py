"""Pins: the numbers that an analysis gave, stored in tests/pins so that any change shows.

When a number rightly changes, write the pins anew, read their diff, and say why in the commit:

    python run.py test --write-pins -m pin

The public recordings' pins need MOTORLAB_TEST_DATA.

Two iterative fits magnify rounding errors: the thumb-index network and the double-step SVM. Their
pins hold for OpenBLAS's AVX2 routines, which run.py asks for on Linux. They may not hold on ARM.

Warnings, captions and the methods text are not pinned, but the words that label a number are:
rejection reasons, the verdict's outcome, the names of methods, controls, splits and measures, the
group tests' questions, families and results, and the headings and cells of the papers' tables.
Rewording one of those also means writing the pins anew.
"""

import csv
import html
import json
import math
import re
from statistics import fmean

import numpy as np

from tests.support import CHECKOUT

PINS = CHECKOUT / "tests" / "pins"

# Far above rounding errors, and far below any change of method.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
STORED_DIGITS = 8

SCORE_KEYS = (
    "n_trials",
    "accuracy",
    "balanced_accuracy",
    "ci95",
    "chance",
    "auc",
    "p_value",
    "p_corrected",
    "n_permutations",
    "smallest_p",
    "shuffled_accuracy",
    "confusion",
)
GROUP_TEST_KEYS = ("family", "statistic", "effect_size", "p_value", "p_uncorrected", "power")
POOLED_KEYS = ("as_published", "shuffled_accuracy", "left_out", "left_out_mean")

# The report's sections with a paper's own tables, whose numbers results.json mostly lacks.
# "Regression" is left out: its formulas come from a genetic search, which rounding could divert.
PAPER_SECTIONS = {
    "arrow-cues": ("Energy, by window", "Welch components"),
    "thumb-index": ("Summed trials", "Narrow windows", "Reaction times"),
    "double-step": ("Time zero",),
    "leg-imagery": ("Channels and filters",),
    "voluntary-series": ("Segment search", "Frequency search"),
}


def values_of_person(folder):
    """Return what is pinned of the results folder of one participant."""
    results = json.loads((folder / "results.json").read_bytes())
    predictions = _rows(folder / "predictions.csv")
    scores = {}
    for score in results["scores"] + results["controls"]:
        if score["evaluation"] == "as-published":  # It has the held-out score's name, and no rows.
            scores[f"{score['method']}, as published"] = _score(score)
        else:
            rows = [row for row in predictions if row["method"] == score["method"]]
            scores[score["method"]] = _score(score) | _predictions(rows, results["classes"])
    values = {
        "classes": results["classes"],
        "trials": results["trials"],
        "outcome": results["verdict"]["outcome"],
        "checks": _checks(results.get("checks", [])),  # The release at 7ab390b had none.
        "headline": results["headline"]["method"],
        "scores": scores,
        "physiology": results["physiology"],
        "erd.csv": _erd_table(_rows(folder / "erd.csv")),
    }
    if results["measures"]:
        values["measures"] = _with_matrices_summed(results["measures"])
    return values


def values_of_paper_tables(folder, paradigm):
    """Return the tables of a paradigm's PAPER_SECTIONS, as the folder's report.html prints them."""
    report = (folder / "report.html").read_text(encoding="utf-8")
    sections = dict(re.findall(r"<h2>(.*?)</h2>(.*?)</section>", report, re.DOTALL))
    return {title: _tables(sections[title]) for title in PAPER_SECTIONS[paradigm]}


def values_of_study(folder):
    """Return what is pinned of a study's results folder: each participant, then the group."""
    study = json.loads((folder / "study.json").read_bytes())
    values = {}
    for person in study["participants"]:
        name = f"sub-{person['participant']}"
        values[name] = values_of_person(folder / name) | {
            "sessions": {score["split"]: _score(score) for score in person["sessions"]},
            "left_out": _score(person["left_out"]),
            "adapted": _score(person["adapted"]),
        }
    values["skipped"] = study["skipped"]
    if "verdict" in study:  # The release at 7ab390b had none.
        values["outcome"] = study["verdict"]["outcome"]
        values["checks"] = _checks(study["checks"])
    group = values_of_group(study["statistics"], study["pooled"])
    if study["clusters"]:
        group["clusters"] = study["clusters"]
    if group:
        values["group"] = group
    return values


def values_of_group(tests, pooled):
    """Return what is pinned of the tests across participants, in order, and of the pooled scores.

    Both are lists of dicts, as in study.json. An empty list is left out, and so must stay empty.
    """
    values = {}
    for number, test in enumerate(tests, start=1):
        values[f"test {number}: {test['question']}"] = {key: test[key] for key in GROUP_TEST_KEYS}
    for scores in pooled:
        values[f"pooled {scores['method']}"] = {key: scores[key] for key in POOLED_KEYS}
    return values


def _checks(checks):
    """Return each confound's finding, and its largest difference if that was tested."""
    values = {}
    for check in checks:
        difference = check["difference"] or {}
        values[check["confound"]] = [check["finding"], *difference.values()]
    return values


def _rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def _score(score):
    """Return a score's numbers. One that is null is left out, and so must stay null."""
    return {key: score[key] for key in SCORE_KEYS if score.get(key) is not None}


def _predictions(rows, classes):
    """Return each trial's predicted class as a digit, and the mean size of the decoder's output.

    The output shows a change that is too small to alter any prediction.
    """
    values = {"predictions": "".join(str(classes.index(row["predicted"])) for row in rows)}
    outputs = [abs(float(row["output"])) for row in rows if row["output"]]
    if outputs:
        values["mean_absolute_output"] = fmean(outputs)
    return values


def _erd_table(rows):
    """Sum up the power changes (%) of every class, channel and band by each column's mean."""
    values = {"rows": len(rows)}
    for column in ("percent", "ci95_low", "ci95_high"):
        cells = [float(row[column]) for row in rows if row[column]]
        if cells:
            values[f"mean_{column}"] = fmean(cells)
    return values


def _with_matrices_summed(measure):
    """Return a measure with each matrix (a list of lists) replaced by its shape and column sums.

    That keeps the pins small. Columns are summed apart, since a large feature would hide a change
    in a small one. The sums weighted by row number change if two rows swap.
    """
    if isinstance(measure, dict):
        return {key: _with_matrices_summed(item) for key, item in measure.items()}
    is_matrix = isinstance(measure, list) and measure and isinstance(measure[0], list)
    if not is_matrix:
        return measure
    matrix = np.array(measure, dtype=float)
    row_numbers = np.arange(1, len(matrix) + 1)
    return {
        "shape": list(matrix.shape),
        "sums": matrix.sum(axis=0).tolist(),
        "sums_of_squares": np.sum(matrix**2, axis=0).tolist(),
        "sums_weighted_by_row": (row_numbers @ matrix).tolist(),
    }


def _tables(section):
    """Return the tables in a section's HTML, keyed by their first column's heading.

    Each has its other headings under "columns", and each row's cells under the row's first cell.
    """
    tables = {}
    for table in re.findall(r"<table>(.*?)</table>", section, re.DOTALL):
        headings, *rows = [_cells(row) for row in re.findall(r"<tr>(.*?)</tr>", table, re.DOTALL)]
        tables[headings[0]] = {"columns": headings[1:]} | {row[0]: row[1:] for row in rows}
    return tables


def _cells(row):
    """Return the text of each cell in the HTML of a table's row."""
    return [html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row)]


def write(name, values):
    """Store ``values`` as tests/pins/NAME.json."""
    _file(name).write_text(_as_json(values) + "\n", encoding="utf-8", newline="\n")


def check(name, values):
    """Fail, with a line for each difference, unless ``values`` are those pinned under ``name``."""
    lines = differences(json.loads(_file(name).read_bytes()), values)
    if lines:
        advice = "If that is meant, write the pins anew: python run.py test --write-pins -m pin"
        raise AssertionError("\n".join([f"The results differ from {name}.json:", *lines, advice]))


def _file(name):
    return PINS / f"{name}.json"


def differences(pinned, now, where=""):
    """Return a line for each place at which two JSON values differ by more than rounding."""
    lines = []
    if isinstance(pinned, dict) and isinstance(now, dict):
        for key in pinned | now:
            lines += differences(
                pinned.get(key, "absent"), now.get(key, "absent"), f"{where}/{key}"
            )
    elif isinstance(pinned, list) and isinstance(now, list) and len(pinned) == len(now):
        for index, (before, after) in enumerate(zip(pinned, now, strict=True)):
            lines += differences(before, after, f"{where}[{index}]")
    elif not _same(pinned, now):
        lines.append(f"{where}: pinned {pinned!r}, now {now!r}")
    return lines


def _same(pinned, now):
    if isinstance(pinned, float) and isinstance(now, float):
        return math.isclose(pinned, now, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return pinned == now


def _as_json(value, indent=""):
    """Return JSON that reads well in a diff: a line for each key, and a list on one line."""
    if isinstance(value, dict) and value:
        inner = indent + " "
        lines = [f"{inner}{_as_json(key)}: {_as_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list):
        return "[" + ", ".join(_as_json(item, indent) for item in value) + "]"
    if isinstance(value, float):
        value = float(f"{value:.{STORED_DIGITS}g}")
    return json.dumps(value, ensure_ascii=False)
