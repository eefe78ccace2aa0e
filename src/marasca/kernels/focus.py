"""Counting the genes of focus sets that pass each threshold.

A gene's grade is the number of thresholds that its p-value is below. `owners[starts[g]:starts[g + 1]]` are the focus
sets that hold gene g. `limits[kind, t, j]` is the tail of a set of that kind (its size) at threshold t, for the j-th of
some counts, and `places[c]` are the two of these that enclose the count c.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel

THRESHOLDS = 11


@kernel
def look_up(table: Integers, keys: Integers) -> Integers:
    out = np.empty(keys.shape, np.uint8)
    for row in range(keys.shape[0]):
        for gene in range(keys.shape[1]):
            out[row, gene] = table[keys[row, gene]]
    return out


@kernel
def passing(grades: Integers) -> tuple[Integers, Integers, Integers]:
    """From relabellings × genes, each relabelling's genes with a grade, their grades, and how many they are."""
    total = 0
    for row in range(grades.shape[0]):
        for gene in range(grades.shape[1]):
            total += grades[row, gene] > 0
    genes, found, sizes = np.empty(total + 1, np.uint32), np.empty(total + 1, np.uint8), np.empty(len(grades), np.int64)
    used = np.uintp(0)
    for row in range(grades.shape[0]):
        before = used
        for gene in range(grades.shape[1]):  # Without a branch, which would be guessed wrong for a quarter of them.
            genes[used], found[used] = gene, grades[row, gene]
            used += np.uintp(grades[row, gene] > 0)
        sizes[row] = used - before
    return genes[:total], found[:total], sizes


@kernel
def _tally(
    genes: Integers, grades: Integers, starts: Integers, owners: Integers, tally: Integers, touched: Integers
) -> int:
    """Add genes to `tally[set, grade]`, and list and count the sets that they touch. The caller clears these rows."""
    used = np.uintp(0)
    if genes.size > 1000:  # These touch most sets, and it is quicker to list all.
        for place in range(genes.size):
            gene, grade = np.uintp(genes[place]), grades[place]
            for entry in range(starts[gene], starts[gene + np.uintp(1)]):
                tally[owners[entry], grade] += 1
        for owner in range(len(tally)):
            touched[owner] = owner
        return len(tally)
    for place in range(genes.size):
        gene, grade = np.uintp(genes[place]), grades[place]
        for entry in range(starts[gene], starts[gene + np.uintp(1)] if grade else starts[gene]):
            owner = owners[entry]
            touched[used] = owner
            used += np.uintp(tally[owner, 0] == 0)
            tally[owner, 0] = 1
            tally[owner, grade] += 1
    return int(np.intp(used))


@kernel
def least_tails(
    genes: Integers,
    grades: Integers,
    sizes: Integers,
    spared: Integers,
    starts: Integers,
    owners: Integers,
    kinds: Integers,
    limits: Floats,
    places: Integers,
) -> Integers:
    """Rows of (selection, kind, threshold, count) among which is each selection's smallest tail.

    The selections' genes lie end to end. Each count is lowered by the selection's `spared`.
    """
    tally, touched = np.zeros((kinds.size, THRESHOLDS + 1), np.int32), np.empty(kinds.size + 1, np.uint32)
    near, floors = np.empty((len(limits) * THRESHOLDS, 3), np.int64), np.empty(len(limits) * THRESHOLDS)
    most, seen = np.zeros((len(limits), THRESHOLDS + 1), np.int32), np.empty(len(limits) + 1, np.uint32)
    out, filled, end = np.empty((sizes.size, 4), np.int64), 0, 0
    for selection in range(sizes.size):
        start, ceiling, used = end, np.inf, 0
        end += sizes[selection]
        kinds_seen = 0
        for place in range(_tally(genes[start:end], grades[start:end], starts, owners, tally, touched)):
            owner = touched[place]  # Of the sets of one size, only the highest count matters.
            kind, passed = np.uintp(kinds[owner]), np.int32(0)
            seen[kinds_seen] = kind
            kinds_seen += most[kind, 0] == 0
            most[kind, 0], tally[owner, 0] = 1, 0
            for grade in range(THRESHOLDS, 0, -1):
                passed = np.int32(passed + tally[owner, grade])
                most[kind, grade], tally[owner, grade] = max(most[kind, grade], passed), 0
        for place in range(kinds_seen):
            kind, count = np.uintp(seen[place]), 0
            most[kind, 0] = 0
            for threshold in range(THRESHOLDS - 1, -1, -1):
                stricter, count = count, most[kind, threshold + 1] - spared[selection]
                most[kind, threshold + 1] = 0
                if count <= max(stricter, 0):  # The same count has a smaller tail at the stricter threshold.
                    continue
                floor = limits[kind, threshold, places[count, 1]]
                if floor <= ceiling:
                    ceiling = min(ceiling, limits[kind, threshold, places[count, 0]] * (1 + 1e-9))
                    near[used, 0], near[used, 1], near[used, 2], floors[used] = kind, threshold, count, floor
                    used += 1
        if filled + used > len(out):
            out = np.concatenate((out, np.empty((filled + used, 4), np.int64)))
        for place in range(used):
            if floors[place] <= ceiling:
                out[filled, 0] = selection
                for column in range(3):
                    out[filled, column + 1] = near[place, column]
                filled += 1
    return out[:filled]


@kernel
def excesses(
    genes: Integers, grades: Integers, sizes: Integers, starts: Integers, owners: Integers, allowances: Integers
) -> Integers:
    """For each selection, the most by which its passing genes in a set exceed `allowances[set, threshold]`."""
    tally, touched = np.zeros((len(allowances), THRESHOLDS + 1), np.int32), np.empty(len(allowances) + 1, np.uint32)
    out, end = np.zeros(sizes.size, np.int64), 0
    for selection in range(sizes.size):
        start, best = end, 0
        end += sizes[selection]
        for place in range(_tally(genes[start:end], grades[start:end], starts, owners, tally, touched)):
            owner = touched[place]
            count, tally[owner, 0] = 0, 0
            for threshold in range(THRESHOLDS - 1, -1, -1):
                count += tally[owner, threshold + 1]
                tally[owner, threshold + 1] = 0
                best = max(best, count - allowances[owner, threshold])
        out[selection] = best
    return out


@kernel
def running_excess(
    genes: Integers, grades: Integers, starts: Integers, owners: Integers, allowances: Integers
) -> Integers:
    """The same for every prefix of distinct genes."""
    left, out, best = allowances.copy(), np.empty(genes.size, np.int64), 0
    for place in range(genes.size):
        for entry in range(starts[genes[place]], starts[genes[place] + 1]):
            for threshold in range(grades[place]):
                left[owners[entry], threshold] -= 1
                best = max(best, -left[owners[entry], threshold])
        out[place] = best
    return out
