"""What a method provides. Configurations are checked against these, so methods load their closures late."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from marasca.arrays import Floats, Integers

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.bounds.genesets.family import Family
    from marasca.facts import Calibration
    from marasca.methods.settings import Settings
    from marasca.statistics.screening import Batch

# From a range of the numbers that were kept of each relabelling, counted from 0, to these × relabellings.
KeptReader = Callable[[int, int], Floats]


@dataclass(frozen=True)
class Cost:
    """Rough needs, by which jobs are planned before the matrix is read.

    Attributes:
        seconds_per_value: Of the matrix, for one relabelling on one thread.
        gathering_threads: The most that gathering the shards can use.
        gathering_passes: Its time, as a multiple of that of permuting.
        seconds_per_pair: Of genes, where a band takes quadratic time.
    """

    seconds_per_value: float = 0
    gathering_threads: int = 1
    gathering_passes: float = 0
    seconds_per_pair: float = 0

    def report_seconds(self, genes: int) -> float:
        return genes * (1e-4 + genes * self.seconds_per_pair)


class Method(ABC):
    """A way from p-values to a closure. `options` are the settings that it takes and some others do not."""

    name: str
    options: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()

    @abstractmethod
    def cost(self, settings: Settings) -> Cost: ...

    @abstractmethod
    def require_size(self, settings: Settings, genes: int) -> None:
        """Refuse a number of genes that it cannot serve."""


@dataclass(frozen=True)
class Rough:
    """What was kept is rough and marked with its gene. `exact` gives the p-values of pairs of relabelling and gene."""

    window: float
    exact: Callable[[Integers, Integers], Floats]


@dataclass(frozen=True)
class Permuted:
    """The outcome of permuting.

    Attributes:
        pivots_without: Permutes again without the genes at some positions.
        focus: With it, `read` has the focus pivots after what the method kept.
        smallest_alpha: The least that the design can reach, where there are more relabellings than it has evidence for.
    """

    count: int
    exhaustive: bool
    read: KeptReader
    pivots_without: Callable[[Integers], Floats]
    smallest_alpha: float = 0
    focus: Family | None = None
    rough: Rough | None = None


class Calibrator(ABC):
    """A permutation method at work on a number of genes.

    Attributes:
        width: The numbers that it keeps of each relabelling.
        exact_tests: About how many exact p-values one relabelling takes.
        gathering_bytes: The working memory of `closure`.
        is_rough: Whether `keep` gives `Rough` values.
    """

    max_rank: int
    shift: int | None = None
    width: int
    exact_tests: int
    gathering_bytes: int = 0
    is_rough: bool = False

    @abstractmethod
    def keep_sorted(self, smallest: Floats) -> Floats:
        """Relabellings × `width`, from each one's `max_rank` smallest p-values in ascending order."""

    def keep(self, batch: Batch) -> Floats:
        """The same from a batch of relabellings of a matrix."""
        return self.keep_sorted(batch.smallest(self.max_rank))

    @abstractmethod
    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        """`p` ascends, and `order` gives its genes' positions."""

    @abstractmethod
    def p_value(self, smallest: Floats) -> float:
        """The share of relabellings that are as extreme as the first, in some genes' sorted p-values."""


class PermutationMethod(Method):
    """Calibrates a curve of critical values. `caveats` are sentences for a paper."""

    caveats: tuple[str, ...] = ()

    @abstractmethod
    def calibrator(self, settings: Settings, genes: int) -> Calibrator: ...

    @abstractmethod
    def curve_in_words(self, calibration: Calibration) -> str:
        """For a paper, after "using"."""

    def require_size(self, settings: Settings, genes: int) -> None:
        self.calibrator(settings, genes)
