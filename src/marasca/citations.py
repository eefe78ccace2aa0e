"""The works that a methods paragraph may cite, and the list of those that it did."""

from typing import NamedTuple


class Work(NamedTuple):
    """A paper, by its `citation` in running text and its full `reference`."""

    citation: str
    reference: str


class Bibliography:
    """Collects the works that are cited while a text is written.

    >>> bibliography = Bibliography()
    >>> f"a moderated t-test ({bibliography.cite(SMYTH_2004)})", len(bibliography.references)
    ('a moderated t-test (Smyth 2004)', 1)
    """

    def __init__(self) -> None:
        self._cited: set[Work] = set()

    def cite(self, *works: Work) -> str:
        """Note the works, and give their citations, to go in brackets."""
        self._cited.update(works)
        return "; ".join(work.citation for work in works)

    @property
    def references(self) -> list[str]:
        """The full references of the cited works, in alphabetical order."""
        return [work.reference for work in sorted(self._cited)]


BLANCHARD_2020 = Work(
    "Blanchard et al. 2020",
    "Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives using reference families. "
    "Annals of Statistics 48.",
)
FREEDMAN_LANE_1983 = Work(
    "Freedman & Lane 1983",
    "Freedman D, Lane D (1983). A nonstochastic interpretation of reported significance levels. Journal of Business & "
    "Economic Statistics 1.",
)
GOEMAN_SOLARI_2011 = Work(
    "Goeman & Solari 2011",
    "Goeman JJ, Solari A (2011). Multiple testing for exploratory research. Statistical Science 26.",
)
GOEMAN_2019 = Work(
    "Goeman et al. 2019",
    "Goeman JJ, Meijer RJ, Krebs TJP, Solari A (2019). Simultaneous control of all false discovery proportions in "
    "large-scale multiple hypothesis testing. Biometrika 106.",
)
HEMERIK_2019 = Work(
    "Hemerik et al. 2019",
    "Hemerik J, Solari A, Goeman JJ (2019). Permutation-based simultaneous confidence bounds for the false discovery "
    "proportion. Biometrika 106.",
)
LANGSRUD_2005 = Work(
    "Langsrud 2005",
    "Langsrud Ø (2005). Rotation tests. Statistics and Computing 15.",
)
LAW_2014 = Work(
    "Law et al. 2014",
    "Law CW, Chen Y, Shi W, Smyth GK (2014). voom: precision weights unlock linear model analysis tools for RNA-seq "
    "read counts. Genome Biology 15.",
)
MEINSHAUSEN_2006 = Work(
    "Meinshausen 2006",
    "Meinshausen N (2006). False discovery control for multiple tests of association under general dependence. "
    "Scandinavian Journal of Statistics 33.",
)
PETO_PETO_1972 = Work(
    "Peto & Peto 1972",
    "Peto R, Peto J (1972). Asymptotically efficient rank invariant test procedures. Journal of the Royal Statistical "
    "Society, Series A 135.",
)
ROBINSON_OSHLACK_2010 = Work(
    "Robinson & Oshlack 2010",
    "Robinson MD, Oshlack A (2010). A scaling normalization method for differential expression analysis of RNA-seq "
    "data. Genome Biology 11.",
)
SMYTH_2004 = Work(
    "Smyth 2004",
    "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression in microarray "
    "experiments. Statistical Applications in Genetics and Molecular Biology 3.",
)
