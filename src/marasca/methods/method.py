"""What a method provides. A method is a way from p-values to a closure, which can then bound any set of genes.

There are two families. A *local test* trusts the p-values; see `local_tests.py`. A *permutation method* calibrates a
curve of critical values: it keeps a few numbers of each relabelling, and later turns all of them into a closure.

To *bound* a set is to give a lower confidence bound on its number of truly differential genes. A *relabelling* is one
permutation or set of signs, and number 0 is the observed data. A *template* is a family of curves of critical values,
one for each λ, and a relabelling's *pivot* is the largest λ at which none of its sorted p-values falls below the curve.
*Gathering* is the step that turns the kept numbers into a closure.

Configurations are checked against the methods, so the methods import their closures only when they make one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from marasca.arrays import Floats, Integers
from marasca.citations import Bibliography
from marasca.facts import Calibration
from marasca.options import Options

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.bounds.genesets.family import Family
    from marasca.statistics.screening import Batch

# `read(first, last)` gives the kept numbers `first` to `last` − 1 of every relabelling, as numbers × relabellings.
KeptReader = Callable[[int, int], Floats]

_REPORT_SECONDS_PER_GENE = 1e-4  # For its rows in the tables, and its point in the figures and the page.


@dataclass(frozen=True)
class Cost:
    """A method's rough needs, by which jobs are planned before the matrix is read.

    Attributes:
        seconds_per_value: What one relabelling takes on one thread, for each value in the matrix.
        gathering_threads: The most threads that turning the kept numbers into a closure can use.
        gathering_passes: The time that gathering takes, as a multiple of the time of permuting.
        seconds_per_pair: What the band (the bounds of all top lists) takes for each pair of genes, where its time is
            quadratic. Otherwise 0.
    """

    seconds_per_value: float = 0
    gathering_threads: int = 1
    gathering_passes: float = 0
    seconds_per_pair: float = 0

    def report_seconds(self, genes: int) -> float:
        """Guess the seconds that it takes to write the results of so many genes."""
        return genes * (_REPORT_SECONDS_PER_GENE + genes * self.seconds_per_pair)


class Method(ABC):
    """A way from p-values to a closure.

    Attributes:
        name: What users give as `template` or as `method`.
    """

    name: str

    @abstractmethod
    def cost(self, options: Options) -> Cost:
        """Guess the time and threads that the method needs with these options."""

    @abstractmethod
    def require_size(self, options: Options, genes: int) -> None:
        """Raise an error if the method cannot serve so many genes with these options."""


@dataclass(frozen=True)
class Rough:
    """Says that the kept numbers are approximate p-values, each tagged with its gene, and how to settle a close call.

    Attributes:
        window: Two approximate p-values that differ by more than this share are in their true order.
        exact: `exact(relabellings, genes)` gives the exact p-value of each `genes[i]` under `relabellings[i]`.
    """

    window: float
    exact: Callable[[Integers, Integers], Floats]


@dataclass(frozen=True, kw_only=True)
class Permuted:
    """The outcome of permuting, from which a calibrator makes its closure.

    Attributes:
        count: The number of relabellings, the observed one included.
        exhaustive: Whether they are all that the design has.
        seed: The seed that they were drawn with. None if they were enumerated, or given by the user.
        read: Gives a range of the numbers that were kept of each, as `KeptReader` describes.
        pivots_without: Permutes again without the genes at some positions, and gives each relabelling's pivot.
        smallest_alpha: The least α that the design allows, where covariates add relabellings but no evidence, so that
            `count` would suggest a smaller one. Otherwise 0.
        focus: The gene sets that were named beforehand to be calibrated themselves, or None. With them, `read` has one
            more number after the method's own: the focus pivot, which is small if a set has unusually many small
            p-values.
        rough: None where the kept numbers are exact.
        parts: Where the contrast was resampled in two ways, the outcome of each. `read` and `pivots_without` then give
            the smaller of their sorted numbers at every rank, which suits pivots and nothing else.
    """

    count: int
    read: KeptReader
    pivots_without: Callable[[Integers], Floats]
    exhaustive: bool = False
    seed: int | None = None
    smallest_alpha: float = 0
    focus: Family | None = None
    rough: Rough | None = None
    parts: tuple[Permuted, ...] = ()


class Calibrator(ABC):
    """A permutation method at work on a given number of genes.

    Attributes:
        max_rank: How many of each relabelling's smallest p-values it looks at.
        shift: How many of the first ranks have a critical value of 0. None if the template takes no `shift`.
        width: How many numbers it keeps of each relabelling.
        exact_tests: About how many exact p-values one relabelling takes.
        gathering_bytes: The working memory of `closure`.
        is_rough: Whether `keep` gives approximate values, as `Rough` describes.
    """

    max_rank: int
    shift: int | None = None
    width: int
    exact_tests: int
    gathering_bytes: int = 0
    is_rough: bool = False

    @abstractmethod
    def keep_sorted(self, smallest: Floats) -> Floats:
        """Give what is kept, as relabellings × `width`, from relabellings × `max_rank` ascending p-values."""

    def keep(self, batch: Batch) -> Floats:
        """Give what is kept of a batch of relabellings of an expression matrix, as relabellings × `width`.

        A method may know a quicker way than through the sorted p-values.
        """
        return self.keep_sorted(batch.smallest(self.max_rank))

    def keep_known(self, smallest: Floats, genes: Integers) -> Floats:
        """Give the `width` numbers that `keep` would, for one relabelling whose p-values are known already.

        `smallest` has up to `max_rank` of them in ascending order, and `genes` their genes' positions.
        """
        return self.keep_sorted(smallest[None])[0]

    @abstractmethod
    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        """Calibrate the curve, and give a *shortcut*: a closure that bounds a set by counting p-values against a curve.

        `p` has the observed p-values in ascending order, and `order` their genes' positions.
        """

    @abstractmethod
    def p_value(self, smallest: Floats) -> float:
        """Test one intersection: give the share of relabellings that are as extreme as the first, the observed one.

        An *intersection* is the hypothesis that all genes of a set are null. `smallest` is relabellings × ranks, and
        holds the ascending p-values of those genes.
        """


class PermutationMethod(Method):
    """A method that calibrates a curve of critical values on relabellings.

    Attributes:
        own_options: The options that it takes, and some other such methods do not.
        assumptions: What it assumes beyond what every permutation method does, as sentences for the results.
        caveats: The same assumptions, as sentences for a paper.
    """

    own_options: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    @abstractmethod
    def calibrator(self, options: Options, genes: int) -> Calibrator:
        """Make the method's calibrator for so many genes, or refuse options that do not fit that number."""

    @abstractmethod
    def curve_in_words(self, calibration: Calibration, bibliography: Bibliography) -> str:
        """Describe the curve for a paper, to follow "using". `calibration` records the settings that were used."""

    def curve_alphas(self, options: Options) -> list[float] | None:
        """List the only α at which it will have a curve, given enough relabellings. None means every α."""
        return None

    def require_size(self, options: Options, genes: int) -> None:
        """Refuse what `calibrator` would refuse for so many genes."""
        self.calibrator(options, genes)
