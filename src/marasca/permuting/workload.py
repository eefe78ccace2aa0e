"""The time and memory that permuting takes. It needs no data, so the workflow can ask before it starts a job.

A relabelling is computed in two stages: every gene is *screened* by fast arithmetic, and the few that can matter then
get an *exact test*. The constants are rough.

A *relabelling* is one permutation or set of signs. The method's *calibrator* keeps a few numbers of each, and
*gathering* turns all of these into critical values.
"""

from dataclasses import dataclass

from marasca.methods.method import Calibrator

_MOST_IN_A_BATCH = 256
_BATCH_BYTES = 64 << 20

# Nanoseconds: a fixed part, and a part for each product of a sample's value with a column of the model.
_SCREENING_NS, _SCREENING_NS_PER_PRODUCT = 5, 0.06
_EXACT_TEST_NS, _EXACT_TEST_NS_PER_PRODUCT = 400, 2

# Bytes for the whole pass.
_RESULT_BYTES_PER_GENE = 400
_RESULT_BYTES_PER_RELABELLING = 24

# Bytes for each relabelling of a batch.
_SCREENING_BYTES_PER_GENE = 2
_FOCUS_BYTES_PER_GENE = 2
_BYTES_PER_WEIGHT = 24
_BYTES_PER_EXACT_TEST = 80
_OVERHEAD_BYTES = 4096


@dataclass(frozen=True)
class Dimensions:
    """How large a contrast is once it is prepared for testing. One that is not permuted has only its `genes`.

    Attributes:
        columns: How many columns of the model a relabelling changes.
        weights: How many numbers those columns hold.
        focus_members: The summed sizes of the focus sets, which are gene sets named beforehand to be calibrated
            themselves. None if there are no such sets.
        relabellings: How many distinct relabellings the design has, counted up to the most that can be asked for.
        ways: In how many ways it is resampled. Each gets the relabellings that are asked for.
    """

    genes: int
    samples: int = 0
    matrix_bytes: int = 0
    columns: int = 0
    weights: int = 0
    focus_members: int | None = None
    relabellings: int = 0
    ways: int = 1


@dataclass(frozen=True)
class Workload:
    """The work of `count` relabellings of a contrast, under one method."""

    dimensions: Dimensions
    calibrator: Calibrator
    count: int

    @property
    def batch(self) -> int:
        """How many relabellings are computed at once. A large matrix gets more room, as each batch reads all of it."""
        room = max(_BATCH_BYTES, self.dimensions.matrix_bytes // 8)
        return min(max(room // self._bytes_per_relabelling, 1), _MOST_IN_A_BATCH)

    @property
    def seconds(self) -> float:
        """Roughly what all the relabellings take on one thread."""
        size = self.dimensions
        products = size.samples * size.columns
        nanoseconds = size.genes * (_SCREENING_NS + _SCREENING_NS_PER_PRODUCT * products)
        nanoseconds += self.calibrator.exact_tests * (_EXACT_TEST_NS + _EXACT_TEST_NS_PER_PRODUCT * products)
        if size.focus_members is not None:  # Counting takes a nanosecond for each member, and two for each gene.
            nanoseconds += size.focus_members + 2 * size.genes
        return self.count * nanoseconds * 1e-9

    def memory(self, threads: int) -> int:
        """Give the bytes that permuting and gathering need, beyond the interpreter and its libraries."""
        batches = threads * self.batch * self._bytes_per_relabelling
        results = _RESULT_BYTES_PER_GENE * self.dimensions.genes + _RESULT_BYTES_PER_RELABELLING * self.count
        return self.dimensions.matrix_bytes + batches + results + self.calibrator.gathering_bytes

    @property
    def _bytes_per_relabelling(self) -> int:
        """The working memory that each relabelling of a batch takes."""
        size = self.dimensions
        bytes_per_gene = _SCREENING_BYTES_PER_GENE
        if size.focus_members is not None:
            bytes_per_gene += _FOCUS_BYTES_PER_GENE
        exact_tests = _BYTES_PER_EXACT_TEST * self.calibrator.exact_tests
        return bytes_per_gene * size.genes + _BYTES_PER_WEIGHT * size.weights + exact_tests + _OVERHEAD_BYTES
