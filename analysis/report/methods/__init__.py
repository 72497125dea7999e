"""A methods paragraph and its references, written from what each stage says that it used."""

from collections.abc import Iterable, Mapping

from analysis.decoding.evidence import Score
from analysis.decoding.stage import Decoding
from analysis.physiology.survey import Physiology
from analysis.report.citations import Citation, Passage
from analysis.report.methods import data, processing, testing
from analysis.report.page import Section
from analysis.trials.dataset import Dataset


def section(passages: Iterable[Passage], command: str) -> Section:
    """Return a report's last section: the passages as one paragraph, with what they cite.

    ``command`` is the command line that repeats the analysis.
    """
    whole = Passage()
    for passage in passages:
        whole.extend(passage)
    return Section("Methods", [whole.text], sources=whole.references, command=command)


def participant_methods(
    dataset: Dataset,
    physiology: Physiology,
    decoding: Decoding,
    scores: list[Score],
    versions: Mapping[str, str],
) -> dict[str, Passage]:
    """Return the parts of one participant's methods text, in order, by their keys in results.json.

    ``scores`` starts with the default decoder's, and ``versions`` gives each library's version.
    What is particular to the participant is in "cleaning", so that a study can quote the rest.
    """
    return {
        "recording": data.recording(dataset),
        "artefacts": data.artefact_rule(dataset),
        "cleaning": data.what_was_kept(dataset, physiology),
        "processing": processing.processing(dataset, physiology, decoding),
        "tests": testing.tests(physiology, decoding, scores),
        "controls": testing.controls(decoding.controls),
        "unchecked": testing.unchecked(decoding.controls.checks),
        "software": _software(versions),
    }


def _software(versions: Mapping[str, str]) -> Passage:
    passage = Passage()
    passage.add(
        f"The analysis used motorlab {versions['motorlab']} with MNE-Python {versions['mne']} "
        f"{passage.cite(Citation.GRAMFORT)}, pyRiemann {versions['pyriemann']} and scikit-learn "
        f"{versions['scikit-learn']} {passage.cite(Citation.PEDREGOSA)}."
    )
    return passage
