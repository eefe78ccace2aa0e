"""What a method provides. A method is a way from p-values to a closure, which can then bound any set of genes.

There are two families. A *local test* trusts the p-values; see `local_tests.py`. A *permutation method* calibrates a
curve of critical values: it keeps a few numbers of each relabelling, and later turns all of them into a closure.

Configurations are checked against the methods, so these import their closures only when they make one.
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
        gathering_passes: The time that this takes, as a multiple of the time of permuting.
        seconds_per_pair: What a band takes for each pair of genes, where its time is quadratic.
    """

    seconds_per_value: float = 0
    gathering_threads: int = 1
    gathering_passes: float = 0
    seconds_per_pair: float = 0

    def report_seconds(self, genes: int) -> float:
        """Guess what it takes to write the results of so many genes."""
        return genes * (_REPORT_SECONDS_PER_GENE + genes * self.seconds_per_pair)


class Method(ABC):
    """A way from p-values to a closure.

    Attributes:
        name: What users give as `template` or as `method`.
    """

    name: str

    @abstractmethod
    def cost(self, options: Options) -> Cost:
        """Guess what it needs with these options."""

    @abstractmethod
    def require_size(self, options: Options, genes: int) -> None:
        """Refuse a number of genes that it cannot serve."""


@dataclass(frozen=True)
class Rough:
    """Says that the kept numbers are approximate p-values, each tagged with its gene, and how to settle a close call.

    Attributes:
        window: Two of them that differ by more than this share are in their true order.
        exact: From the numbers of some relabellings and of as many genes, gives the exact p-value of each pair.
    """

    window: float
    exact: Callable[[Integers, Integers], Floats]


@dataclass(frozen=True, kw_only=True)
class Permuted:
    """The outcome of permuting, from which a calibrator makes its closure.

    Attributes:
        count: The number of relabellings, the observed one included.
        exhaustive: Whether they are all that the design has.
        seed: The one that they were drawn with, if they were.
        read: Gives what was kept of them.
        pivots_without: Permutes again without the genes at some positions, and gives each relabelling's pivot.
        smallest_alpha: The least that the design can reach, where it has more relabellings than evidence. Else 0.
        focus: The focus sets. With them, `read` has one more number after the method's own: the focus pivot.
        rough: None where the kept numbers are exact.
    """

    count: int
    read: KeptReader
    pivots_without: Callable[[Integers], Floats]
    exhaustive: bool = False
    seed: int | None = None
    smallest_alpha: float = 0
    focus: Family | None = None
    rough: Rough | None = None


class Calibrator(ABC):
    """A permutation method at work on a given number of genes.

    Attributes:
        max_rank: How many of each relabelling's smallest p-values it looks at.
        shift: That of the template, if it has one.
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
        """Give what is kept of a batch of relabellings of a matrix. A method may know a quicker way than this."""
        return self.keep_sorted(batch.smallest(self.max_rank))

    @abstractmethod
    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        """Calibrate the curve. `p` has the observed p-values in ascending order, and `order` their genes' positions."""

    @abstractmethod
    def p_value(self, smallest: Floats) -> float:
        """Test one intersection: give the share of relabellings that are as extreme as the first, the observed one.

        `smallest` is relabellings × ranks, and holds the ascending p-values of the intersection's genes.
        """


class PermutationMethod(Method):
    """A method that calibrates a curve of critical values on relabellings.

    Attributes:
        own_options: The options that it takes, and some other such methods do not.
        assumptions: What it adds to those of permuting.
        caveats: The same, as sentences for a paper.
    """

    own_options: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    @abstractmethod
    def calibrator(self, options: Options, genes: int) -> Calibrator:
        """Set it to work on so many genes, or refuse options that do not fit that number."""

    @abstractmethod
    def curve_in_words(self, calibration: Calibration, bibliography: Bibliography) -> str:
        """Describe the curve for a paper, to follow "using"."""

    def require_size(self, options: Options, genes: int) -> None:
        self.calibrator(options, genes)
