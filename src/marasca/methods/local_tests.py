"""Local tests: methods that trust the p-values, and permute nothing.

In closed testing, a local test decides whether all genes of one set may be null together. Its *closure* is the
object that then gives any set of genes a lower confidence bound on its number of truly differential ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from marasca.arrays import Floats
from marasca.citations import GOEMAN_2019, Bibliography, Work
from marasca.errors import AssumptionWarning, WarningText
from marasca.methods.method import Cost, Method
from marasca.options import Options

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Closure

_ANY_DEPENDENCE = "Any dependence between the p-values is allowed."

_FISHER_SECONDS_PER_PAIR_OF_GENES = 4e-8  # A rough figure, which only sizes a cluster job.


@dataclass(kw_only=True)
class LocalTest(Method):
    """A local test. Unless a subclass makes another closure, it compares sorted p-values with critical values.

    Attributes:
        name: What users call it. It also tells `SimesType` which critical values to use.
        dependence: What it assumes of the dependence between p-values, as a sentence.
        title: What a paper calls it, to follow "closed testing, with".
        work: The paper to cite for it.
        clause: Says what it assumes, to follow the title and a comma.
        gene_warnings: What to warn of when the hypotheses are genes.
    """

    name: str
    dependence: str
    title: str
    work: Work | None = None
    clause: str
    gene_warnings: tuple[WarningText, ...] = ()

    def cost(self, options: Options) -> Cost:
        """Estimate its running time, by which jobs are planned. It is negligible."""
        return Cost()

    def require_size(self, options: Options, genes: int) -> None:
        """Serve any number of genes."""

    def closure(self, p: Floats, absent: int) -> Closure:
        """Make the closure of the ascending p-values `p`.

        `absent` more genes were tested but have no p-value here, as when a table lists only the best. They count as p =
        1.
        """
        from marasca.bounds.closures.simes import SimesType

        return SimesType(p, self.name, absent)

    def in_words(self, bibliography: Bibliography) -> str:
        """Describe it for a paper, to follow "closed testing, with"."""
        if self.work is None:
            return f"{self.title}, {self.clause}"
        return f"{self.title} ({bibliography.cite(self.work)}), {self.clause}"


class _FisherTest(LocalTest):
    """Fisher's combination test, which sums −log p over a set's genes."""

    def cost(self, options: Options) -> Cost:
        """Estimate its running time. Bounding every top list takes time in the square of the number of genes."""
        return Cost(seconds_per_pair=_FISHER_SECONDS_PER_PAIR_OF_GENES)

    def require_size(self, options: Options, genes: int) -> None:
        """Refuse more genes than that quadratic time allows."""
        from marasca.bounds.closures.sums import require_summable

        require_summable(genes)

    def closure(self, p: Floats, absent: int) -> Closure:
        from marasca.bounds.closures.sums import Fisher

        return Fisher(p, absent)


LOCAL_TESTS: dict[str, LocalTest] = {}


def register(test: LocalTest) -> LocalTest:
    """Make a local test known by its name, as a value of the options `method` and `local_test`."""
    LOCAL_TESTS[test.name] = test
    return test


SIMES = register(
    LocalTest(
        name="simes",
        dependence="The p-values of the genes that are not differential must obey Simes' inequality, as they do when "
        "independent or positively dependent.",
        title="Simes local tests",
        work=GOEMAN_2019,
        clause="which assume that the null p-values obey Simes' inequality, as under independence or positive "
        "dependence",
    )
)
register(
    LocalTest(
        name="hommel",
        dependence=_ANY_DEPENDENCE,
        title="Hommel's variant of the Simes local test",
        work=GOEMAN_2019,
        clause="which allows any dependence between genes",
    )
)
register(
    _FisherTest(
        name="fisher",
        dependence="The p-values of the genes that are not differential must be independent.",
        title="Fisher's combination as the local test",
        clause="which assumes that the null p-values are independent",
        gene_warnings=(
            WarningText(
                AssumptionWarning,
                "Fisher's combination needs independent genes, which is rarely so, and its bounds can then be far too "
                "high. Prefer `permutation` or `simes`.",
            ),
        ),
    )
)
register(
    LocalTest(
        name="sidak",
        dependence="The p-values of the genes that are not differential must obey Šidák's inequality, as they do when "
        "independent or from two-sided normal tests.",
        title="Šidák local tests",
        clause="which assume that the null p-values obey Šidák's inequality",
    )
)
register(
    LocalTest(
        name="bonferroni",
        dependence=_ANY_DEPENDENCE,
        title="Bonferroni local tests",
        clause="which allow any dependence between genes",
    )
)
