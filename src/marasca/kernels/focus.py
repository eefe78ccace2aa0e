"""Counting the genes of focus sets, which are gene sets named beforehand, that pass each p-value threshold.

The thresholds are numbered from the most lenient. A gene's *grade* is the number of them that its p-value is below, so
it passes threshold t if its grade exceeds t. A set's *tail* says how unusual its count of passing genes is. It falls as
the count rises, and depends on the set only through its size. `marasca.bounds.genesets.family` defines both.

A *selection* is any list of genes, such as one that a user wants bounded. Only its genes are counted in each focus set.
A *relabelling* is one permutation of the samples or one set of signs, and gives every gene a p-value.

Arguments that the kernels share:

    genes, grades   the genes of several selections, end to end, and the grade of each entry
    sizes           how many entries each selection has
    starts, owners  `owners[starts[g]:starts[g + 1]]` are the focus sets that hold gene g
    allowances      sets × thresholds: the most null genes of the set that may pass the threshold

Several loops append without a branch: they always write at the end of a list, and move the end on only if the entry is
wanted. Such a list has one place to spare. Unsigned indices save numba its check for negative ones.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel

# The length of `THRESHOLDS` in `marasca.bounds.genesets.family`.
_THRESHOLD_COUNT = 11

# A selection of more genes than this touches most sets, and it is quicker to list all than to track which.
_MANY_GENES = 1000

# An upper limit on a tail is raised by this factor, so that rounding cannot rule out the smallest tail.
_TAIL_MARGIN = 1 + 1e-9


@kernel
def look_up(grade_of_bin: Integers, gene_bins: Integers) -> Integers:
    """Turn relabellings × genes of bin numbers into grades, as `grade_of_bin[gene_bins]` would.

    A *bin* is a numbered, narrow range of p-values.
    """
    out = np.empty(gene_bins.shape, np.uint8)
    for row in range(gene_bins.shape[0]):
        for gene in range(gene_bins.shape[1]):
            out[row, gene] = grade_of_bin[gene_bins[row, gene]]
    return out


@kernel
def passing(grades: Integers) -> tuple[Integers, Integers, Integers]:
    """Select, from each row of relabellings × genes, the genes that pass any threshold.

    Returns:
        The `genes`, `grades` and `sizes` of one selection for each relabelling.
    """
    total = 0
    for row in range(grades.shape[0]):
        for gene in range(grades.shape[1]):
            total += grades[row, gene] > 0
    genes = np.empty(total + 1, np.uint32)
    their_grades = np.empty(total + 1, np.uint8)
    sizes = np.empty(len(grades), np.int64)
    used = np.uintp(0)
    for row in range(grades.shape[0]):
        before = used
        for gene in range(grades.shape[1]):  # Without a branch, which would be guessed wrong for a quarter of them.
            genes[used], their_grades[used] = gene, grades[row, gene]
            used += np.uintp(grades[row, gene] > 0)
        sizes[row] = used - before
    return genes[:total], their_grades[:total], sizes


@kernel
def smallest_tail_candidates(
    genes: Integers,
    grades: Integers,
    sizes: Integers,
    spared: Integers,
    starts: Integers,
    owners: Integers,
    size_classes: Integers,
    tabled_tails: Floats,
    enclosing: Integers,
) -> Integers:
    """Find the few counts of passing genes that may give each selection its smallest tail, over sets and thresholds.

    Tails are slow to compute. Those at a few tabled counts enclose the others, and rule most of them out. The focus
    sets of one size form a *size class*, and share their tails.

    Args:
        spared: For each selection, the number that is taken off each of its counts. It is d − 1 when the question is
            whether the selection has d true discoveries, and 0 for a relabelling.
        size_classes: For each set, the place of its size among the distinct sizes.
        tabled_tails: The tails, as size classes × thresholds × tabled counts.
        enclosing: `enclosing[c]` are the places of the nearest tabled counts at or below c, and at or above it.

    Returns:
        Rows of (selection, size class, threshold, count), where `spared` is already off the count. A selection that has
        no count above zero gets no row.
    """
    class_count = len(tabled_tails)
    tally = np.zeros((size_classes.size, _THRESHOLD_COUNT + 1), np.int32)
    touched = np.empty(size_classes.size + 1, np.uint32)
    candidates = np.empty((class_count * _THRESHOLD_COUNT, 3), np.int64)
    floors = np.empty(class_count * _THRESHOLD_COUNT)  # A lower limit on each candidate's tail.
    # The most genes of at least each grade in any set of a class. Column 0 says whether the class is in `seen`.
    most = np.zeros((class_count, _THRESHOLD_COUNT + 1), np.int32)
    seen = np.empty(class_count + 1, np.uint32)
    out = np.empty((sizes.size, 4), np.int64)
    filled = 0
    end = 0
    for selection in range(sizes.size):
        start = end
        end += sizes[selection]

        # Of the sets of one size, only the highest count matters. The tally is cleared as it is read.
        seen_count = 0
        touched_count = _tally(genes[start:end], grades[start:end], starts, owners, tally, touched)
        for place in range(touched_count):
            owner = touched[place]
            size_class = np.uintp(size_classes[owner])
            seen[seen_count] = size_class
            seen_count += most[size_class, 0] == 0
            most[size_class, 0] = 1
            tally[owner, 0] = 0
            passed = np.int32(0)
            for grade in range(_THRESHOLD_COUNT, 0, -1):
                passed = np.int32(passed + tally[owner, grade])
                most[size_class, grade] = max(most[size_class, grade], passed)
                tally[owner, grade] = 0

        # List the counts whose tails may be below the ceiling, which is an upper limit on the smallest tail.
        ceiling = np.inf
        used = 0
        for place in range(seen_count):
            size_class = np.uintp(seen[place])
            most[size_class, 0] = 0
            count = 0
            for threshold in range(_THRESHOLD_COUNT - 1, -1, -1):
                stricter_count = count
                count = most[size_class, threshold + 1] - spared[selection]
                most[size_class, threshold + 1] = 0
                if count <= max(stricter_count, 0):  # The same count has a smaller tail at the stricter threshold.
                    continue
                floor = tabled_tails[size_class, threshold, enclosing[count, 1]]
                if floor <= ceiling:
                    ceiling = min(ceiling, tabled_tails[size_class, threshold, enclosing[count, 0]] * _TAIL_MARGIN)
                    candidates[used, 0], candidates[used, 1], candidates[used, 2] = size_class, threshold, count
                    floors[used] = floor
                    used += 1

        # Keep those that the final ceiling does not rule out.
        if filled + used > len(out):
            out = np.concatenate((out, np.empty((filled + used, 4), np.int64)))
        for place in range(used):
            if floors[place] <= ceiling:
                out[filled, 0] = selection
                for column in range(3):
                    out[filled, column + 1] = candidates[place, column]
                filled += 1
    return out[:filled]


@kernel
def excesses(
    genes: Integers, grades: Integers, sizes: Integers, starts: Integers, owners: Integers, allowances: Integers
) -> Integers:
    """Give a lower confidence bound on the number of truly differential genes in each selection.

    It is the most, over sets and thresholds, by which the selection's passing genes in a set exceed the allowance, and
    is at least 0.
    """
    tally = np.zeros((len(allowances), _THRESHOLD_COUNT + 1), np.int32)
    touched = np.empty(len(allowances) + 1, np.uint32)
    out = np.zeros(sizes.size, np.int64)
    end = 0
    for selection in range(sizes.size):
        start = end
        end += sizes[selection]
        largest = 0
        touched_count = _tally(genes[start:end], grades[start:end], starts, owners, tally, touched)
        for place in range(touched_count):
            owner = touched[place]
            tally[owner, 0] = 0
            count = 0
            for threshold in range(_THRESHOLD_COUNT - 1, -1, -1):
                count += tally[owner, threshold + 1]
                tally[owner, threshold + 1] = 0
                largest = max(largest, count - allowances[owner, threshold])
        out[selection] = largest
    return out


@kernel
def running_excess(
    genes: Integers, grades: Integers, starts: Integers, owners: Integers, allowances: Integers
) -> Integers:
    """Compute the bound of `excesses` for every prefix of one list of distinct genes. Entry n − 1 is for n genes."""
    unspent = allowances.copy()
    out = np.empty(genes.size, np.int64)
    largest = 0
    for place in range(genes.size):
        for entry in range(starts[genes[place]], starts[genes[place] + 1]):
            for threshold in range(grades[place]):
                unspent[owners[entry], threshold] -= 1
                largest = max(largest, -unspent[owners[entry], threshold])
        out[place] = largest
    return out


@kernel
def _tally(
    genes: Integers, grades: Integers, starts: Integers, owners: Integers, tally: Integers, touched: Integers
) -> int:
    """Count one selection's genes in `tally[set, grade]`, list the sets that they touch, and say how many those are.

    The sets are written at the start of `touched`. For more than `_MANY_GENES` genes, every set is listed. The tally
    must be all zeros, so the caller clears the rows in `touched` after use. Its column 0 is no count: it says whether
    the set has been listed.
    """
    used = np.uintp(0)
    if genes.size > _MANY_GENES:
        for place in range(genes.size):
            gene, grade = np.uintp(genes[place]), grades[place]
            for entry in range(starts[gene], starts[gene + np.uintp(1)]):
                tally[owners[entry], grade] += 1
        for owner in range(len(tally)):
            touched[owner] = owner
        return len(tally)
    for place in range(genes.size):
        gene, grade = np.uintp(genes[place]), grades[place]
        end = starts[gene + np.uintp(1)] if grade else starts[gene]  # A gene of grade 0 touches no set.
        for entry in range(starts[gene], end):
            owner = owners[entry]
            touched[used] = owner
            used += np.uintp(tally[owner, 0] == 0)
            tally[owner, 0] = 1
            tally[owner, grade] += 1
    return int(np.intp(used))
