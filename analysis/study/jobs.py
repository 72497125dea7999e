"""The work on one participant that a study hands to a worker."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from analysis import work
from analysis.decoding.defaults import headline_method
from analysis.decoding.evidence import Score
from analysis.omissions import Omission
from analysis.options import Options
from analysis.physiology.outline import outline
from analysis.pipeline import Analysis, Stages, analyse_files, load
from analysis.report.files import check_folder
from analysis.report.summaries import Failure, StoredScore, Summary, TrialCounts
from analysis.study.participants import Participant
from analysis.study.transfer import between_sessions, vectors_of
from paradigms.errors import UserError


def analyse(participant: Participant, options: Options) -> Summary | Failure:
    """Analyse a participant as ``motorlab analyze`` does, and return and store their summary.

    An error is returned as a ``Failure``, so that the other participants' results are not lost.
    """
    with _existing_objects_frozen():
        return _analyse_and_store(participant, options)


@contextmanager
def _existing_objects_frozen() -> Iterator[None]:
    """Within the block, have the garbage collector skip the objects that existed before it.

    They are mostly the libraries', and searching them takes about 4 % of an analysis. Only the
    main thread does this: freezing affects the whole process, and a Dask worker runs several
    tasks at once in other threads.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()  # Or the next block would freeze this one's garbage, and memory would grow.
        gc.unfreeze()


def _analyse_and_store(participant: Participant, options: Options) -> Summary | Failure:
    """Write a participant's results, features and summary. Return the summary, or the failure."""
    fingerprint = participant.fingerprint(options)
    try:
        check_folder(participant.folder)
        participant.forget()
        with work.one_thread(), work.on_one_core():
            analysis = analyse_files(participant.files, options, participant.folder)
            cross_session = _save_vectors_and_score_sessions(participant, analysis.stages, options)
    except UserError as error:
        return Failure(participant.name, str(error))
    except Exception as error:
        return Failure(participant.name, f"It failed ({type(error).__name__}: {error}).")
    summary = _summary(participant.name, analysis, cross_session)
    participant.remember(summary, fingerprint)
    return summary


def _save_vectors_and_score_sessions(
    participant: Participant, stages: Stages, options: Options
) -> list[Score]:
    """Store the default decoder's features, and return its scores from one session to the next.

    With too few trials to decode, nothing is stored and the list is empty.
    """
    if stages.decoding.method is None:
        return []
    vectors = vectors_of(stages.dataset, stages.decoding.method)
    vectors.save(participant.vectors_file(stages.dataset.channels))
    return between_sessions(vectors, options.test)


def _summary(name: str, analysis: Analysis, cross_session: list[Score]) -> Summary:
    """Return what a study keeps of a participant's analysis.

    ``cross_session`` has the scores from training on one of their sessions and testing on another.
    """
    results = analysis.results
    stages = analysis.stages
    dataset = stages.dataset
    return Summary(
        participant=name,
        paradigm=dataset.paradigm,
        simulated=results["simulated"],
        pilot=results["pilot"],
        classes=dataset.classes,
        channels=dataset.channels,
        trials=TrialCounts(**results["trials"]),
        verdict=stages.decoding.verdict,
        scores=[StoredScore.of(score) for score in stages.scores],
        controls=[StoredScore.of(score) for score in stages.decoding.controls.scores],
        physiology=results["physiology"],
        measures=results["measures"],
        warnings=results["warnings"],
        omissions=[str(warning) for warning in stages.warnings if isinstance(warning, Omission)],
        methods=stages.methods_text(),
        outline=outline(dataset, stages.physiology, stages.decoding.over_time),
        checks=stages.decoding.controls.checks,
        brain=stages.decoding.controls.brain,
        claim=dataset.signal_kind.claim,
        rhythms=stages.decoding.controls.rhythms,
        left_out_channels=list(dataset.left_out),
        sessions=[StoredScore.of(score) for score in cross_session],
    )


def save_vectors_of_channels(
    participant: Participant, options: Options, channels: list[str]
) -> None:
    """Read a participant's recordings again, and store their features of just these channels."""
    with work.one_thread(), work.on_one_core():
        dataset = replace(load(participant.files, options), channels=channels)
        vectors = vectors_of(dataset, headline_method(dataset))
    vectors.save(participant.vectors_file(channels))
