"""The plan of a contrast that is calibrated twice, as by `resampling: both`, and the joining of the two outcomes.

A *relabelling* is one permutation or set of signs. A `Plan` goes through those of one way of resampling, and keeps a
few numbers of each, such as its *pivot*. The calibration at α takes the (⌊αB⌋ + 1)-th smallest of B pivots, and a
smaller pivot gives smaller critical values. So the smaller of two sorted lists of pivots, rank by rank, gives the more
cautious of two calibrations at every α.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.methods.method import KeptReader, Permuted
from marasca.options import Options
from marasca.permuting.plan import Plan, Progress
from marasca.statistics.prepared import Prepared


def plan_for(prepared: Prepared, options: Options, given: Any = None) -> Plan:
    """Plan the relabellings of a prepared contrast. `given` is a user's array of them, or None."""
    if prepared.companion is None:
        return Plan(prepared, options, given)
    return DoublePlan(prepared, options, given)


class DoublePlan(Plan):
    """Two plans of one matrix, whose relabellings are numbered through, so that shards divide them as if they were one.

    Attributes:
        parts: The plan of the contrast's own way of resampling, and that of its companion. Both use the same seed.
    """

    def __init__(self, prepared: Prepared, options: Options, given: Any = None) -> None:
        super().__init__(prepared, options, given)
        assert prepared.companion is not None
        own = replace(prepared, companion=None)
        companion = replace(own, test=prepared.companion.test, resampling=prepared.companion.resampling)
        self.parts = (Plan(own, options), Plan(companion, options))

        self.count = sum(part.count for part in self.parts)
        self.exhaustive = all(part.exhaustive for part in self.parts)
        self.seed = None if self.exhaustive else options.seed
        self.workload = replace(self.workload, count=self.count)

    def _parts_with_starts(self) -> Iterator[tuple[Plan, int]]:
        """Yield each part with the number that its first relabelling has in this plan."""
        start = 0
        for part in self.parts:
            yield part, start
            start += part.count

    def require_reach(self) -> None:
        """Refuse an α that either part cannot reach."""
        for part in self.parts:
            part.require_reach()

    def stream(
        self, start: int, stop: int, threads: int, progress: Progress | None = None, left_out: Integers | None = None
    ) -> Iterator[Floats]:
        """Yield what is kept of relabellings `start` to `stop` − 1, each from the part that it belongs to."""
        for part, offset in self._parts_with_starts():
            own_start, own_stop = max(start - offset, 0), min(stop - offset, part.count)
            if own_start < own_stop:
                yield from part.stream(own_start, own_stop, threads, progress, left_out)

    def outcome(self, read: KeptReader, threads: int) -> Permuted:
        """Describe the finished passes as one, whose pivots are sorted and the smaller of the two at every rank."""
        outcomes = tuple(
            part.outcome(_columns_of(read, start, start + part.count), threads)
            for part, start in self._parts_with_starts()
        )
        # The longer list of pivots would suggest an α that the shorter does not reach.
        smallest_alpha = max(max(outcome.smallest_alpha, 1 / outcome.count) for outcome in outcomes)
        return Permuted(
            count=max(outcome.count for outcome in outcomes),
            exhaustive=self.exhaustive,
            seed=self.seed,
            read=lambda first, last: smaller_at_every_rank(*(outcome.read(first, last) for outcome in outcomes)),
            pivots_without=lambda genes: smaller_at_every_rank(
                *(outcome.pivots_without(genes) for outcome in outcomes)
            ),
            smallest_alpha=smallest_alpha,
            focus=self.prepared.focus,
            parts=outcomes,
        )


def _columns_of(read: KeptReader, start: int, stop: int) -> KeptReader:
    """Make a reader of the numbers that were kept of relabellings `start` to `stop` − 1 alone."""
    return lambda first, last: read(first, last)[:, start:stop]


def smaller_at_every_rank(one: Floats, other: Floats) -> Floats:
    """Sort two arrays of pivots along their last axis, and give the smaller at every rank of the longer one.

    Their lengths differ where a design has fewer relabellings of one kind than were asked for. Rank j of B then meets
    the shorter list's pivot for α = j / B, which is never above its pivot for any other α that rank j serves.

    >>> smaller_at_every_rank(np.array([4.0, 1, 3, 9]), np.array([5.0, 2])).tolist()
    [1.0, 2.0, 4.0, 5.0]
    """
    shorter, longer = sorted((np.sort(one), np.sort(other)), key=lambda pivots: pivots.shape[-1])
    ranks = np.arange(longer.shape[-1])
    return np.minimum(longer, shorter[..., ranks * shorter.shape[-1] // longer.shape[-1]])
