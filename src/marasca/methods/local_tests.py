"""Local tests that trust the p-values, and permute nothing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from marasca.arrays import Floats
from marasca.methods.method import Cost, Method

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Closure
    from marasca.methods.settings import Settings

_ANY_DEPENDENCE = "Any dependence between the p-values is allowed."


@dataclass
class LocalTest(Method):
    """One of Simes' type, unless a subclass says otherwise.

    Attributes:
        in_words: For a paper, after "closed testing, with".
        gene_warnings: What to say when the hypotheses are genes.
    """

    name: str
    dependence: str
    in_words: str
    gene_warnings: tuple[str, ...] = ()

    def cost(self, settings: Settings) -> Cost:
        return Cost()

    def require_size(self, settings: Settings, genes: int) -> None:
        pass

    def closure(self, p: Floats, absent: int) -> Closure:
        from marasca.bounds.closures.simes import SimesType

        return SimesType(p, self.name, absent)


class _FisherTest(LocalTest):
    def cost(self, settings: Settings) -> Cost:
        return Cost(seconds_per_pair=4e-8)

    def require_size(self, settings: Settings, genes: int) -> None:
        from marasca.bounds.closures.sums import require_summable

        require_summable(genes)

    def closure(self, p: Floats, absent: int) -> Closure:
        from marasca.bounds.closures.sums import Fisher

        return Fisher(p, absent)


SIMES = LocalTest(
    "simes",
    "The null p-values obey Simes' inequality, as they do when independent or positively dependent.",
    "Simes local tests (Goeman et al. 2019), which assume that the null p-values obey Simes' inequality, as under "
    "independence or positive dependence",
)
HOMMEL = LocalTest(
    "hommel",
    _ANY_DEPENDENCE,
    "Hommel's variant of the Simes local test (Goeman et al. 2019), which allows any dependence between genes",
)
FISHER = _FisherTest(
    "fisher",
    "The null p-values are independent.",
    "Fisher's combination as the local test, which assumes that the null p-values are independent",
    (
        "Fisher's combination needs independent genes, which is rarely so, and its bounds can then be far too high. "
        "Prefer `permutation` or `simes`.",
    ),
)
SIDAK = LocalTest(
    "sidak",
    "The null p-values obey Šidák's inequality, as they do when independent or from two-sided normal tests.",
    "Šidák local tests, which assume that the null p-values obey Šidák's inequality",
)
BONFERRONI = LocalTest(
    "bonferroni", _ANY_DEPENDENCE, "Bonferroni local tests, which allow any dependence between genes"
)
