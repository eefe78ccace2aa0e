"""The time and memory that permuting takes. It needs no data, so the workflow can ask before it starts a job."""

from dataclasses import dataclass

from marasca.methods.method import Calibrator

_MOST_IN_A_BATCH = 256
_BATCH_BYTES = 64 << 20


@dataclass(frozen=True)
class Dimensions:
    """How large a prepared contrast is. One that is not permuted has only its `genes`.

    Attributes:
        columns: The columns of the model that a relabelling changes.
        weights: The numbers that those columns hold.
        focus_members: The genes of all focus sets together, with repeats; None without focus.
        relabellings: The distinct ones that the design has, counted up to the most that can be asked for.
    """

    genes: int
    samples: int = 0
    matrix_bytes: int = 0
    columns: int = 0
    weights: int = 0
    focus_members: int | None = None
    relabellings: int = 0


@dataclass(frozen=True)
class Workload:
    """The work of `count` relabellings of a contrast, under one method."""

    dimensions: Dimensions
    calibrator: Calibrator
    count: int

    @property
    def batch(self) -> int:
        """The relabellings computed at once. A large matrix gets more room, since each batch reads all of it."""
        room = max(_BATCH_BYTES, self.dimensions.matrix_bytes // 8)
        return min(max(room // self._bytes_per_relabelling, 1), _MOST_IN_A_BATCH)

    @property
    def seconds(self) -> float:
        """Roughly what all the relabellings take on one thread."""
        size = self.dimensions
        screening = size.genes * (5 + 0.06 * size.samples * size.columns)
        exact_tests = self.calibrator.exact_tests * (400 + 2 * size.samples * size.columns)
        counting = 0 if size.focus_members is None else size.focus_members + 2 * size.genes
        nanoseconds = screening + exact_tests + counting
        return self.count * nanoseconds * 1e-9

    def memory(self, threads: int) -> int:
        """The bytes that permuting and gathering need, beyond the interpreter and its libraries."""
        batches = threads * self.batch * self._bytes_per_relabelling
        results = 400 * self.dimensions.genes + 24 * self.count
        return self.dimensions.matrix_bytes + batches + results + self.calibrator.gathering_bytes

    @property
    def _bytes_per_relabelling(self) -> int:
        size = self.dimensions
        keys = size.genes * (2 if size.focus_members is None else 4)
        return keys + 24 * size.weights + 80 * self.calibrator.exact_tests + 4096
