"""`missing: keep`, against SciPy on the samples that are present."""

from itertools import combinations, product

import numpy as np
import oracles
import pytest
from scipy import stats
from synthetic import TWO_GROUPS, prepare, shuffles, study

import marasca
from marasca import Contrast, InputError
from marasca.statistics.screening import Screen

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAIRS = Contrast("group", test="b", reference="a", pairs="pair")


def gappy(sizes=(6, 8), genes=40, share=0.25, seed=0, noise="normal"):
    rng, shape = np.random.default_rng(seed), (sum(sizes), genes)
    values = rng.normal(size=shape) * rng.lognormal(0, 0.5, genes) if noise == "normal" else noise(rng, shape)
    values[:, 3:][rng.random(shape)[:, 3:] < share] = np.nan
    return study(values + 20, group=np.repeat(["a", "b"], sizes), pair=np.concatenate(list(map(np.arange, sizes))))


def two_sample(values, in_test, statistic, alternative):
    test, reference = (part[~np.isnan(part)] for part in (values[in_test], values[~in_test]))
    if min(len(test), len(reference)) < 2:
        return 1.0
    if statistic == "rank":
        return stats.mannwhitneyu(test, reference, False, alternative, method="asymptotic").pvalue
    return stats.ttest_ind(test, reference, equal_var=statistic == "student", alternative=alternative).pvalue


@pytest.mark.parametrize(
    ("statistic", "resampling", "alternative"),
    [
        ("welch", "permutation", "two-sided"),
        ("welch", "flips", "less"),
        ("student", "permutation", "greater"),
        ("student", "flips", "two-sided"),
        ("rank", "permutation", "two-sided"),
    ],
)
def test_two_groups_equal_scipy(statistic, resampling, alternative):
    adata = gappy()
    adata.X[:5, 0] = np.nan  # One value is left in the reference group.
    in_test, rows = (adata.obs["group"] == "b").to_numpy(), shuffles(20, 14)
    signs = np.where(rows % 2 == np.arange(14) % 2, 1, -1)
    options = {"statistic": statistic, "resampling": resampling, "alternative": alternative, "alpha": 0.3}
    given = signs if resampling == "flips" else rows
    bounds = marasca.calibrate(adata, TWO_GROUPS, missing="keep", permutations=given, **options)
    values = adata[:, bounds.p_values.index].X
    assert values.shape[1] == (np.isnan(adata.X).sum(axis=0) <= 7).sum()
    centred = values - np.nanmean(values, axis=0)
    views = [(centred * row[:, None], in_test) if given is signs else (values, in_test[row]) for row in given]
    p = np.array([[two_sample(gene, marks, statistic, alternative) for gene in seen.T] for seen, marks in views])
    assert p[0, 0] == 1
    np.testing.assert_allclose(bounds.p_values, p[0], rtol=1e-9)
    np.testing.assert_allclose(bounds.critical_values, oracles.critical_values(p, "convex", 0.3, p.shape[1]), rtol=1e-8)


@pytest.mark.parametrize("statistic", ["student", "rank"])
def test_pairs_equal_scipy(statistic):
    adata = gappy((10, 10), share=0.15)
    prepared = prepare(adata, PAIRS, missing="keep", statistic=statistic)
    differences = [gene[~np.isnan(gene)] for gene in (adata.X[10:] - adata.X[:10]).T]
    test = {
        "student": lambda gene: stats.ttest_1samp(gene, 0),
        "rank": lambda gene: stats.wilcoxon(gene, method="asymptotic"),
    }[statistic]
    np.testing.assert_allclose(prepared.p, [test(gene).pvalue for gene in differences], rtol=1e-9)
    np.testing.assert_allclose(prepared.observed["effect"], [gene.mean() for gene in differences])


@pytest.mark.parametrize("contrast", [TWO_GROUPS, PAIRS], ids=["groups", "pairs"])
@pytest.mark.parametrize("method", ["permutation", "simes"])
def test_a_sample_that_is_all_gaps_counts_as_absent(contrast, method):
    adata, options = gappy((7, 7), share=0), {"statistic": "moderated", "method": method}
    expected = prepare(adata[adata.obs["pair"] != 2], contrast, **options).observed
    adata.X[[2, 9]] = np.nan
    np.testing.assert_allclose(prepare(adata, contrast, missing="keep", **options).observed, expected, rtol=1e-9)


NOISES = {
    "normal": "normal",
    "outliers": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
    "mostly zeros": lambda rng, shape: rng.poisson(0.3, shape).astype(float),
    "two clusters": lambda rng, shape: rng.integers(2, size=shape) + rng.normal(0, 1e-4, shape),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("sizes", [(3, 3), (2, 30), (5, 5), (40, 40), (300, 100)])
@pytest.mark.parametrize("share", [0, 0.3])
def test_each_bin_encloses_its_p_value(sizes, noise, share):
    adata = gappy(sizes, 600, share, noise=NOISES[noise])
    designs = [(TWO_GROUPS, name) for name in ("welch", "student", "moderated")]
    designs += [(PAIRS, "student"), (PAIRS, "moderated")] * (sizes[0] == sizes[1])
    cases = [*product(designs, ["permutation", "flips"]), ((TWO_GROUPS, "rank"), "permutation")]
    for ((contrast, statistic), resampling), alternative in product(cases, ["two-sided", "less"]):
        options = {"statistic": statistic, "resampling": resampling, "alternative": alternative}
        prepared = prepare(adata, contrast, missing="keep", **options)
        screen = Screen(prepared.matrix, prepared.test)
        batch = screen.batch(prepared.resampling.drawn(0, 0, 6))
        p = prepared.test.exact(prepared.matrix, batch.weights, *np.indices(batch.gene_bins.shape).reshape(2, -1))
        gene_bins = batch.gene_bins.ravel()
        assert ((screen.bins.lower[gene_bins] <= p) & (p <= screen.bins.upper[gene_bins])).all(), options


@pytest.mark.parametrize("statistic", ["welch", "student", "moderated", "rank"])
def test_at_most_alpha_of_the_relabellings_yield_a_discovery(statistic):
    adata, wrong = gappy((4, 4), 30, 0.2), 0
    for chosen in combinations(range(8), 4):
        adata.obs["group"] = np.where(np.isin(range(8), chosen), "b", "a")
        bounds = marasca.calibrate(adata, TWO_GROUPS, missing="keep", statistic=statistic, alpha=0.3, threads=1)
        wrong += bounds.discoveries() > 0
    assert 0 < wrong <= 21


def test_min_present_decides_which_genes_stay():
    adata = gappy((5, 5), 4, 0)
    adata.X[:2, 0], adata.X[::2, 1], adata.X[2:8, 2], adata.X[:2, 3] = np.nan, np.nan, np.nan, [np.nan, np.inf]
    for share, kept in ((None, ["g0", "g1"]), (0.8, ["g0"]), (0, ["g0", "g1", "g2"])):
        prepared = prepare(adata, TWO_GROUPS, missing="keep", min_present=share)
        assert prepared.genes.tolist() == kept
    assert prepared.dropped.to_numpy().tolist() == [["g3", "infinite value"]]


def test_without_gaps_keeping_changes_no_bit():
    adata = gappy(share=0)
    kept = marasca.calibrate(adata, TWO_GROUPS, missing="keep")
    assert kept.band().equals(marasca.calibrate(adata, TWO_GROUPS).band())


def test_other_designs_are_refused():
    with pytest.raises(InputError, match=r"serves two groups and pairs.*`missing: drop`"):
        prepare(gappy(), Contrast("pair", numeric=True), missing="keep")
    with pytest.raises(InputError, match="goes with `missing: keep`"):
        prepare(gappy(), TWO_GROUPS, min_present=0.7)
