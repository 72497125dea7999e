"""The sources that the methods text can cite, and text that knows which of them it cites."""

from dataclasses import dataclass, field
from enum import Enum


class Citation(Enum):
    """A published source. The value is how running text names it."""

    BARACHANT = "Barachant et al., 2012"
    GRAMFORT = "Gramfort et al., 2013"
    HOLM = "Holm, 1979"
    HYVARINEN = "Hyvärinen, 1999"
    MARIS = "Maris and Oostenveld, 2007"
    OJALA = "Ojala and Garriga, 2010"
    PEDREGOSA = "Pedregosa et al., 2011"
    PEIRCE = "Peirce et al., 2019"
    PERRIN = "Perrin et al., 1989"
    PFURTSCHELLER = "Pfurtscheller and Lopes da Silva, 1999"


_REFERENCES = {
    Citation.BARACHANT: (
        "Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain–computer interface "
        "classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), "
        "920–928."
    ),
    Citation.GRAMFORT: (
        "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
        "Neuroscience 7, 267."
    ),
    Citation.HOLM: (
        "Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6(2), 65–70."
    ),
    Citation.HYVARINEN: (
        "Hyvärinen (1999). Fast and robust fixed-point algorithms for independent component "
        "analysis. IEEE Transactions on Neural Networks 10(3), 626–634."
    ),
    Citation.MARIS: (
        "Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and MEG-data. "
        "Journal of Neuroscience Methods 164(1), 177–190."
    ),
    Citation.OJALA: (
        "Ojala and Garriga (2010). Permutation tests for studying classifier performance. Journal "
        "of Machine Learning Research 11, 1833–1863."
    ),
    Citation.PEDREGOSA: (
        "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. Journal of Machine "
        "Learning Research 12, 2825–2830."
    ),
    Citation.PEIRCE: (
        "Peirce et al. (2019). PsychoPy2: experiments in behavior made easy. Behavior Research "
        "Methods 51, 195–203."
    ),
    Citation.PERRIN: (
        "Perrin, Pernier, Bertrand and Echallier (1989). Spherical splines for scalp potential and "
        "current density mapping. Electroencephalography and Clinical Neurophysiology 72(2), "
        "184–187."
    ),
    Citation.PFURTSCHELLER: (
        "Pfurtscheller and Lopes da Silva (1999). Event-related EEG/MEG synchronization and "
        "desynchronization: basic principles. Clinical Neurophysiology 110(11), 1842–1857."
    ),
}


@dataclass
class Passage:
    """Sentences of the methods text, and the sources that they cite."""

    sentences: list[str] = field(default_factory=list)
    citations: set[Citation] = field(default_factory=set)

    @property
    def text(self) -> str:
        """The sentences as one paragraph."""
        return " ".join(self.sentences)

    @property
    def references(self) -> list[str]:
        """The full reference of each source that is cited, in alphabetical order."""
        return sorted(_REFERENCES[citation] for citation in self.citations)

    def add(self, sentence: str) -> None:
        """Put a sentence at the end."""
        self.sentences.append(sentence)

    def cite(self, citation: Citation) -> str:
        """Record that a source is cited, and return its in-text form, such as "(Holm, 1979)"."""
        self.citations.add(citation)
        return f"({citation.value})"

    def extend(self, other: "Passage") -> None:
        """Put another passage's sentences at the end, and add its citations."""
        self.sentences += other.sentences
        self.citations |= other.citations
