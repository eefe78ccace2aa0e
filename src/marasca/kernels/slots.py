"""The lower bound on the genes for which several claims all hold, by a maximum matching of genes to slots.

Each claim is a *part*, with critical values of its own. A gene's *category* in a part is the first rank, counted from
1, whose critical value its p-value there is below. A gene may take one *slot*, in any one part: one of those numbered
from 1 to its category less 1. With the stated confidence the false discoveries can all be given slots. So the genes
that a maximum matching leaves over are a lower bound on the true ones. By Hall's theorem their number is

    max over u_1 … u_K of #{genes whose category in every part k is at most u_k} − Σ (u_k − 1).

Genes join one at a time. A newcomer takes a free slot, or a chain of others move on to make room for it, or it is left
over. `band.py` does the same for one part, where nobody ever has to move.
"""

import numpy as np

from marasca.arrays import Integers
from marasca.kernels.compiling import kernel

_NOBODY = -1


@kernel
def running_joint_discoveries(categories: Integers) -> Integers:
    """Compute the bound for every prefix of a list of genes. `categories` is genes × parts, in the list's order."""
    size, parts = categories.shape
    free = np.empty((parts, size + 1), np.int64)  # Leads to the last free slot at or before each one; 0 means none.
    for part in range(parts):
        free[part] = np.arange(size + 1)
    holders = np.empty((parts, size + 1), np.int64)  # The gene in each slot that is taken.
    places = np.empty((size, 2), np.int64)  # The part and the slot that each gene holds.
    pushed_by = np.empty(size, np.int64)  # In a search: the gene that would take this one's slot.
    waiting = np.empty(size, np.int64)
    closed = np.zeros(parts, np.int64)  # The holders of a part's slots up to this one can never move on.
    searched = np.empty(parts, np.int64)

    out = np.empty(size, np.int64)
    found = 0
    for newcomer in range(size):
        is_harmless = False  # With a slot for every gene of the list, it is in nobody's way and needs none.
        for part in range(parts):
            is_harmless |= categories[newcomer, part] > size
            searched[part] = closed[part]
        if not is_harmless:
            mover, part, slot = _search(newcomer, categories, free, holders, pushed_by, waiting, searched)
            if mover == _NOBODY:
                found += 1
                closed[:] = searched
            else:
                free[part, slot] = slot - 1
                _move_along(mover, part, slot, holders, places, pushed_by)
        out[newcomer] = found
    return out


@kernel
def joint_discoveries(categories: Integers, members: Integers, sizes: Integers) -> Integers:
    """Compute the bound of each set. `members` has the sets' genes end to end, as rows of `categories`."""
    parts = categories.shape[1]
    hopeful = np.empty((sizes.max() if sizes.size else 0, parts), np.int64)
    out = np.zeros(sizes.size, np.int64)
    start = 0
    for place, size in enumerate(sizes):
        count = 0  # Most genes have a category beyond the set's size, and are left out at once.
        for gene in members[start : start + size]:
            highest = 0
            for part in range(parts):
                hopeful[count, part] = categories[gene, part]
                highest = max(highest, categories[gene, part])
            count += highest <= size
        if count:
            out[place] = running_joint_discoveries(hopeful[:count])[-1]
        start += size
    return out


@kernel
def _search(
    newcomer: int,
    categories: Integers,
    free: Integers,
    holders: Integers,
    pushed_by: Integers,
    waiting: Integers,
    searched: Integers,
) -> tuple[int, int, int]:
    """Look, breadth first, for a gene that can take a free slot: the newcomer, or one that would make room for it.

    It gives that gene, with the slot's part and number, or `_NOBODY`. Meanwhile it fills in `pushed_by`, and raises
    `searched`: for each part, the slot up to which all holders have been put in the queue `waiting`.
    """
    parts = categories.shape[1]
    pushed_by[newcomer] = _NOBODY
    waiting[0] = newcomer
    first, end = 0, 1
    while first < end:
        gene = waiting[first]
        first += 1

        best_part, best_slot = 0, 0  # The highest free slot, which the fewest others could take.
        for part in range(parts):
            slot = _last_free(free[part], categories[gene, part] - 1)
            if slot > best_slot:
                best_part, best_slot = part, slot
        if best_slot:
            return gene, best_part, best_slot

        for part in range(parts):
            last_slot = categories[gene, part] - 1
            for slot in range(last_slot, searched[part], -1):
                holder = holders[part, slot]
                pushed_by[holder] = gene
                waiting[end] = holder
                end += 1
            searched[part] = max(searched[part], last_slot)
    return _NOBODY, 0, 0


@kernel
def _last_free(free: Integers, slot: int) -> int:
    """Find one part's last free slot at or before this one, or 0, and shorten the way there for the next time."""
    while free[slot] != slot:
        free[slot] = free[free[slot]]
        slot = free[slot]
    return slot


@kernel
def _move_along(mover: int, part: int, slot: int, holders: Integers, places: Integers, pushed_by: Integers) -> None:
    """Put a gene in a free slot, the gene that pushed it in the slot that it left, and so on back to the newcomer."""
    while mover != _NOBODY:
        left_part, left_slot = places[mover, 0], places[mover, 1]
        places[mover, 0], places[mover, 1] = part, slot
        holders[part, slot] = mover
        mover, part, slot = pushed_by[mover], left_part, left_slot
