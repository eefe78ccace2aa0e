"""Focus, against the reference, the formulas computed naively, and brute-force closed testing."""

from itertools import combinations
from pathlib import Path

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from synthetic import TWO_GROUPS, shuffles, study, two_groups

import marasca
from marasca import InputError
from marasca.methods.registry import TEMPLATES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

THRESHOLDS = [2.0**-power for power in range(2, 13)]
SETS = {f"s{first}": [f"g{gene}" for gene in range(first, first + size)] for first, size in [(0, 25), (20, 60), (7, 3)]}


def tails(size, threshold):
    counts = np.arange(1, size + 1)
    shape = 4 * counts / (counts + 3)
    raw = special.betainc(shape, shape * (size + 1 - counts) / counts, threshold) / min(size, 1000)
    return np.append(np.inf, np.minimum.accumulate(raw))


def naive_focus(p, sets, alpha):
    """The level, and (members, threshold, ζ) for every set and threshold."""
    cells = [(members, t, tails(len(members), t)) for members in [*sets, list(range(p.shape[1]))] for t in THRESHOLDS]
    pivots = np.min([tail[(p[:, members] < t * (1 - 1e-9)).sum(axis=1)] for members, t, tail in cells], axis=0)
    level = np.sort(pivots)[int(alpha * len(p) + 1e-9)]
    return level, [(members, t, np.flatnonzero(tail >= level * (1 - 1e-9))[-1]) for members, t, tail in cells]


@pytest.fixture(scope="module")
def go():
    return marasca.read_gene_sets(Path(__file__).parents[2] / "config/data/go_bp.gmt.gz")


@pytest.mark.parametrize("alpha", ["0.05", "0.5"])
def test_the_reference(flu, reference, more, go, alpha, tmp_path):
    contrast, expected = marasca.Contrast(**reference["contrast"]), more["focus"][alpha]
    marasca.calibrate(flu, contrast, permutations=np.array(reference["relabellings"]), focus=go).save(tmp_path / "b")
    bounds = marasca.load(tmp_path / "b").at(float(alpha))
    assert bounds.details["focus_level"] == pytest.approx(expected["level"], rel=1e-6)
    assert {size: bounds.band()["discoveries"][int(size) - 1] for size in expected["top"]} == expected["top"]
    assert {name: bounds.discoveries(genes) for name, genes in reference["sets"].items()} == expected["sets"]
    table = bounds.sets(go).set_index("set").loc[list(go)]
    assert table["discoveries"].tolist() == expected["go_bp"]
    assert table["estimate"].tolist() == more["focus"]["0.5"]["go_bp"]
    assert ((table["p_adjusted"] <= float(alpha)) == (table["discoveries"] > 0)).all()
    low, high = bounds.details["monte_carlo_range"]
    assert low <= bounds.discoveries() <= high


@given(st.integers(0, 10**6), st.sampled_from([0.2, 0.5]), st.sampled_from([0.25, 0.5, 0.8]), st.booleans())
def test_bounds_are_the_formulas_and_never_exceed_closed_testing(seed, alpha, share, tied):
    rng = np.random.default_rng(seed)
    p = rng.uniform(size=(40, 6)) ** np.where(np.arange(40) == 0, 6, 1.5)[:, None]
    p = 2.0 ** np.round(np.log2(p)) if tied else p
    sets = [sorted(rng.choice(6, size, replace=False).tolist()) for size in (1, 3, 4)]
    bounds = marasca.from_permutations(p, alpha=alpha, focus=dict(enumerate(sets)), focus_share=share)
    _, cells = naive_focus(p, sets, share * alpha)
    k = oracles.critical_values(p, "convex", (1 - share) * alpha, 6) * (1 - 1e-9)

    def formula(chosen):
        by_curve = max((p[0, list(chosen)] < k[rank]).sum() - rank for rank in range(6))
        by_sets = (sum(p[0, g] < t * (1 - 1e-9) for g in chosen if g in members) - most for members, t, most in cells)
        return max(by_curve, *by_sets, 0)

    closed = oracles.closed_bounds(6, lambda chosen: formula(chosen) > 0)
    table = bounds.sets({chosen: list(chosen) for chosen in closed})
    found = dict(zip(table["set"], table["discoveries"], strict=True))
    for chosen, most in closed.items():
        assert found[chosen] == formula(chosen) <= most
        assert all(found.get(part, 0) <= found[chosen] for part in combinations(chosen, len(chosen) - 1))
    order = rng.permutation(6).tolist()
    assert bounds.band(order)["discoveries"].tolist() == [formula(order[:size]) for size in range(1, 7)]
    for needed in (1, 2, 3):
        assert (bounds.adjusted_p(order[:4], needed) <= alpha * (1 + 1e-12)) == (formula(order[:4]) >= needed)


@pytest.mark.parametrize("options", [*({"template": name} for name in TEMPLATES), {"step_down": True}], ids=str)
def test_screened_permutations_equal_testing_every_gene(options):
    adata = two_groups()
    rows = shuffles(400, adata.n_obs)
    in_test = (adata.obs["group"] == "b").to_numpy()[rows]
    p = np.array([stats.ttest_ind(adata.X[row], adata.X[~row], equal_var=False).pvalue for row in in_test])
    bounds = marasca.calibrate(adata, TWO_GROUPS, permutations=rows, focus=[SETS], alpha=0.2, threads=3, **options)
    sets = [[int(name[1:]) for name in genes] for genes in SETS.values()]
    assert bounds.details["focus_level"] == pytest.approx(naive_focus(p, sets, 0.1)[0], rel=1e-12)
    assert bounds.at(0.5).details["focus_level"] == pytest.approx(naive_focus(p, sets, 0.25)[0], rel=1e-12)
    plain = marasca.calibrate(adata, TWO_GROUPS, permutations=rows, alpha=0.1, **options)
    assert (bounds.critical_values == plain.critical_values).all()
    alone = marasca.calibrate(adata, TWO_GROUPS, permutations=rows, focus=SETS, alpha=0.2, threads=1, **options)
    assert alone.band().equals(bounds.band())


@pytest.mark.parametrize(
    "options", [{}, {"statistic": "rank"}, {"statistic": "moderated", "focus_share": 0.8}], ids=str
)
def test_at_most_alpha_of_the_relabellings_yield_a_discovery(options):
    rng = np.random.default_rng(2)
    values, wrong = rng.normal(size=(8, 80)) + rng.normal(size=(8, 1)) * (np.arange(80) < 25), 0
    for chosen in combinations(range(8), 4):
        adata = study(values, group=np.where(np.isin(range(8), chosen), "b", "a"))
        wrong += marasca.calibrate(adata, TWO_GROUPS, alpha=0.3, threads=1, focus=SETS, **options).discoveries() > 0
    assert 0 < wrong <= 21


def test_many_genes_are_counted_like_few():
    p = np.random.default_rng(0).uniform(size=(60, 5000)) ** np.linspace(1.6, 1, 60)[:, None]
    p[0] **= 2
    sets = [list(range(first, first + size)) for first, size in [(0, 40), (30, 40), (60, 1500), (9, 2)]]
    bounds = marasca.from_permutations(p, alpha=0.4, focus=dict(enumerate(sets)), max_rank=1)
    level, cells = naive_focus(p, sets, 0.2)
    assert bounds.details["focus_level"] == pytest.approx(level, rel=1e-12)
    assert bounds.discoveries() == max((p[0, members] < t).sum() - most for members, t, most in cells) > 100


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ((8, 9), {"method": "simes"}, "permutes nothing. Leave out `focus`.$"),
        ((8, 9), {"focus": {"other": ["MX1"]}}, "none of its genes can be found"),
        ((8, 9), {"focus": ["g1", "g2"]}, "takes a mapping"),
        ((8, 9), {"focus": {}}, "has no genes"),
        ((8, 9), {"focus_share": 1}, "between 0 and 1"),
        ((8, 9), {"focus": None, "focus_share": 0.3}, "goes with `focus`"),
        ((8, 9), {"permutations": 30}, r"split into 0\.025 .* at least 40"),
        ((4, 4), {}, r"within reach is 97\.14%.* split into 0\.025 .* leave `focus` out"),
    ],
)
def test_what_cannot_work_is_refused_before_permuting(sizes, options, message):
    with pytest.raises(InputError, match=message):
        marasca.calibrate(two_groups(sizes), TWO_GROUPS, progress=pytest.fail, **{"focus": SETS} | options)
