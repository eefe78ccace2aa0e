"""Screening: finding, by counting the genes in each bin, the few whose exact p-values matter to a relabelling.

A *relabelling* is one permutation of the samples or one set of signs, and gives every gene a p-value.

A *bin* is a narrow range of p-values, and `gene_bins` is relabellings × genes of their numbers. A gene in bin j has
lower[j] ≤ p ≤ upper[j], and both limits fall as j rises. So the i-th highest bin among the genes encloses p_(i), the
i-th smallest p-value, in the same way. The limits allow for rounding, so those of neighbouring bins overlap:
`overlaps[j]` is the first bin, and one past the last, whose limits meet those of j. Genes whose number is one past the
last bin are left out.

A *run* is a range of consecutive bins whose genes must be tested exactly. `runs` is relabellings × runs × the four
fields below. Each relabelling's runs go from the highest bins down, and an unused one is all zeros.

A relabelling's *pivot* is the minimum of p_(i) / shape_i over the ranks i, for a `shape` that never falls. It is the
largest λ at which no p-value is below its critical value λ·shape_i.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

# The fields of a run: its first bin, one past its last, the number of genes in higher bins, and the number in it.
FIRST_BIN, END_BIN, GENES_ABOVE, GENES_INSIDE = 0, 1, 2, 3
RUN_FIELDS = 4

_GROUP = 32  # Bins that are first judged together. It must divide their number.
_MOST_RUNS = 16  # For one relabelling. If it needs more, its last run is widened, which only costs exact tests.
_BLOCK = 64  # Genes that `collect` looks through at once, with one bit of a uint64 for each.


@kernel
def runs_near_pivot(
    gene_bins: Integers, lower: Floats, upper: Floats, overlaps: Integers, inverse_shape: Floats, tally: Integers
) -> Integers:
    """Give the `runs` that cover each bin that may hold a relabelling's pivot, and all bins that overlap those bins.

    The last gene of a bin has a known rank, so its ratio p_(i) / shape_i lies between a floor and a ceiling. A bin may
    hold the pivot only if its floor is at most the lowest ceiling.

    Args:
        inverse_shape: 1 / shape_i for the ranks i = 0…genes. It is infinite for i = 0.
        tally: Room for a count of each bin, and one more for the genes that are left out. It is overwritten.
    """
    groups = lower.size // _GROUP
    runs = np.zeros((gene_bins.shape[0], _MOST_RUNS, RUN_FIELDS), np.int64)
    from_group = np.zeros(groups + 1, np.int64)
    floors = np.empty(groups)
    for row in range(gene_bins.shape[0]):
        _count(gene_bins[row], tally, from_group)

        # Judge whole groups first. An empty one gets the floor NaN, which fails every comparison.
        ceiling = np.inf
        for group in range(groups):
            factor = inverse_shape[from_group[group]]
            has_genes = from_group[group] > from_group[group + 1]
            floors[group] = lower[(group + 1) * _GROUP - 1] * factor if has_genes else np.nan
            if upper[group * _GROUP] * factor < ceiling:
                ceiling = upper[group * _GROUP] * factor

        # Go twice through the bins of the groups that remain: to lower the ceiling, then to collect the runs.
        found = runs[row]
        used = 0
        for collecting in range(2):
            for group in range(groups - 1, -1, -1):
                if not floors[group] <= ceiling:
                    continue
                rank = from_group[group + 1]
                for bin_number in range((group + 1) * _GROUP - 1, group * _GROUP - 1, -1):
                    rank += np.int64(tally[bin_number])
                    if not collecting:
                        if upper[bin_number] * inverse_shape[rank] < ceiling:
                            ceiling = upper[bin_number] * inverse_shape[rank]
                    elif lower[bin_number] * inverse_shape[rank] <= ceiling and tally[bin_number] > 0:
                        # Start a run if these bins lie clear of the last one. Otherwise extend that one downward.
                        if used == 0 or (used < _MOST_RUNS and overlaps[bin_number, 1] < found[used - 1, FIRST_BIN]):
                            found[used, END_BIN] = overlaps[bin_number, 1]
                            used += 1
                        found[used - 1, FIRST_BIN] = overlaps[bin_number, 0]

        for run in range(used):
            found[run, GENES_ABOVE] = _genes_from(found[run, END_BIN], tally, from_group)
            found[run, GENES_INSIDE] = _genes_from(found[run, FIRST_BIN], tally, from_group) - found[run, GENES_ABOVE]
    return runs


@kernel
def runs_of_smallest(gene_bins: Integers, overlaps: Integers, ranks: int) -> Integers:
    """Give `runs` with one run for each relabelling, which covers its `ranks` smallest p-values.

    At least `ranks` genes must be in a bin, and not left out.
    """
    bin_count = overlaps.shape[0]
    runs = np.zeros((gene_bins.shape[0], 1, RUN_FIELDS), np.int64)
    tally = np.empty(bin_count + 1, np.int32)
    from_group = np.zeros(bin_count // _GROUP + 1, np.int64)
    for row in range(gene_bins.shape[0]):
        _count(gene_bins[row], tally, from_group)
        bin_number = bin_count
        rank = 0
        while rank < ranks:
            bin_number -= 1
            rank += int(tally[bin_number])
        runs[row, 0, FIRST_BIN], runs[row, 0, END_BIN] = overlaps[bin_number, 0], bin_count
        runs[row, 0, GENES_INSIDE] = _genes_from(overlaps[bin_number, 0], tally, from_group)
    return runs


@kernel
def collect(gene_bins: Integers, runs: Integers, total: int) -> Integers:
    """List the genes in the runs, as columns of `gene_bins`: by relabelling, then by run, and ascending within a run.

    `total` must be the sum of `GENES_INSIDE` over all runs.
    """
    genes = np.empty(total, np.int64)
    next_place = np.empty(runs.shape[1], np.int64)  # In `genes`, for each run of the present relabelling.
    filled = 0
    for row in range(gene_bins.shape[0]):
        found = runs[row]
        used = 0
        while used < len(found) and found[used, END_BIN] > 0:
            next_place[used] = filled
            filled += found[used, GENES_INSIDE]
            used += 1
        if used == 0:
            continue
        # The range of bins that spans all runs. A lower bin less `lowest` wraps around, so one comparison tests it.
        lowest = np.uint16(found[used - 1, FIRST_BIN])
        width = np.uint16(found[0, END_BIN] - found[used - 1, FIRST_BIN])
        for start in range(0, gene_bins.shape[1], _BLOCK):
            block = gene_bins[row, start : start + _BLOCK]
            hits = np.uint64(0)  # A bit for each gene that may be in a run.
            if block.size == _BLOCK:  # A fixed length lets this loop vectorise.
                for place in range(_BLOCK):
                    hits |= np.uint64(np.uint16(block[place] - lowest) < width) << np.uint64(place)
            else:
                hits = (np.uint64(1) << np.uint64(block.size)) - np.uint64(1)
            while hits:
                place = _trailing_zeros(hits)
                hits &= hits - np.uint64(1)  # Clears that bit.
                for run in range(used):
                    if found[run, FIRST_BIN] <= block[place] < found[run, END_BIN]:
                        genes[next_place[run]] = start + place
                        next_place[run] += 1
    return genes


@kernel
def pivots(p: Floats, order: Integers, run_of: Integers, runs: Integers, upper: Floats, shape: Floats) -> Floats:
    """Compute each relabelling's pivot from the exact p-values of the genes in its runs.

    A gene's rank is taken as its place in its run, after all genes above the run. That is the true rank of a value in
    a bin that may hold the minimum. Any other value is skipped unless those genes surely come before it, so its rank
    can only be too low, and its ratio too high, which leaves the minimum alone.

    Args:
        p: The exact p-value of each gene that `collect` listed.
        order: The indices that sort `p` in ascending order.
        run_of: The run of each p-value, numbered through all relabellings, unused runs included.
        shape: shape_1…shape_m, for m genes.
    """
    out = np.full(runs.shape[0], np.inf)
    all_runs = runs.reshape(-1, RUN_FIELDS)
    seen = np.zeros(len(all_runs), np.int64)
    for entry in order:
        run, value = run_of[entry], p[entry]
        row = run // runs.shape[1]
        end_bin = all_runs[run, END_BIN]
        rank = all_runs[run, GENES_ABOVE] + seen[run]  # Counted from 0.
        seen[run] += 1
        if shape[rank] > 0:
            follows_genes_above = end_bin == upper.size or value >= upper[end_bin]
            if follows_genes_above and value / shape[rank] < out[row]:
                out[row] = value / shape[rank]
    return out


@kernel
def enclosed(
    gene_bins: Integers, rows: Integers, genes: Integers, p: Floats, lower: Floats, upper: Floats, slack: float
) -> bool:
    """Tell whether each `p[i]` lies in the bin of `genes[i]` under relabelling `rows[i]`, to a relative `slack`."""
    holds = True
    for pair in range(p.size):
        bin_number = gene_bins[rows[pair], genes[pair]]
        holds &= (lower[bin_number] * (1 - slack) <= p[pair]) & (p[pair] <= upper[bin_number] * (1 + slack))
    return holds


@kernel
def _count(bins_of_row: Integers, tally: Integers, from_group: Integers) -> None:
    """Count one relabelling's genes: in `tally` by bin, and in `from_group[g]` those in group g and all higher ones.

    A *group* is `_GROUP` consecutive bins. The last entry of `from_group` must be 0.
    """
    for bin_number in range(tally.size):
        tally[bin_number] = 0
    for gene in range(bins_of_row.size):
        tally[bins_of_row[gene]] += 1
    for group in range(from_group.size - 2, -1, -1):
        counts = tally[group * _GROUP :]
        total = np.int32(0)
        for place in range(_GROUP):
            total = np.int32(total + counts[place])
        from_group[group] = from_group[group + 1] + total


@inlined
def _genes_from(bin_number: int, tally: Integers, from_group: Integers) -> int:
    """Count the genes in this bin and all higher ones, from the results of `_count`."""
    total = from_group[bin_number // _GROUP]
    for lower_bin in range(bin_number - bin_number % _GROUP, bin_number):
        total -= np.int64(tally[lower_bin])
    return total


def _define_trailing_zeros(typing_context: Any, bits: Any) -> Any:
    """Tell numba how to count the zeros below the lowest set bit of a uint64, with LLVM's instruction for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_undefined_for_zero = ir.Constant(ir.IntType(1), False)
        return builder.cttz(arguments[0], is_undefined_for_zero)

    return types.uint64(types.uint64), generate


_trailing_zeros = intrinsic(_define_trailing_zeros)
