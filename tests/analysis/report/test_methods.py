"""The methods text, and the sources that it cites."""

import pytest
from pydantic import TypeAdapter

import motorlab
from analysis.physiology.time_frequency import WAVELET_S
from analysis.report import methods
from analysis.report.citations import Citation, Passage


def citing(*citations):
    passage = Passage()
    for citation in citations:
        passage.add(f"It is so {passage.cite(citation)}.")
    return passage


def test_passages_join_into_one_paragraph_with_each_source_once_and_in_order():
    passages = [citing(Citation.PERRIN, Citation.HOLM), Passage(), citing(Citation.HOLM)]
    section = methods.section(passages, "motorlab analyze run.xdf")
    assert section.text == [
        "It is so (Perrin et al., 1989). It is so (Holm, 1979). It is so (Holm, 1979)."
    ]
    assert [source.split()[0] for source in section.sources] == ["Holm", "Perrin,"]


@pytest.mark.parametrize("citation", Citation)
def test_each_citation_has_the_reference_of_its_first_author_and_year(citation):
    (reference,) = citing(citation).references
    first_author, *_, year = citation.value.replace(",", "").split()
    assert reference.startswith(first_author) and f"({year})" in reference


def test_a_passage_is_the_same_after_being_stored():
    passage = citing(Citation.HYVARINEN, Citation.MARIS)
    adapter = TypeAdapter(Passage)  # As a study stores it.
    assert adapter.validate_json(adapter.dump_json(passage)) == passage


@pytest.mark.usefixtures("no_pictures")
def test_the_references_are_those_that_the_text_cites_whatever_a_class_is_called(
    write_xdf, two_classes, tmp_path
):
    path = write_xdf(*two_classes(), labels=["C3", "C4"])
    events = {Citation.PEIRCE.value: "2", "right": "3"}
    results = motorlab.analyze(path, events=events, out=tmp_path, permutations=100)
    paragraph, references, _ = (tmp_path / "methods.txt").read_text("utf-8").split("\n\n")
    assert paragraph == " ".join(results["methods"].values())
    cited = [citation for citation in Citation if f"({citation.value})" in paragraph]
    assert Citation.BARACHANT in cited and Citation.PEIRCE not in cited
    assert references.splitlines() == citing(*cited).references
    assert "half as many cycles as hertz" in paragraph and WAVELET_S == 0.5
