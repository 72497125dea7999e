"""A whole study: hands out the participants, and writes the group's results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed, parallel_config

from analysis.options import Options
from analysis.pipeline import library_versions
from analysis.report import files, group, methods
from analysis.report.page import render
from analysis.report.summaries import Failure, GroupResults, Summary, in_group_means
from analysis.study import overview, statistics
from analysis.study.grand_averages import grand_averages
from analysis.study.group_verdict import group_verdict
from analysis.study.jobs import analyse, save_vectors_of_channels
from analysis.study.participants import Participant, find_participants
from analysis.study.pooling import pooled_analyses
from analysis.study.selection import comparable
from analysis.study.transfer import leave_one_out
from analysis.work import one_thread, progress
from paradigms.errors import UserError

FORMAT = 1
"""The version of study.json's layout."""
_SCHEDULER_TIMEOUT_S = 10


def study(
    root: Path,
    out: Path | None,
    options: Options,
    task: str | None = None,
    scheduler: str | None = None,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Analyse every participant under ``root`` and then the group. Return what study.json holds.

    Parameters
    ----------
    out
        The results folder. A participant whose results there are up to date is not redone.
    task
        The paradigm or BIDS task, where ``root`` has several.
    scheduler
        The address of a Dask scheduler to hand the participants to, in place of this computer.
    jobs
        How many participants this computer analyses at once. By default, one per core.
    """
    out = (out or _default_folder(root, task)).absolute()
    files.check_folder(out, files.STUDY)
    warnings: list[str] = []
    participants = find_participants(root, out, options.runs, task, warnings)
    unchanged = _recall(participants, options)
    progress(f"{len(participants)} participants; {len(unchanged)} unchanged since the last call.")

    n_to_analyse = len(participants) - len(unchanged)
    n_jobs = min(jobs or cpu_count(), max(1, n_to_analyse))
    with _workers(scheduler, n_jobs) as parallel:
        analysed = _analyse_the_rest(participants, unchanged, options, parallel)
        people = comparable(analysed, warnings)
        vector_files = _vectors_of_shared_channels(people, participants, options, parallel)

    task_flag = ["--task", task] if task else []
    command = options.command("study", root.absolute(), *task_flag)
    with one_thread():
        people = _with_transfer_scores(people, vector_files, options, warnings)
        group_results = _across_participants(people, options)
        results = _study_json(group_results, participants, warnings, command, options.seed, out)
        _write(out, f"Study: {root.resolve().name}", results, group_results)
    return results


def _default_folder(root: Path, task: str | None) -> Path:
    """Return motorlab-results/study-ROOT-TASK, the same each time, so that results are reused."""
    words = [word for word in ("study", root.resolve().name, task) if word]
    return Path("motorlab-results", "-".join(words))


def _recall(participants: list[Participant], options: Options) -> dict[str, Summary]:
    """Return, by name, the stored summaries of those whose results are up to date."""
    summaries = {participant.name: participant.recall(options) for participant in participants}
    return {name: summary for name, summary in summaries.items() if summary is not None}


@contextmanager
def _workers(scheduler: str | None, n_jobs: int) -> Iterator[Parallel]:
    """Yield a joblib ``Parallel`` on the Dask ``scheduler``, or else on ``n_jobs`` processes."""
    if not scheduler:
        yield Parallel(n_jobs, batch_size=1, return_as="generator")
        return
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            '--scheduler needs Dask. Install it with: pip install "motorlab[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_SCHEDULER_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with `dask "
            "scheduler`, and give the address that it prints."
        ) from None
    with client, parallel_config(backend="dask"):
        yield Parallel(n_jobs=-1, batch_size=1)  # -1 is every worker that the scheduler has.


def _analyse_the_rest(
    participants: list[Participant],
    unchanged: dict[str, Summary],
    options: Options,
    parallel: Parallel,
) -> list[Summary | Failure]:
    """Analyse the participants who are not in ``unchanged``, and return all results in order."""
    by_name: dict[str, Summary | Failure] = dict(unchanged)
    to_analyse = [participant for participant in participants if participant.name not in unchanged]
    for person in parallel(delayed(analyse)(participant, options) for participant in to_analyse):
        by_name[person.participant] = person
        outcome = person.error if isinstance(person, Failure) else person.verdict.summary
        progress(f"[{len(by_name)}/{len(participants)}] sub-{person.participant}: {outcome}")
    return [by_name[participant.name] for participant in participants]


def _vectors_of_shared_channels(
    people: list[Summary], participants: list[Participant], options: Options, parallel: Parallel
) -> dict[str, Path]:
    """Return, by name, each person's file of decoder features from the channels that all have.

    Missing files are made first. ``people`` are the summaries of those ``participants`` who are in
    the study. The result is empty with fewer than two people, or with no shared channel.
    """
    if len(people) < 2:
        return {}
    channels = [
        channel
        for channel in people[0].channels
        if all(channel in person.channels for person in people)
    ]
    if not channels:
        return {}
    progress("Leaving one participant out...")
    names = {person.participant for person in people}
    included = [participant for participant in participants if participant.name in names]
    jobs = [
        delayed(save_vectors_of_channels)(participant, options, channels)
        for participant in included
        if not participant.vectors_file(channels).exists()
    ]
    list(parallel(jobs))  # It may return a generator, and this waits for its end.
    return {participant.name: participant.vectors_file(channels) for participant in included}


def _with_transfer_scores(
    people: list[Summary], vector_files: dict[str, Path], options: Options, warnings: list[str]
) -> list[Summary]:
    """Return the summaries with their scores from a decoder that was trained on the others.

    ``vector_files`` has each person's saved features. The summaries are returned unchanged if it
    is empty or, with a warning, if the people's numbers of features differ.
    """
    if not vector_files:
        return people
    scores_by_name = leave_one_out(vector_files, options.test)
    if scores_by_name is None:
        warnings.append(
            "Transfer between participants is left out, since their designs or windows differ."
        )
        return people
    scored = []
    for person in people:
        scores = scores_by_name[person.participant]
        scored.append(replace(person, left_out=scores.left_out, adapted=scores.adapted))
    return scored


def _across_participants(people: list[Summary], options: Options) -> GroupResults:
    """Run the tests, the grand averages and the pooled analyses of a group."""
    return GroupResults(
        people=people,
        accuracies=statistics.held_out_table(people),
        tests=[test for test in statistics.group_statistics(people) if np.isfinite(test.p_value)],
        grand_averages=grand_averages(people, options.test),
        pooled=pooled_analyses(in_group_means(people), options.as_published, options.seed),
        verdict=group_verdict(people),
    )


def _study_json(
    results: GroupResults,
    participants: list[Participant],
    warnings: list[str],
    command: str,
    seed: int,
    out: Path,
) -> dict[str, Any]:
    """Return what study.json holds. docs/studies.md describes each key.

    ``participants`` is everyone who was found, including those left out of the ``results``.
    """
    people = results.people
    included = {person.participant for person in people}
    all_names = [participant.name for participant in participants]
    cluster_tests = {
        name: average.clusters
        for name, average in results.grand_averages.items()
        if average.clusters
    }
    return {
        "format": FORMAT,
        "simulated": any(person.simulated for person in people),
        "pilot": any(person.pilot for person in people),
        "verdict": results.verdict.verdict.to_json(),
        "checks": [check.to_json() for check in results.verdict.checks],
        "summary": overview.headline(results.verdict.verdict, people),
        "findings": overview.finding_sentences(people),
        "participants": [person.to_json() for person in people],
        "skipped": [name for name in all_names if name not in included],
        "statistics": [test.to_json() for test in results.tests],
        "pooled": [scores._asdict() for scores in results.pooled],
        "clusters": {name: test.p_value for name, test in cluster_tests.items()},
        "clusters_smallest_p": {name: test.smallest_p for name, test in cluster_tests.items()},
        "warnings": warnings,
        "command": command,
        "seed": seed,
        "versions": library_versions(),
        "report": str(out / files.REPORT),
    }


def _write(out: Path, title: str, study_json: dict[str, Any], results: GroupResults) -> None:
    """Write study.json, the group report with its figures, and the tables into ``out``."""
    sections = group.sections(results)
    if results.people:
        passage = overview.methods_text(results)
        sections.append(methods.section([passage], study_json["command"]))
    page = render(title, study_json, sections, "study.html")
    files.write_results(out, files.STUDY, study_json, page, sections)

    rows = [overview.table_row(person) for person in results.people]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    files.write_table(out / files.PARTICIPANTS, columns, rows)
    files.write_scores(out, study_json["participants"])
