"""Relabellings by number. In a row r, sample j takes the label of sample r[j].

`members` lists the samples block by block, and `edges` gives where each block starts, then the end.
Published results rest on these sequences: they must never change.
"""

import numpy as np

from marasca.arrays import Integers
from marasca.kernels.compiling import inlined, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea & Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def _stream(seed: np.uint64, number: int) -> np.uint64:
    return _mix(_mix(seed + _STEP) + np.uint64(number) * _STEP)


@kernel
def draw(members: Integers, edges: Integers, seed: np.uint64, start: int, stop: int) -> Integers:
    """Uniform shuffles within blocks. Number b has a stream of its own, and number 0 is the identity.

    Reducing 64 random bits modulo a block's size is uniform to within 3e-15 at 50,000 samples.
    """
    rows = np.empty((stop - start, members.size), np.int64)
    for number in range(start, stop):
        row = rows[number - start]
        for sample in range(row.size):
            row[sample] = sample
        if number == 0:
            continue
        state = _stream(seed, number)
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
    """The distinct arrangements of `labels` within blocks, of which each block has `counts`.

    Each block's members must be sorted by label, which makes number 0 the identity.
    """
    rows = np.empty((stop - start, members.size), np.int64)
    unused = np.empty(members.size, np.int64)  # At the start of each run of one label: how many are left.
    for number in range(start, stop):
        digits = number
        for block in range(edges.size - 1):
            first, end = edges[block], edges[block + 1]
            ways = counts[block]
            rank = digits % ways
            digits //= ways
            run = first
            for place in range(first, end):
                unused[place] = 0
                if labels[members[place]] != labels[members[run]]:
                    run = place
                unused[run] += 1
            for place in range(first, end):
                for run in range(first, end):
                    share = ways * unused[run] // (end - place)
                    if rank < share:
                        break
                    rank -= share
                ways = share
                run_end = run
                while run_end < end and labels[members[run_end]] == labels[members[run]]:
                    run_end += 1
                rows[number - start, members[place]] = members[run_end - unused[run]]
                unused[run] -= 1
    return rows


@kernel
def draw_signs(units: int, seed: np.uint64, start: int, stop: int) -> Integers:
    """A fair ±1 for each unit, from the same streams as `draw`. Number 0 is all +1."""
    rows = np.ones((stop - start, units), np.int64)
    for number in range(max(start, 1), stop):
        state = _stream(seed, number)
        for unit in range(units):
            state += _STEP
            rows[number - start, unit] = 1 - 2 * np.int64(_mix(state) >> np.uint64(63))
    return rows
