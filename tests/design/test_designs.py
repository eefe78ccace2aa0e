"""Every cell of the design table against SciPy or plain least squares, observed and relabelled."""

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import optimize, special, stats
from synthetic import prepare, study

import marasca
from marasca import Contrast
from marasca.options import Options
from marasca.permuting.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore:Covariates are handled", "ignore:.*repeated measures")

KINDS = {
    "two": {"variable": "group", "test": "b", "reference": "a"},
    "pairs": {"variable": "group", "test": "b", "reference": "a", "pairs": "pair"},
    "levels": {"variable": "level", "levels": ["x", "y", "z"]},
    "numeric": {"variable": "dose", "numeric": True},
}
EXTRAS = {"": {}, "blocks": {"blocks": "site"}, "covariates": {"covariates": ["age", "batch"]}}
EXTRAS["both"] = EXTRAS["blocks"] | EXTRAS["covariates"]
CELLS = [
    *((kind, extra, statistic) for kind in KINDS for extra in EXTRAS for statistic in ("student", "moderated")),
    *((kind, "", "rank") for kind in KINDS),
    ("two", "", "welch"),
]


@pytest.fixture(scope="module")
def adata():
    rng = np.random.default_rng(4)
    values = (rng.normal(size=(24, 40)) * rng.lognormal(0.7, 0.5, 40)).round()  # with ties, and zero differences
    columns = {
        "group": np.tile(["a", "b"], 12),
        "pair": np.arange(24) // 2,
        "site": np.repeat(["north", "south", "west"], [6, 8, 10]),
        "level": rng.permutation(np.repeat(["x", "y", "z"], [6, 8, 10])),
        "dose": rng.integers(6, size=24) ** 2,
        "age": rng.normal(50, 10, 24),
        "batch": rng.choice(["p", "q", "r"], 24),
    }
    return study(values, **columns)


def columns_of(sheet, names, text):
    parts = [
        pd.get_dummies(sheet[name], drop_first=True) if text or sheet[name].dtype.kind == "O" else sheet[name]
        for name in names
    ]
    return np.column_stack([np.empty((len(sheet), 0)), *parts]).astype(float)


def prior_of(variances, df):
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    half = optimize.brentq(
        lambda x: special.polygamma(1, x) + special.polygamma(1, df / 2) - logs.var(ddof=1), 0.01, 1e4
    )
    return 2 * half, np.exp(logs.mean() + special.digamma(half) - np.log(half))


def least_squares(adata, contrast, row, moderated):
    """Freedman–Lane: permute the small model's residuals, at their full length, add its fit, and fit the full model."""
    sheet = adata.obs
    small = np.column_stack(
        [np.ones(24), columns_of(sheet, contrast.strata, True), columns_of(sheet, contrast.covariates or [], False)]
    )
    tested = columns_of(sheet, [contrast.variable], False)
    full = np.column_stack([small, tested])

    def residuals(design, values):
        return values - design @ np.linalg.pinv(design) @ values

    left = residuals(small, adata.X)
    moved = residuals(small, left[np.argsort(row)])
    values = adata.X - left + moved * np.linalg.norm(left, axis=0) / np.linalg.norm(moved, axis=0)
    df, count = 24 - np.linalg.matrix_rank(full), tested.shape[1]
    within = (residuals(full, values) ** 2).sum(axis=0)
    between = (residuals(small, values) ** 2).sum(axis=0) - within
    prior_df, prior = prior_of((left**2).sum(axis=0) / (df + count), df + count) if moderated else (0, 0)
    variance = (within + prior_df * prior) / (df + prior_df)
    inverse = np.linalg.pinv(full)[-count:]
    effects = inverse @ values
    if count > 1:
        f = between / count / variance
        return f, stats.f.sf(f, count, df + prior_df), np.ptp(np.vstack([effects, np.zeros(40)]), axis=0)
    t = effects[0] / np.sqrt(variance * (inverse**2).sum())
    return t, 2 * stats.t.sf(np.abs(t), df + prior_df), effects[0]


def by_scipy(adata, contrast, row, statistic):
    labels, values = adata.obs[contrast.variable].to_numpy()[row], adata.X
    if contrast.numeric:
        rho, p = np.array([stats.spearmanr(labels, gene) for gene in values.T]).T
        return rho * np.sqrt(22 / (1 - rho**2)), p
    groups = [values[labels == level] for level in contrast.groups[::-1]]
    if contrast.levels:
        return stats.kruskal(*groups)
    if statistic == "welch":
        return stats.ttest_ind(*groups, equal_var=False)
    test = stats.wilcoxon if contrast.pairs else stats.mannwhitneyu
    options = {"method": "asymptotic", "correction" if contrast.pairs else "use_continuity": False}
    return stats.norm.isf(test(*groups, alternative="greater", **options).pvalue), test(*groups, **options).pvalue


@pytest.mark.parametrize(("kind", "extra", "statistic"), CELLS)
def test_observed_and_permuted_p_values(adata, kind, extra, statistic):
    contrast = Contrast(**KINDS[kind], **EXTRAS[extra])
    prepared = prepare(adata, contrast, statistic=statistic)
    plan = Plan(prepared, Options(permutations=20))
    rows = plan.relabellings(0, 20)
    for name in contrast.strata:
        assert (adata.obs[name].to_numpy()[rows] == adata.obs[name].to_numpy()).all()
    if statistic in ("student", "moderated"):
        answers = [least_squares(adata, contrast, row, statistic == "moderated") for row in rows]
    else:
        answers = [by_scipy(adata, contrast, row, statistic) for row in rows]
    p = np.array([answer[1] for answer in answers])

    np.testing.assert_allclose(prepared.observed["statistic"], answers[0][0], rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(prepared.observed["p_value"], p[0], rtol=1e-8)
    np.testing.assert_allclose(
        prepared.observed["effect"], least_squares(adata, contrast, rows[0], False)[2], atol=1e-10
    )
    np.testing.assert_allclose(plan.screen.batch(rows).smallest(40), np.sort(p, axis=1), rtol=1e-8)
    bounds = marasca.calibrate(adata, contrast, statistic=statistic, permutations=rows, alpha=0.3)
    np.testing.assert_allclose(bounds.critical_values, oracles.critical_values(p, "convex", 0.3, 40), rtol=1e-8)


def test_a_parametric_moderated_t_is_limmas(flu, reference):
    prepared = prepare(flu, Contrast(**reference["contrast"]), statistic="moderated", method="simes")
    expected = reference["p_values"]["moderated_limma"]
    assert prepared.observed["p_value"][list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=0)


def test_given_relabellings_may_not_leave_their_block(adata):
    rows = np.array([np.roll(np.arange(24), step) for step in range(20)])
    with pytest.raises(marasca.InputError, match=r"Row 1 .* out of its pair or block"):
        marasca.calibrate(adata, Contrast(**KINDS["pairs"]), permutations=rows)
