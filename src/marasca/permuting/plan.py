"""Which relabellings a prepared contrast gets, and the pass through them.

A *relabelling* is one permutation, set of signs or rotation. They are numbered from 0, which is the observed data. A
*prepared contrast* holds the genes × rows matrix to test, its test, and the way to relabel it. The *rows* are the
model's observations: samples, a subject's merged repeats, or an interaction's differences.

Of each relabelling, the method's *calibrator* keeps a few numbers, such as a *pivot*: the one number that says how
extreme its p-values are. *Gathering* later turns these into critical values. *Focus sets*, which are gene sets named
beforehand, have a pivot of their own.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers, Relabellings
from marasca.bounds import ties
from marasca.bounds.basis import ascending
from marasca.bounds.genesets.family import grades_of
from marasca.design.resampling.scheme import FiniteResampling
from marasca.errors import OptionInputError
from marasca.machine import memory_limit
from marasca.methods.method import KeptReader, Permuted, Rough
from marasca.methods.registry import template_of
from marasca.methods.to_bounds import require_reach_of_each_share
from marasca.options import MOST_PERMUTATIONS, Options
from marasca.permuting.too_small import least_alpha_of, require_enough_samples
from marasca.permuting.workload import Dimensions, Workload
from marasca.statistics.prepared import Prepared
from marasca.statistics.screening import Screen
from marasca.threads import in_order

Progress = Callable[[int], Any]  # Is called with the number of relabellings in each finished batch.

_RELABELLED_MODEL_BYTES = 8 << 20  # For exact tests, the model is relabelled in pieces of about this size.


def dimensions_of(prepared: Prepared) -> Dimensions:
    """Measure a prepared contrast, for planning its time and memory."""
    genes, samples = prepared.matrix.shape
    tests, ways = [prepared.test], [prepared.resampling]
    if prepared.companion is not None:
        tests.append(prepared.companion.test)
        ways.append(prepared.companion.resampling)
    return Dimensions(
        genes=genes,
        samples=samples,
        matrix_bytes=prepared.matrix.nbytes,
        columns=max(len(test.columns) for test in tests),
        weights=max(test.columns.size for test in tests),
        focus_members=len(prepared.focus.members) if prepared.focus else None,
        relabellings=int(min(max(way.distinct for way in ways), MOST_PERMUTATIONS)),
        ways=len(ways),
    )


class Plan:
    """A prepared contrast with its options, ready to be permuted.

    Attributes:
        distinct: How many different relabellings the design has. It may be infinite.
        count: How many are used, the observed one included.
        exhaustive: Whether those are all of them, in which case they are enumerated and not drawn.
        seed: The seed that they are drawn with. None if they are enumerated, or given by the user.
        width: How many numbers are kept of each: the method's, then any focus pivot.
    """

    def __init__(self, prepared: Prepared, options: Options, given: Any = None) -> None:
        """`given` is a user's array of relabellings × samples, to take the place of drawn ones. It is checked here."""
        self.prepared = prepared
        self.options = options
        self.distinct = prepared.resampling.distinct
        if given is None:
            self._given = None
            self.count = int(min(self.distinct, options.permutations))
            self.exhaustive = self.count == self.distinct
            self.seed = None if self.exhaustive else options.seed
        else:
            self._given = prepared.resampling.adopt(given)
            self.count = len(self._given)
            self.exhaustive = False
            self.seed = None

        self.calibrator = template_of(options).calibrator(options, len(prepared.genes))
        self.width = self.calibrator.width + (prepared.focus is not None)
        self.workload = Workload(dimensions_of(prepared), self.calibrator, self.count)
        self._last_piece: tuple[int, Floats] = -1, np.empty(0)

    # Whether α is within reach

    @property
    def _least_alpha_of_design(self) -> float:
        """The smallest α that permutation can reach with this design, however many relabellings are drawn."""
        return least_alpha_of(self.prepared.resampling, self.prepared.test.side)

    def require_reach(self) -> None:
        """Refuse an α for which the design, or the number of relabellings, is too small."""
        require_enough_samples(self.prepared, self.options, self._least_alpha_of_design)
        require_reach_of_each_share(self.options, lambda alpha: ties.require_reach(alpha, self.count))

    # Permuting

    def memory(self, threads: int) -> int:
        """Give the bytes that permuting and gathering need, beyond the interpreter and its libraries."""
        return self.workload.memory(threads)

    def require_memory(self) -> None:
        """Refuse a plan that does not fit in this machine's memory even with one thread."""
        needed, available = self.memory(1), memory_limit()
        if needed > available:
            raise OptionInputError(
                f"it needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB can be used here. "
                "Lower 'permutations' or 'max_rank', filter the genes, or run it with more memory.",
                "permutations",
                "max_rank",
            )

    def relabellings(self, start: int, stop: int) -> Relabellings:
        """Give the relabellings numbered `start` to `stop` − 1, as relabellings × the model's rows.

        Each is a permutation of the rows, a sign for each row, or the direction of a rotation.
        """
        if self._given is not None:
            return self._given[start:stop]
        if self.exhaustive:
            assert isinstance(self.prepared.resampling, FiniteResampling)
            return self.prepared.resampling.enumerated(start, stop)
        return self.prepared.resampling.drawn(self.options.seed, start, stop)

    @cached_property
    def screen(self) -> Screen:
        """The object that goes through all genes by fast arithmetic, and tests exactly only those that can matter."""
        return Screen(self.prepared.matrix, self.prepared.test)

    def stream(
        self, start: int, stop: int, threads: int, progress: Progress | None = None, left_out: Integers | None = None
    ) -> Iterator[Floats]:
        """Yield what is kept of relabellings `start` to `stop` − 1, in order, in batches of relabellings × `width`.

        `left_out` has the positions of genes to ignore, for step-down, which calibrates again without the genes that it
        has found. No focus pivot is then kept. `progress` is called with the size of each batch.
        """
        if left_out is None:
            screen, focus = self.screen, self.prepared.focus
        else:
            screen, focus = Screen(self.prepared.matrix, self.prepared.test, left_out), None
        if focus is not None:
            focus.warm()

        if start == 0 < stop and self.prepared.resampling.removes_effect:
            if progress is not None:
                progress(1)
            yield self._kept_of_observed(left_out)[None]
            start = 1

        # The batches are made equal, and as many for each thread, so that no thread is left waiting at the end.
        batches_per_thread = max(math.ceil((stop - start) / (self.workload.batch * threads)), 1)
        batch_size = max(math.ceil((stop - start) / (batches_per_thread * threads)), 1)

        def kept_of_batch(first: int) -> Floats:
            batch = screen.batch(self.relabellings(first, min(first + batch_size, stop)))
            kept = self.calibrator.keep(batch)
            if focus is None:
                return kept
            return np.column_stack([kept, focus.pivots(batch.grades())])

        for kept in in_order(kept_of_batch, range(start, stop, batch_size), threads):
            if progress is not None:
                progress(len(kept))
            yield kept

    def _kept_of_observed(self, left_out: Integers | None) -> Floats:
        """Give what `stream` keeps of relabelling 0, from the observed p-values and not from the matrix."""
        p = self.prepared.p
        genes = ascending(p)
        if left_out is not None:
            genes = genes[~np.isin(genes, left_out)]
        genes = genes[: self.calibrator.max_rank]
        kept = self.calibrator.keep_known(p[genes], genes)
        if left_out is not None or self.prepared.focus is None:
            return kept
        return np.append(kept, self.prepared.focus.pivots(grades_of(p[None])))

    # Afterwards

    def outcome(self, read: KeptReader, threads: int) -> Permuted:
        """Describe the finished pass, for the calibrator to gather.

        `read(first, last)` gives the kept numbers `first` to `last` − 1 of all relabellings, as numbers × relabellings.
        `threads` are used if the calibrator asks to permute again without some genes.
        """

        def pivots_without(left_out: Integers) -> Floats:
            batches = list(self.stream(0, self.count, threads, left_out=left_out))
            return np.concatenate(batches)[:, 0]

        # Covariates add relabellings but no evidence. The number of pivots then overstates what α is within reach.
        has_idle_relabellings = self.distinct > self.prepared.resampling.arrangements
        return Permuted(
            count=self.count,
            exhaustive=self.exhaustive,
            seed=self.seed,
            read=read,
            pivots_without=pivots_without,
            smallest_alpha=self._least_alpha_of_design if has_idle_relabellings else 0,
            focus=self.prepared.focus,
            rough=Rough(self.screen.rough.window, self.exact) if self.calibrator.is_rough else None,
        )

    def exact(self, numbers: Integers, genes: Integers) -> Floats:
        """Give the exact p-value of each gene in `genes`, under the relabelling at the same place in `numbers`."""
        test = self.prepared.test
        p = np.empty(len(genes))
        piece_size = max(_RELABELLED_MODEL_BYTES // test.columns.nbytes, 1)
        for first in range(0, self.count, piece_size):
            places = np.flatnonzero((numbers >= first) & (numbers < first + piece_size))
            if len(places):
                weights = self._relabelled_model(first, min(first + piece_size, self.count))
                p[places] = test.exact(self.prepared.matrix, weights, numbers[places] - first, genes[places])
        if self.prepared.resampling.removes_effect:
            is_observed = numbers == 0
            p[is_observed] = self.prepared.p[genes[is_observed]]
        return p

    def _relabelled_model(self, start: int, stop: int) -> Floats:
        """Give the model's columns under a range of relabellings, as relabellings × columns × rows.

        The last range is remembered by its `start`, since one range often covers all relabellings.
        """
        last_start, weights = self._last_piece  # Read once, since another thread may replace it.
        if last_start != start:
            weights = self.prepared.test.weights(self.relabellings(start, stop))
            self._last_piece = start, weights
        return weights


@contextmanager
def reporting(progress: bool | Progress | None, relabellings: int) -> Iterator[Progress | None]:
    """Yield the function to call with each number of finished relabellings, or None if `progress` is False or None.

    A function is yielded as it is. For True, the function moves a bar on standard error, whose total is `relabellings`.
    """
    if callable(progress):
        yield progress
    elif not progress:
        yield None
    else:
        import rich.console
        import rich.progress

        with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Permuting", total=relabellings)
            yield lambda done: bar.advance(task, done)
