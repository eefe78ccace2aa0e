"""Calibration against testing every gene with SciPy, and the level on whole groups of relabellings."""

import warnings
from itertools import combinations

import numpy as np
import oracles
import pytest
from scipy import sparse, stats
from synthetic import TWO_GROUPS, prepare, shuffles, study, two_groups

import marasca
from marasca import analysis
from marasca.methods import meinshausen
from marasca.methods.registry import TEMPLATES
from marasca.options import Options
from marasca.permuting.plan import Plan
from marasca.statistics.screening import RoughTail, Screen
from marasca.statistics.two_groups import WelchTest

pytestmark = pytest.mark.filterwarnings("ignore:.*meinshausen template", "ignore:Precision loss")


def scipy_p_values(adata, relabellings, statistic="welch", alternative="two-sided"):
    in_test = (adata.obs["group"] == "b").to_numpy()[relabellings]
    options = {"equal_var": statistic == "student", "alternative": alternative}
    return np.array([stats.ttest_ind(adata.X[row], adata.X[~row], **options).pvalue for row in in_test])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("statistic", ["welch", "student"])
@pytest.mark.parametrize("sizes", [(8, 9), (20, 3)])
def test_every_template_equals_the_naive_computation(sizes, statistic, alternative):
    adata = two_groups(sizes)
    relabellings = shuffles(200, adata.n_obs)
    p = scipy_p_values(adata, relabellings, statistic, alternative)
    options = {"statistic": statistic, "alternative": alternative, "permutations": relabellings}
    for template, max_rank in zip(TEMPLATES, [300, 300, 300, 200, 150], strict=True):
        for alpha in (0.1, 0.5):
            expected = oracles.critical_values(p, template, alpha, max_rank)
            bounds = marasca.calibrate(adata, TWO_GROUPS, template=template, alpha=alpha, **options)
            np.testing.assert_allclose(bounds.critical_values, expected, rtol=1e-8)
            given = marasca.from_permutations(p, template=template, alpha=alpha)
            np.testing.assert_allclose(given.critical_values, expected, rtol=1e-8)
    np.testing.assert_allclose(bounds.p_values, p[0], rtol=1e-10)


AWKWARD = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "outliers": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
    "mostly zeros": lambda rng, shape: rng.poisson(0.3, shape).astype(float),
    "two clusters": lambda rng, shape: rng.integers(2, size=shape) + rng.normal(0, 1e-4, shape),
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("sizes", [(2, 2), (2, 30), (4, 5), (40, 40), (700, 300)])
def test_each_bin_encloses_its_p_value(sizes, kind):
    values = AWKWARD[kind](np.random.default_rng(1), (sum(sizes), 1500))
    adata = study(values, group=np.repeat(["a", "b"], sizes))
    for statistic in ("welch", "student", "moderated", "rank"):
        for alternative in ("two-sided", "less"):
            prepared = prepare(adata, TWO_GROUPS, statistic=statistic, alternative=alternative)
            screen = Screen(prepared.matrix, prepared.test)
            batch = screen.batch(shuffles(8, sum(sizes)))
            weights, gene_bins = batch.weights, batch.gene_bins
            p = prepared.test.exact(prepared.matrix, weights, *np.indices(gene_bins.shape).reshape(2, -1))
            assert ((screen.bins.lower[gene_bins.ravel()] <= p) & (p <= screen.bins.upper[gene_bins.ravel()])).all()


def test_bins_that_prove_wrong_are_not_trusted(monkeypatch):
    adata = two_groups()
    expected = marasca.calibrate(adata, TWO_GROUPS, permutations=100).critical_values
    monkeypatch.setattr(WelchTest, "fill_bins", lambda self, matrix, weights, grid, out: out.fill(100))
    assert (marasca.calibrate(adata, TWO_GROUPS, permutations=100).critical_values == expected).all()


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        *({"template": template} for template in TEMPLATES),
        {"template": "meinshausen", "max_rank": 3, "alternative": "greater"},
        {"step_down": True, "template": "linear"},
        {"statistic": "student"},
        {"statistic": "rank"},
        {"statistic": "moderated"},
    ],
    ids=str,
)
def test_at_most_alpha_of_the_relabellings_yield_a_discovery(options, tied):
    rng = np.random.default_rng(2)
    values = rng.integers(3, size=(8, 30)) / 10 + 1e3 if tied else rng.normal(size=(8, 30))
    errors = 0
    for chosen in combinations(range(8), 4):
        adata = study(values, group=np.where(np.isin(range(8), chosen), "b", "a"))
        bounds = marasca.calibrate(adata, TWO_GROUPS, alpha=0.3, threads=1, **options)
        errors += bounds.discoveries() > 0
    assert bounds.details["exhaustive"]
    assert bounds.details["relabellings"] == 70
    assert 0 < errors <= 21


@pytest.mark.parametrize("template", ["convex", "linear", "beta"])
def test_step_down_recalibrates_without_the_certified_genes(template):
    adata = two_groups((10, 10), genes=40)
    adata.X[10:, :25] += 3
    relabellings = shuffles(300, 20)
    p = scipy_p_values(adata, relabellings)
    kept = np.ones(40, bool)
    single_step = k = oracles.critical_values(p, template, 0.05, 40)
    while (kept & (p[0] < k[0] * (1 - 1e-9))).any():
        kept &= p[0] >= k[0] * (1 - 1e-9)
        k = oracles.critical_values(p[:, kept], template, 0.05, 40, genes=40)
    assert k[0] > single_step[0]
    options = {"template": template, "step_down": True}
    found = marasca.calibrate(adata, TWO_GROUPS, permutations=relabellings, **options)
    np.testing.assert_allclose(found.critical_values, k, rtol=1e-6)
    np.testing.assert_allclose(marasca.from_permutations(p, **options).critical_values, k, rtol=1e-6)


@pytest.mark.parametrize("template", ["convex", "beta", "meinshausen"])
def test_threads_and_spilling_change_no_bit(template, monkeypatch):
    adata, options = two_groups(), {"template": template, "permutations": 700}
    alone = marasca.calibrate(adata, TWO_GROUPS, threads=1, **options)
    monkeypatch.setattr(meinshausen, "BUDGET", 1 << 20)
    shared = marasca.calibrate(adata, TWO_GROUPS, threads=3, **options)
    assert (alone.critical_values == shared.critical_values).all()
    assert alone.band().equals(shared.band())


def test_the_order_and_storage_of_samples_change_no_bit():
    adata = two_groups()
    expected = marasca.calibrate(adata, TWO_GROUPS, permutations=200).band()
    shuffled = adata[shuffles(2, adata.n_obs)[1]].copy()
    shuffled.layers["sparse"], shuffled.X = sparse.csr_matrix(shuffled.X), None
    assert marasca.calibrate(shuffled, TWO_GROUPS, permutations=200, layer="sparse").band().equals(expected)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_gene_that_is_constant_in_one_group(offset):
    values = [2.876262, 2.683846, 2.749262, 2.811001, 2.800428, 2.876262, 2.876262, 2.827553, 2.610650, 2.966855]
    adata = study(np.array(values)[:, None] + offset, group=list("baaaabbaaa"))
    assert marasca.calibrate(adata, TWO_GROUPS).p_values["g0"] == pytest.approx(0.06307, abs=5e-6)


def test_untestable_genes_are_dropped_with_their_reason():
    adata = two_groups(genes=6)
    adata.X[0, 0], adata.X[3, 1], adata.X[:, 2] = np.nan, -np.inf, 0.1
    adata.X[:, 3] *= 1e-161
    adata.X = np.ma.masked_equal(adata.X, adata.X[5, 4])
    prepared = prepare(adata, TWO_GROUPS)
    assert prepared.genes.tolist() == ["g5"]
    reasons = ["missing value", "infinite value", "constant", "extreme magnitude", "missing value"]
    assert prepared.dropped["reason"].tolist() == reasons


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ((5, 5), {}),
        ((2, 30), {"alternative": "less"}),
        ((7, 8), {"statistic": "rank"}),
        ((12, 12), {"statistic": "moderated"}),
        ((9, 9), {"resampling": "flips"}),
    ],
    ids=str,
)
def test_rough_p_values_change_no_bit_of_meinshausens_curves(kind, sizes, options):
    adata = study(AWKWARD[kind](np.random.default_rng(1), (sum(sizes), 200)), group=np.repeat(["a", "b"], sizes))
    plan = Plan(prepare(adata, TWO_GROUPS, **options), Options(template="meinshausen", permutations=400, max_rank=200))
    shape = plan.count, len(plan.prepared.genes)
    p = plan.exact(*np.indices(shape).reshape(2, -1)).reshape(shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = marasca.from_permutations(p, template="meinshausen", max_rank=200)
    found = analysis.calibrate(plan.prepared, plan.options, threads=2)
    for alpha in (0.01, 0.05, 0.5):
        assert np.array_equal(found.at(alpha).critical_values, expected.at(alpha).critical_values)


@pytest.mark.parametrize("sizes", [(2, 2), (2, 30), (9, 40), (300, 300)])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_rough_p_values_keep_to_their_window(sizes, alternative):
    test, rng = prepare(two_groups(sizes), TWO_GROUPS, alternative=alternative).test, np.random.default_rng(0)
    t, df, rough = (
        rng.uniform(-5, 5, 20_000),
        1 / rng.uniform(*(1 / np.array(test.df_range))[::-1], 20_000),
        RoughTail(test),
    )
    assert np.abs(rough.p_values(t, df) / test.p_value(t, df) - 1).max() < rough.window / 4
