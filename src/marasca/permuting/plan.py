"""Which relabellings a problem gets, and streaming through them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from marasca.arrays import Floats, Integers
from marasca.bounds.templates import Proportional, fixed_template
from marasca.bounds.ties import require_reach
from marasca.errors import InputError
from marasca.methods import meinshausen
from marasca.methods.settings import Settings
from marasca.statistics.prepared import Prepared
from marasca.statistics.screen import Screen
from marasca.threads import in_order

Progress = Callable[[int], Any]

_BATCH = 256
_BATCH_BYTES = 64 << 20


class Plan:
    """A problem with its settings. `given` relabellings take the place of drawn ones.

    Attributes:
        count: B, the observed labelling included.
        width: The numbers kept of each relabelling: its pivot, or for `meinshausen` its smallest p-values.
    """

    def __init__(self, problem: Prepared, settings: Settings, given: Any = None) -> None:
        self.problem, self.settings = problem, settings
        self._given = None if given is None else problem.relabellings.adopt(given)
        self.distinct = problem.relabellings.distinct
        self.exhaustive = given is None and self.distinct <= settings.permutations
        self.count = min(self.distinct, settings.permutations) if self._given is None else len(self._given)
        self.seed = settings.seed if given is None and not self.exhaustive else None
        self.template = fixed_template(settings, len(problem.genes))
        self.max_rank, self.shift = settings.ranks(len(problem.genes))
        self.width = 1 if self.template else self.max_rank

        ties = 1 if problem.statistic.side else problem.relabellings.mirrors
        if ties / (arrangements := problem.relabellings.arrangements) > settings.alpha * (1 + 1e-14):
            raise InputError(
                f"The design has only {arrangements:,} distinct relabellings"
                f"{f', which tie in sets of {ties:,}' if ties > 1 else ''}, so permutation cannot reach alpha "
                f"{settings.alpha:g}: the smallest is {ties / arrangements:.3g}. Add samples, or use "
                "`method: simes` with `statistic: moderated`."
            )
        require_reach(settings.alpha, self.count)

    @property
    def _tested(self) -> int:
        """About how many exact p-values one relabelling takes."""
        return len(self.problem.genes) // 100 if isinstance(self.template, Proportional) else self.max_rank

    @property
    def _row_bytes(self) -> int:
        """Working memory for one relabelling: keys, weights and exact tests."""
        return 2 * len(self.problem.genes) + 24 * self.problem.statistic.columns.size + 80 * self._tested + 4096

    @property
    def _batch(self) -> int:
        """A large matrix gets more room, since each batch reads all of it."""
        return min(max(max(_BATCH_BYTES, self.problem.matrix.nbytes // 8) // self._row_bytes, 1), _BATCH)

    @property
    def seconds(self) -> float:
        """Roughly what all the relabellings take on one thread."""
        (genes, samples), columns = self.problem.matrix.shape, len(self.problem.statistic.columns)
        per_test = 400 + 2 * samples * columns
        return self.count * 1e-9 * (genes * (5 + 0.06 * samples * columns) + self._tested * per_test)

    def memory(self, threads: int) -> int:
        """The bytes that permuting and gathering need, beyond the interpreter and its libraries."""
        working = threads * self._batch * self._row_bytes + 400 * len(self.problem.genes) + 24 * self.count
        return self.problem.matrix.nbytes + working + (0 if self.template else meinshausen.BUDGET)

    def relabellings(self, start: int, stop: int) -> Integers:
        if self._given is not None:
            return self._given[start:stop]
        scheme = self.problem.relabellings
        return scheme.enumerated(start, stop) if self.exhaustive else scheme.drawn(self.settings.seed, start, stop)

    def stream(
        self, start: int, stop: int, threads: int, progress: Progress | None = None, left_out: Integers | None = None
    ) -> Iterator[Floats]:
        """What is kept of relabellings start…stop−1, in batches of relabellings × `width`."""
        screen, template = Screen(self.problem.matrix, self.problem.statistic, left_out), self.template
        rounds = max(math.ceil((stop - start) / (self._batch * threads)), 1)
        size = max(math.ceil((stop - start) / (rounds * threads)), 1)

        def work(first: int) -> Floats:
            relabellings = self.relabellings(first, min(first + size, stop))
            if isinstance(template, Proportional):
                return screen.pivots(relabellings, template.shape, template.per_shape)[:, None]
            smallest = screen.smallest(relabellings, self.max_rank)
            return smallest if template is None else template.pivots(smallest)[:, None]

        for batch in in_order(work, range(start, stop, size), threads):
            if progress is not None:
                progress(len(batch))
            yield batch
