import numpy as np
import pytest

from marasca.bounds.genesets.folding import fold


def naive(members, discoveries):
    under, leaders = [], []
    for row, (genes, found) in enumerate(zip(members, discoveries, strict=True)):
        holders = [leader for leader in leaders if len(set(genes[:found]) & set(members[leader])) > found / 2]
        under.append(holders[0] if holders else -1)
        if found and not holders:
            leaders.append(row)
    return under


@pytest.mark.parametrize("genes", [30, 600])
def test_folding_follows_its_rule(genes):
    rng = np.random.default_rng(genes)
    members = [np.sort(rng.choice(genes, size, replace=False)) for size in rng.integers(0, 12, 700)]
    discoveries = np.array([rng.integers(len(own) + 1) for own in members])
    expected = naive(members, discoveries)
    assert len(set(expected)) > 10
    assert fold(members, discoveries).tolist() == expected


def test_nothing_to_fold():
    assert fold([], np.empty(0, int)).tolist() == []
    assert fold([np.arange(3)] * 2, np.zeros(2, int)).tolist() == [-1, -1]
