"""The curves of Meinshausen (2006), which take their shape from the permuted p-values."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import allowed, categories
from marasca.threads import in_order

# The working memory, whatever the number of genes; more only where one rank's p-values on each thread exceed it.
BUDGET = 128 << 20

_MEASURED = "In simulations at alpha 0.05 it was 0.14 with 20 relabellings, and 0.046 with 100."

# From a range of ranks, counted from 0, to ranks × relabellings sorted p-values.
RankReader = Callable[[int, int], Floats]


def depths_of(by_rank: Floats) -> Integers:
    """For ranks × relabellings p-values, the last curve that each relabelling does not fall below."""
    depths = np.full(by_rank.shape[1], by_rank.shape[1])
    for values in by_rank:
        order = np.argsort(values)
        ascending = values[order]
        depths[order] = np.minimum(depths[order], categories(ascending, ascending) - 1)
    return depths


def curves(read: RankReader, ranks: int, relabellings: int, counts: Integers, threads: int) -> tuple[Floats, Integers]:
    """For each count, the highest curve that at most so many relabellings fall below; and the sorted depths.

    Curve l takes the l-th smallest value at each rank. Depths serve as pivots. Two passes over blocks of ranks find the
    depths, then the curves.
    """
    step = max(BUDGET // (48 * relabellings * threads), 1)
    blocks = [(first, min(first + step, ranks)) for first in range(0, ranks, step)]

    depths = np.sort(reduce(np.minimum, in_order(lambda block: depths_of(read(*block)), blocks, threads)))
    chosen = depths[counts]
    pieces = in_order(lambda block: np.sort(read(*block), axis=1)[:, chosen - 1], blocks, threads)
    return np.concatenate(list(pieces)).T, depths


def warnings(depths: Integers, alpha: float, exhaustive: bool) -> list[str]:
    """What too few relabellings do at a level.

    Strong signal makes the observed row the lowest at every rank, which lifts the curve by one place among the others.
    The null genes then cross it about as often as relabellings touch it, and not as often as they fall below it.
    """
    count, chosen = len(depths), depths[allowed(alpha, len(depths))]
    remedy = f"Use {'a lower `max_rank`' if exhaustive else 'more `permutations`'}, or a fixed template."
    opening = f"With {count:,} relabellings the meinshausen template"
    if chosen == depths[0]:
        cause = "too many of them are the most extreme at some rank"
        return [f"{opening} can certify nothing at alpha {alpha:g}: {cause}. {remedy}"]
    if (touching := np.mean(depths <= chosen)) > 1.2 * alpha:
        return [
            f"{opening} is coarse: {touching:.1%} of them reach its curve, so with strong signal the error rate may "
            f"approach that, and not alpha {alpha:g}. {_MEASURED} {remedy}"
        ]
    return []
