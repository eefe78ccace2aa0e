"""The shortcut against closed testing in full."""

import numpy as np
import oracles
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import marasca

SHARES = st.sampled_from([0, 0.01, 0.02, 0.05, 0.1, 0.3, 0.6, 1]) | st.integers(0, 1000).map(lambda count: count / 1000)


@st.composite
def cases(draw):
    count = draw(st.integers(1, 12))
    p, k = (draw(st.lists(SHARES, min_size=count, max_size=count)) for _ in range(2))
    return p, sorted(k), draw(st.permutations(range(count)))


@given(cases())
@example(
    (
        [0, 0, 0.01, 0.01, 0.01, 0.02, 0.05, 0.05, 0.3, 0.3, 1, 1],
        [0, 0.01, 0.02, 0.02, *[0.05] * 4, 0.3, 0.6, 1, 1],
        range(12),
    )
)
def test_every_subset_and_band(case):
    p, k, order = case
    expected = oracles.closed_bounds(
        len(p),
        lambda members: any(value < limit for value, limit in zip(sorted(p[i] for i in members), k, strict=False)),
    )
    bounds = marasca.from_critical_values(p, k)
    table = bounds.sets({members: members for members in expected})
    assert dict(zip(table["set"], table["discoveries"], strict=True)) == expected
    along = [expected[tuple(sorted(order[: size + 1]))] for size in range(len(p))]
    assert bounds.band(order)["discoveries"].tolist() == along
    assert [bounds.discoveries(order[: size + 1]) for size in range(len(p))] == along


@pytest.mark.parametrize("seed", range(5))
def test_the_band_is_equation_7(seed):
    rng = np.random.default_rng(seed)
    p, k = np.sort(rng.beta(0.3, 1.5, 80).round(2)), np.sort(rng.uniform(0, 0.3, 80).round(2))
    steps = [max((s for s in range(r) if p[r - 1] < k[r - s - 1]), default=-1) for r in range(1, 81)]
    expected = [max(steps[:size]) + 1 for size in range(1, 81)]
    assert marasca.from_critical_values(p, k).band()["discoveries"].tolist() == expected


def test_a_near_tie_is_no_discovery():
    assert marasca.from_critical_values([0.01 * (1 - 1e-10)], [0.01]).discoveries() == 0
    assert marasca.from_critical_values([0.01 * (1 - 1e-8)], [0.01]).discoveries() == 1


@pytest.mark.parametrize("template", ["convex", "linear", "shifted", "beta"])
@pytest.mark.filterwarnings("ignore:Every bound is 0")
@pytest.mark.parametrize("decimals", [1, 8])
def test_adjusted_p_is_the_smallest_level_that_certifies(template, decimals):
    rng = np.random.default_rng(3)
    p = rng.uniform(size=(50, 12))
    p[0] **= 4
    bounds = marasca.from_permutations(p.round(decimals), template=template, max_rank=9)
    levels = {count / 50: bounds.at(count / 50) for count in range(1, 50)}
    for size in range(1, 13):
        members = rng.choice(12, size, replace=False)
        found = {alpha: other.discoveries(members) for alpha, other in levels.items()}
        for needed in range(1, size + 2):
            smallest = min((alpha for alpha, count in found.items() if count >= needed), default=1)
            assert bounds.adjusted_p(members, needed) == smallest
