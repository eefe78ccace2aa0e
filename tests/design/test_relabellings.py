from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from marasca.design.resampling.permutations import Permutations


def scheme(blocks, labels):
    return Permutations(np.array(blocks), np.array(labels), np.arange(len(blocks)), np.array(labels), 1)


def splitmix(state):
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    state = (state ^ state >> 27) * 0x94D049BB133111EB % 2**64
    return state ^ state >> 31


@pytest.mark.parametrize(("seed", "number"), [(0, 1), (0, 9_999_999), (2**64 - 1, 7)])
def test_the_random_sequence_is_pinned(seed, number):
    """Published results rest on it, so it is spelled out here in plain integers."""
    step, row = 0x9E3779B97F4A7C15, list(range(10))
    state = splitmix((splitmix((seed + step) % 2**64) + number * step) % 2**64)
    for last in range(9, 0, -1):
        state = (state + step) % 2**64
        other = splitmix(state) % (last + 1)
        row[last], row[other] = row[other], row[last]
    assert scheme([0] * 10, range(10)).drawn(seed, number, number + 1).tolist() == [row]


def test_draws_are_uniform_within_blocks_and_start_with_the_identity():
    blocks = np.array([0, 1, 0, 1, 0, 0, 2])
    rows = scheme(blocks, range(7)).drawn(0, 0, 48_000)
    assert rows[0].tolist() == list(range(7))
    assert (blocks[rows] == blocks).all()
    counts = Counter(map(tuple, rows))
    assert len(counts) == 48
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize(
    ("blocks", "labels"),
    [([0] * 7, [1, 0, 1, 0, 0, 1, 0]), ([0] * 6, [2, 0, 1, 1, 0, 3]), ([0, 1, 2, 0, 1, 2, 0], [0, 1, 1, 1, 0, 1, 2])],
)
def test_enumeration_gives_each_arrangement_once(blocks, labels):
    relabellings, blocks, labels = scheme(blocks, labels), np.array(blocks), np.array(labels)
    allowed = {
        tuple(labels[row]) for row in np.array(list(permutations(range(len(blocks))))) if (blocks[row] == blocks).all()
    }
    rows = np.vstack([relabellings.enumerated(0, 3), relabellings.enumerated(3, relabellings.distinct)])
    assert sorted(map(tuple, labels[rows])) == sorted(allowed)
    assert (blocks[rows] == blocks).all()
    assert (np.sort(rows, axis=1) == rows[0]).all()
