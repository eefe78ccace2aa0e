"""Relabellings of the samples, made from their numbers, so that any range of them can be made on its own.

A *relabelling* is one permutation, set of signs or rotation, and number 0 stands for the data as they were observed.

Each kernel gives one row for each number start…stop−1. In a row r of `draw` or `unrank`, sample j takes the label of
sample r[j]. Labels move only within blocks: `members` lists the samples block by block, and `edges` gives where each
block starts, then the end.

Published results rest on these sequences: they must never change.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

# What the generator SplitMix64 (Steele, Lea & Flood 2014) adds to its state for each draw.
_STEP = np.uint64(0x9E3779B97F4A7C15)


@kernel
def draw(members: Integers, edges: Integers, seed: np.uint64, start: int, stop: int) -> Integers:
    """Draw uniform shuffles within blocks, by the method of Fisher and Yates. Number 0 is the identity.

    Each number has a random stream of its own. Reducing 64 random bits modulo a block's size is uniform to within 3e-15
    at 50,000 samples.
    """
    rows = np.empty((stop - start, members.size), np.int64)
    for number in range(start, stop):
        row = rows[number - start]
        for sample in range(row.size):
            row[sample] = sample
        if number == 0:
            continue
        state = _first_state(seed, number)
        for block in range(edges.size - 1):
            first = edges[block]
            for last in range(edges[block + 1] - 1, first, -1):
                state += _STEP
                here = members[last]
                there = members[first + np.int64(_mix(state) % np.uint64(last - first + 1))]
                row[here], row[there] = row[there], row[here]
    return rows


@kernel
def unrank(members: Integers, edges: Integers, labels: Integers, counts: Integers, start: int, stop: int) -> Integers:
    """Enumerate the distinct arrangements of the samples' `labels` within blocks, as relabellings × samples.

    `labels` has a code for each sample. `counts` has, for each block, the number of distinct orders of its labels.
    A number has one digit for each block, in the base of that block's count. The digit is the rank of the block's
    arrangement in lexicographic order. Each block's members must be sorted by label, which makes number 0 the identity.
    """
    rows = np.empty((stop - start, members.size), np.int64)
    # At the place where each label starts in `members`: how many of its samples are still to be dealt. Elsewhere 0.
    unused = np.empty(members.size, np.int64)
    for number in range(start, stop):
        digits = number
        for block in range(edges.size - 1):
            first, end = edges[block], edges[block + 1]
            ways = counts[block]
            rank = digits % ways
            digits //= ways
            label_start = first
            for place in range(first, end):
                unused[place] = 0
                if labels[members[place]] != labels[members[label_start]]:
                    label_start = place
                unused[label_start] += 1
            for place in range(first, end):
                # Pass over the labels whose arrangements of the remaining places all come before this rank.
                for label_start in range(first, end):
                    ways_with_label = ways * unused[label_start] // (end - place)
                    if rank < ways_with_label:
                        break
                    rank -= ways_with_label
                ways = ways_with_label
                # This place takes the first sample with that label that has not been dealt.
                label_end = label_start
                while label_end < end and labels[members[label_end]] == labels[members[label_start]]:
                    label_end += 1
                rows[number - start, members[place]] = members[label_end - unused[label_start]]
                unused[label_start] -= 1
    return rows


@kernel
def draw_signs(units: int, seed: np.uint64, start: int, stop: int) -> Integers:
    """Draw a fair ±1 for each unit, such as a pair, from the same streams as `draw`. Number 0 is all +1."""
    rows = np.ones((stop - start, units), np.int64)
    for number in range(max(start, 1), stop):
        state = _first_state(seed, number)
        for unit in range(units):
            state += _STEP
            top_bit = np.int64(_mix(state) >> np.uint64(63))
            rows[number - start, unit] = 1 - 2 * top_bit
    return rows


@kernel
def draw_uniforms(count: int, seed: np.uint64, start: int, stop: int) -> Floats:
    """Draw `count` uniform numbers strictly between 0 and 1, from the same streams as `draw`.

    Each is the middle of one of 2^52 equal cells, which double precision holds exactly.
    """
    rows = np.empty((stop - start, count))
    for number in range(start, stop):
        state = _first_state(seed, number)
        for place in range(count):
            state += _STEP
            cell = np.int64(_mix(state) >> np.uint64(12))
            rows[number - start, place] = (cell + 0.5) / 2.0**52
    return rows


@inlined
def _first_state(seed: np.uint64, number: int) -> np.uint64:
    """Give the state at which the random stream of one relabelling starts."""
    return _mix(_mix(seed + _STEP) + np.uint64(number) * _STEP)


@inlined
def _mix(state: np.uint64) -> np.uint64:
    """Turn a state into 64 random bits, with the output function of SplitMix64."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
