"""Find, by counting keys, the few genes whose exact p-values matter to a relabelling.

A gene with key j has lower[j] ≤ p ≤ upper[j], and both limits fall as j rises. So the gene with the i-th largest key
encloses p_(i) in the same way. Genes with the key `bins` are left out. `overlaps[j]` is the range of keys whose
limits meet those of j.

The answer for each relabelling is a few runs of keys, from the top down. A run is (first key, end key, genes above it,
genes in it), and an unused one is all zeros.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

GROUP = 32  # Bins that are first judged together. It must divide their number.
_RUNS = 16
_BLOCK = 64


def _define_trailing_zeros(typing_context: Any, bits: Any) -> Any:
    """Tell numba how to count the zeros below the lowest set bit of a uint64, with LLVM's instruction for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_undefined_for_zero = ir.Constant(ir.IntType(1), False)
        return builder.cttz(arguments[0], is_undefined_for_zero)

    return types.uint64(types.uint64), generate


_trailing_zeros = intrinsic(_define_trailing_zeros)


@kernel
def _count(keys: Integers, tally: Integers, above: Integers) -> None:
    """Tally one row. `above[g]` becomes the number of genes in group g and all higher ones."""
    for key in range(tally.size):
        tally[key] = 0
    for gene in range(keys.size):
        tally[keys[gene]] += 1
    for group in range(above.size - 2, -1, -1):
        these, total = tally[group * GROUP :], np.int32(0)
        for key in range(GROUP):
            total = np.int32(total + these[key])
        above[group] = above[group + 1] + total


@inlined
def _from_key(key: int, tally: Integers, above: Integers) -> int:
    """The number of genes with this key or a higher one."""
    total = above[key // GROUP]
    for lower in range(key - key % GROUP, key):
        total -= np.int64(tally[lower])
    return total


@kernel
def near_pivot(
    keys: Integers, lower: Floats, upper: Floats, overlaps: Integers, per_shape: Floats, tally: Integers
) -> Integers:
    """The runs that cover each bin that may hold the minimum of p_(i) / shape_i, and all that overlap it.

    `per_shape[i]` is 1 / shape_i, and is infinite for i = 0. `tally` is room for a count of each key.
    """
    groups = lower.size // GROUP
    runs = np.zeros((keys.shape[0], _RUNS, 4), np.int64)
    above = np.zeros(groups + 1, np.int64)
    floors = np.empty(groups)
    for row in range(keys.shape[0]):
        _count(keys[row], tally, above)
        ceiling = np.inf
        for group in range(groups):
            factor = per_shape[above[group]]
            floors[group] = lower[(group + 1) * GROUP - 1] * factor if above[group] > above[group + 1] else np.nan
            if upper[group * GROUP] * factor < ceiling:
                ceiling = upper[group * GROUP] * factor
        found, used = runs[row], 0
        for marking in range(2):  # The first round only lowers the ceiling.
            for group in range(groups - 1, -1, -1):
                if not floors[group] <= ceiling:
                    continue
                rank = above[group + 1]
                for key in range((group + 1) * GROUP - 1, group * GROUP - 1, -1):
                    rank += np.int64(tally[key])
                    if not marking:
                        if upper[key] * per_shape[rank] < ceiling:
                            ceiling = upper[key] * per_shape[rank]
                    elif lower[key] * per_shape[rank] <= ceiling and tally[key] > 0:
                        if used == 0 or (used < _RUNS and overlaps[key, 1] < found[used - 1, 0]):
                            found[used, 1] = overlaps[key, 1]
                            used += 1
                        found[used - 1, 0] = overlaps[key, 0]
        for run in range(used):
            found[run, 2] = _from_key(found[run, 1], tally, above)
            found[run, 3] = _from_key(found[run, 0], tally, above) - found[run, 2]
    return runs


@kernel
def leading(keys: Integers, overlaps: Integers, ranks: int) -> Integers:
    """The one run that covers the `ranks` smallest p-values."""
    bins = overlaps.shape[0]
    runs = np.zeros((keys.shape[0], 1, 4), np.int64)
    tally, above = np.empty(bins + 1, np.int32), np.zeros(bins // GROUP + 1, np.int64)
    for row in range(keys.shape[0]):
        _count(keys[row], tally, above)
        key, rank = bins, 0
        while rank < ranks:
            key -= 1
            rank += int(tally[key])
        runs[row, 0, 0], runs[row, 0, 1] = overlaps[key, 0], bins
        runs[row, 0, 3] = _from_key(overlaps[key, 0], tally, above)
    return runs


@kernel
def collect(keys: Integers, runs: Integers, total: int) -> Integers:
    """The gene of each of the `total` entries in the runs, run by run."""
    genes, places, filled = np.empty(total, np.int64), np.empty(runs.shape[1], np.int64), 0
    for row in range(keys.shape[0]):
        found, used = runs[row], 0
        while used < len(found) and found[used, 1] > 0:
            places[used] = filled
            filled += found[used, 3]
            used += 1
        if used == 0:
            continue
        first, width = np.uint16(found[used - 1, 0]), np.uint16(found[0, 1] - found[used - 1, 0])
        for start in range(0, keys.shape[1], _BLOCK):
            block, hits = keys[row, start : start + _BLOCK], np.uint64(0)
            if block.size == _BLOCK:  # A fixed length lets this loop vectorise.
                for place in range(_BLOCK):
                    hits |= np.uint64(np.uint16(block[place] - first) < width) << np.uint64(place)
            else:
                hits = (np.uint64(1) << np.uint64(block.size)) - np.uint64(1)
            while hits:
                place = _trailing_zeros(hits)
                hits &= hits - np.uint64(1)
                for run in range(used):
                    if found[run, 0] <= block[place] < found[run, 1]:
                        genes[places[run]] = start + place
                        places[run] += 1
    return genes


@kernel
def pivots(p: Floats, order: Integers, run_of: Integers, runs: Integers, upper: Floats, shape: Floats) -> Floats:
    """min p_(i) / shape_i for each relabelling, from the p-values in its runs, which `order` sorts.

    A gene's rank is taken as its place in its run, after all genes above the run. That is the true rank of a value in
    a bin that may hold the minimum. Any other value is skipped unless those genes surely come before it, so its rank
    can only be too low, and its ratio too high, which leaves the minimum alone.
    """
    out, flat = np.full(runs.shape[0], np.inf), runs.reshape(-1, 4)
    seen = np.zeros(len(flat), np.int64)
    for entry in order:
        run, value = run_of[entry], p[entry]
        row, end, rank = run // runs.shape[1], flat[run, 1], flat[run, 2] + seen[run]
        seen[run] += 1
        if shape[rank] > 0 and (end == upper.size or value >= upper[end]) and value / shape[rank] < out[row]:
            out[row] = value / shape[rank]
    return out


@kernel
def enclosed(
    keys: Integers, rows: Integers, genes: Integers, p: Floats, lower: Floats, upper: Floats, slack: float
) -> bool:
    holds = True
    for pair in range(p.size):
        key = keys[rows[pair], genes[pair]]
        holds &= (lower[key] * (1 - slack) <= p[pair]) & (p[pair] <= upper[key] * (1 + slack))
    return holds
