"""Which relabellings a prepared contrast gets, and streaming through them."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import reaches, require_reach
from marasca.errors import InputError
from marasca.methods.registry import TEMPLATES
from marasca.methods.settings import MOST_PERMUTATIONS, Settings
from marasca.permuting.workload import Dimensions, Workload
from marasca.statistics.prepared import Prepared
from marasca.statistics.screening import Screen
from marasca.threads import in_order

Progress = Callable[[int], Any]

_WEIGHT_BYTES = 8 << 20


def dimensions_of(prepared: Prepared) -> Dimensions:
    genes, samples = prepared.matrix.shape
    return Dimensions(
        genes=genes,
        samples=samples,
        matrix_bytes=prepared.matrix.nbytes,
        columns=len(prepared.test.columns),
        weights=prepared.test.columns.size,
        focus_members=len(prepared.focus.members) if prepared.focus else None,
        relabellings=min(prepared.relabellings.distinct, MOST_PERMUTATIONS),
    )


class Plan:
    """A prepared contrast with its settings. `given` relabellings take the place of drawn ones.

    An α that is out of reach is refused. A plan that only writes shards takes `any_alpha`, since they serve every α.

    Attributes:
        count: B, the observed labelling included.
        width: The numbers kept of each relabelling: the method's, then any focus pivot.
    """

    def __init__(self, prepared: Prepared, settings: Settings, given: Any = None, *, any_alpha: bool = False) -> None:
        self.prepared, self.settings = prepared, settings
        self._given = None if given is None else prepared.relabellings.adopt(given)
        self._last_weights: tuple[int, Floats] = -1, np.empty(0)
        self.distinct = prepared.relabellings.distinct
        self.exhaustive = given is None and self.distinct <= settings.permutations
        self.count = min(self.distinct, settings.permutations) if self._given is None else len(self._given)
        self.seed = settings.seed if given is None and not self.exhaustive else None
        self.calibrator = TEMPLATES[settings.template].calibrator(settings, len(prepared.genes))
        self.width = self.calibrator.width + (prepared.focus is not None)
        self.workload = Workload(dimensions_of(prepared), self.calibrator, self.count)

        arrangements = prepared.relabellings.arrangements
        self._ties = 1 if prepared.test.side else prepared.relabellings.mirrors
        self.smallest_alpha = self._ties / arrangements if self.distinct > arrangements else 0
        if not any_alpha:
            settings.require_reach(self._require_reach)

    def _require_reach(self, alpha: float) -> None:
        """Refuse an α for which the design, or the number of relabellings, is too small."""
        ties, arrangements = self._ties, self.prepared.relabellings.arrangements
        smallest = ties / arrangements
        if reaches(alpha, smallest):
            return require_reach(alpha, self.count)
        flipped = self.prepared.facts.design and self.prepared.facts.design.flipped
        units = f"{arrangements.bit_length() - 1} {flipped} that bear on the variable, and so " if flipped else ""
        raise InputError(
            f"The design has {units}only {arrangements:,} distinct relabellings"
            f"{f', which tie in sets of {ties:,}' if ties > 1 else ''}, so permutation cannot reach alpha "
            f"{alpha:g}: the smallest is {smallest:.3g}. Add {flipped or 'samples'}, or use "
            "`method: simes` with `statistic: moderated`."
        )

    def memory(self, threads: int) -> int:
        """The bytes that permuting and gathering need, beyond the interpreter and its libraries."""
        return self.workload.memory(threads)

    def relabellings(self, start: int, stop: int) -> Integers:
        if self._given is not None:
            return self._given[start:stop]
        scheme = self.prepared.relabellings
        return scheme.enumerated(start, stop) if self.exhaustive else scheme.drawn(self.settings.seed, start, stop)

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.prepared.matrix, self.prepared.test)

    def exact(self, numbers: Integers, genes: Integers) -> Floats:
        """The p-value of each gene under the relabelling of that number."""
        test, p = self.prepared.test, np.empty(len(genes))
        step = max(_WEIGHT_BYTES // test.columns.nbytes, 1)
        for first in range(0, self.count, step):
            if len(pairs := np.flatnonzero((numbers >= first) & (numbers < first + step))):
                start, weights = self._last_weights
                if start != first:
                    weights = test.weights(self.relabellings(first, min(first + step, self.count)))
                    self._last_weights = first, weights
                p[pairs] = test.exact(self.prepared.matrix, weights, numbers[pairs] - first, genes[pairs])
        return p

    def stream(
        self, start: int, stop: int, threads: int, progress: Progress | None = None, left_out: Integers | None = None
    ) -> Iterator[Floats]:
        """What is kept of relabellings start…stop−1, in batches of relabellings × `width`."""
        screen = self.screen if left_out is None else Screen(self.prepared.matrix, self.prepared.test, left_out)
        focus = self.prepared.focus if left_out is None else None  # Step-down leaves the focus alone.
        if focus is not None:
            focus.warm()
        rounds = max(math.ceil((stop - start) / (self.workload.batch * threads)), 1)
        size = max(math.ceil((stop - start) / (rounds * threads)), 1)

        def work(first: int) -> Floats:
            batch = screen.batch(self.relabellings(first, min(first + size, stop)))
            kept = self.calibrator.keep(batch)
            return kept if focus is None else np.column_stack([kept, focus.pivots(batch.grades())])

        for batch in in_order(work, range(start, stop, size), threads):
            if progress is not None:
                progress(len(batch))
            yield batch
