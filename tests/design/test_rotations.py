"""Rotations against a plain computation of their formulas, and what they refuse."""

import json
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import stats
from synthetic import TWO_GROUPS, prepare, study, two_groups

import marasca
from marasca import Contrast, analysis
from marasca.bounds.bounds import basis_of
from marasca.errors import ApproximationWarning
from marasca.methods.registry import TEMPLATES
from marasca.options import Options
from marasca.permuting.plan import Plan
from marasca.statistics import catalogue
from marasca.statistics.prepared import Prepared
from marasca.statistics.prior import fit_prior
from marasca.statistics.rotated_df import raised_df
from marasca.statistics.screening import Screen

pytestmark = pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")

ROOT = Path(__file__).parents[2]
GENES = 120
LEVELS = {"test": "b", "reference": "a"}
SETS = {"changed": [f"g{number}" for number in range(15)], "other": [f"g{number}" for number in range(40, 90)]}


def rotated(adata, contrast=TWO_GROUPS, **options):
    return marasca.calibrate(adata, contrast, resampling="rotations", **options)


@pytest.fixture(scope="module")
def twelve():
    """Six units at two levels, whose genes differ in spread. The sheet is not in the order of the samples' names."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(12, GENES)) * rng.lognormal(0, 0.5, GENES) + rng.normal(8, 2, GENES)
    values[1::2, :15] += 3
    unit = np.arange(12) // 2
    columns = {"unit": unit, "arm": np.where(unit < 3, "a", "b"), "dose": rng.normal(size=12), "batch": unit % 2}
    return study(values, group=["a", "b"] * 6, **columns)[rng.permutation(12)].copy()


def plain_p_values(adata, tested, others, weights, *, trend=False, alternative="two-sided"):
    """Give relabellings × genes of p-values, from the samples' own design matrix and least squares."""
    design = np.column_stack([tested, np.ones(adata.n_obs), *others]).astype(float)
    inverse = np.linalg.pinv(design)
    projector = np.eye(adata.n_obs) - design @ inverse
    df = round(np.trace(projector))
    residuals = projector @ adata.X
    squares = (residuals**2).sum(axis=0)
    prior_df, prior_variance = fit_prior(squares / df, df, adata.X.mean(axis=0) if trend else None)
    pooled = prior_df * prior_variance + squares

    def p_value(t, df):
        tails = {"two-sided": 2 * stats.t.sf(abs(t), df), "greater": stats.t.sf(t, df), "less": stats.t.cdf(t, df)}
        return tails[alternative]

    observed = inverse[0] @ adata.X / np.linalg.norm(inverse[0]) / np.sqrt(pooled / (prior_df + df))
    directions = weights[1:] @ projector
    effects = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ residuals
    t = effects / np.sqrt((pooled - effects**2) / (prior_df + df - 1))
    return np.vstack([p_value(observed, prior_df + df), p_value(t, prior_df + df - 1)])


def design_columns(sheet):
    """Give each design as its contrast, its tested column and the others."""
    group, arm, units = sheet["group"] == "b", sheet["arm"] == "b", pd.get_dummies(sheet["unit"])
    by_arm = {"variable": "arm", **LEVELS}
    return {
        "two groups": (TWO_GROUPS, group, []),
        "pairs": (Contrast("group", **LEVELS, pairs="unit"), group, [units]),
        "subjects that are pairs": (Contrast("group", **LEVELS, subjects="unit"), group, [units]),
        "blocks": (Contrast("group", **LEVELS, blocks="batch"), group, [sheet["batch"]]),
        "slope": (Contrast("dose", numeric=True), sheet["dose"], []),
        "covariate": (Contrast("group", **LEVELS, covariates="dose"), group, [sheet["dose"]]),
        "product": (Contrast("group", **LEVELS, interaction=by_arm), group & arm, [group, arm]),
        "differences": (Contrast("group", **LEVELS, pairs="unit", interaction=by_arm), group & arm, [group, units]),
    }


def test_the_reference_answers(flu, reference):
    expected = json.loads((ROOT / "tests/reference/flu_small.json").read_text())["rotations"]
    adata, contrast = flu[expected["samples"]], Contrast("hours", test=77, reference=0, pairs="subject")
    focus = marasca.read_gene_sets(ROOT / "config/data/go_bp.gmt.gz")
    plain = rotated(adata, contrast, permutations=expected["weights"])
    focused = rotated(adata, contrast, permutations=expected["weights"], focus=focus)
    selections = {"all": None, **reference["sets"]}
    assert {name: plain.discoveries(genes) for name, genes in selections.items()} == expected["plain"]
    assert {name: focused.discoveries(genes) for name, genes in selections.items()} == expected["focus"]
    assert plain.critical_values[0] == pytest.approx(expected["first_critical_value"], rel=1e-6, abs=0)
    assert focused.details["focus_level"] == pytest.approx(expected["focus_level"], rel=1e-6, abs=0)


@pytest.mark.parametrize(("trend", "alternative"), [(False, "two-sided"), (True, "less")])
def test_every_design_equals_the_plain_computation(twelve, trend, alternative):
    weights = np.random.default_rng(1).normal(size=(100, 12))
    for name, (contrast, *columns) in design_columns(twelve.obs).items():
        p = plain_p_values(twelve, *columns, weights, trend=trend, alternative=alternative)
        bounds = rotated(twelve, contrast, permutations=weights, trend=trend, alternative=alternative, alpha=0.2)
        np.testing.assert_allclose(bounds.p_values, p[0], rtol=1e-8, err_msg=name)
        expected = oracles.critical_values(p, "convex", 0.2, GENES)
        np.testing.assert_allclose(bounds.critical_values, expected, rtol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    "options", [*({"template": name} for name in TEMPLATES), {"step_down": True}, {"focus": SETS}], ids=str
)
@pytest.mark.parametrize("variable", ["group", "arm"])  # The observed data are extreme in one, and usual in the other.
def test_screening_equals_testing_every_gene(twelve, variable, options):
    weights = np.random.default_rng(2).normal(size=(200, 12))
    p = plain_p_values(twelve, twelve.obs[variable] == "b", [], weights)
    found = rotated(twelve, Contrast(variable, **LEVELS), permutations=weights, alpha=0.1, **options)
    expected = marasca.from_permutations(pd.DataFrame(p, columns=twelve.var_names), alpha=0.1, **options)
    for alpha in (0.1, 0.5):
        np.testing.assert_allclose(found.at(alpha).critical_values, expected.at(alpha).critical_values, rtol=1e-7)
    columns = ["set", "discoveries", "estimate", "p_adjusted"]
    pd.testing.assert_frame_equal(found.sets(SETS)[columns], expected.sets(SETS)[columns])


@pytest.mark.parametrize("noise", ["standard_cauchy", "standard_normal"])  # The prior has few or endless df.
def test_each_bin_encloses_its_p_value(noise):
    values = getattr(np.random.default_rng(3), noise)((5, 1500))
    values[:, :50] = np.array([0, 0, 1, 1, 1])[:, None]  # These are fitted exactly.
    prepared = prepare(study(values, group=list("aabbb")), TWO_GROUPS, resampling="rotations")
    screen = Screen(prepared.matrix, prepared.test)
    batch = screen.batch(prepared.resampling.drawn(0, 1, 30))
    bins = batch.gene_bins.ravel()
    p = prepared.test.exact(prepared.matrix, batch.weights, *np.indices(batch.gene_bins.shape).reshape(2, -1))
    assert ((screen.bins.lower[bins] <= p) & (p <= screen.bins.upper[bins])).all()


def test_the_observed_test_is_limmas(twelve):
    parametric = marasca.calibrate(twelve, TWO_GROUPS, method="simes", statistic="moderated")
    columns = ["p_value", "effect", "statistic"]
    assert rotated(twelve, permutations=20).genes()[columns].equals(parametric.genes()[columns])


def test_the_size_of_the_effects_does_not_change_the_rotated_p_values(twelve):
    stronger = twelve.copy()
    stronger.X[stronger.obs["group"] == "b", :15] += 50
    assert rotated(stronger, permutations=200).details["lambda"] == pytest.approx(
        rotated(twelve, permutations=200).details["lambda"], rel=1e-9
    )


def test_directions_are_uniform_among_the_residuals_and_never_change():
    rotations = prepare(two_groups((3, 3)), TWO_GROUPS, resampling="rotations").resampling
    directions = rotations.drawn(7, 1, 4001)
    np.testing.assert_allclose(directions.reshape(-1, 2, 3).sum(axis=2), 0, atol=1e-14)
    # On a sphere in four dimensions, (1 + a coordinate) / 2 has this beta distribution.
    for axis in ([1, -1, 0, 0, 0, 0], [1, 1, -2, 0, 1, -1]):
        coordinate = directions @ axis / np.linalg.norm(axis)
        assert stats.kstest((1 + coordinate) / 2, stats.beta(1.5, 1.5).cdf).pvalue > 0.01
    assert np.array_equal(rotations.drawn(7, 300, 303), directions[299:302])
    assert not np.array_equal(rotations.drawn(8, 1, 2), directions[:1])
    assert directions[0].round(8).tolist() == [-0.24421379, -0.4363286, 0.68054239, -0.41404416, 0.08518162, 0.32886254]


@pytest.mark.parametrize("template", ["shifted", "meinshausen"])
def test_shards_threads_and_storage_change_no_byte(twelve, template, tmp_path):
    options = Options(resampling="rotations", template=template, permutations=300, focus=["sets"])
    prepared = analysis.prepare(twelve, TWO_GROUPS, options, focus={"sets": SETS})
    alone = analysis.calibrate(prepared, options, threads=1)
    prepared.save(tmp_path)
    loaded, shards = Prepared.load(tmp_path), [tmp_path / f"shard{index}" for index in range(7)]
    for index, path in enumerate(shards):
        analysis.permute(loaded, options, index=index, shards=len(shards), path=path, threads=3)
    shared = analysis.calibrate(loaded, options, threads=3, shards=shards)
    assert np.array_equal(alone.critical_values, shared.critical_values)
    assert alone.details == shared.details
    assert alone.band().equals(shared.band())


def test_a_shard_may_hold_the_observed_test_alone_or_nothing(twelve):
    plan = Plan(prepare(twelve, TWO_GROUPS, resampling="rotations"), Options(resampling="rotations", permutations=20))
    done = []
    pieces = [kept for ends in ((0, 0), (0, 1), (1, 20)) for kept in plan.stream(*ends, 1, done.append)]
    assert np.array_equal(np.concatenate(pieces), np.concatenate(list(plan.stream(0, 20, 1))))
    assert sum(done) == 20


def test_the_bounds_say_that_they_are_approximate_and_serve_direction(twelve, tmp_path):
    with pytest.warns(ApproximationWarning, match=r"\(rotations\) assumes normally distributed noise"):
        rotated(twelve, permutations=200).save(tmp_path / "bounds.npz")
    bounds = marasca.load(tmp_path)
    details = bounds.details
    assert (details["approximate"], details["rotated"], details["exhaustive"]) == (True, True, False)
    assert details["statistic"] == "moderated"
    assert 0 < bounds.directed("up", 1).discoveries() < bounds.directed("up").discoveries() <= 15
    assert bounds.directed("down").discoveries() == 0


def test_a_subjects_plain_repeats_are_merged_and_then_rotated(twelve):
    weights = np.random.default_rng(4).normal(size=(50, 12))
    found = rotated(twelve, Contrast("arm", **LEVELS, subjects="unit"), permutations=weights)
    averaging = pd.get_dummies(twelve.obs["unit"]).to_numpy() / 2
    merged = study(averaging.T @ twelve.X, group=list("aaabbb"))
    expected = rotated(merged, permutations=weights @ averaging)
    np.testing.assert_allclose(found.critical_values, expected.critical_values, rtol=1e-8)


@pytest.mark.parametrize(
    ("contrast", "options", "message"),
    [
        (Contrast("group", **LEVELS, pairs="unit", where={"arm": "a"}), {}, "3 degrees of freedom.* leaves 2.*simes"),
        (Contrast("unit", levels=[0, 1, 2, 3]), {}, "several `levels`"),
        (Contrast("group", **LEVELS, subjects="arm", covariates="dose"), {}, "plain pairs.*flips"),
        (Contrast("arm", **LEVELS, subjects="unit", covariates="group"), {}, "plain pairs.*flips"),
        (TWO_GROUPS, {"statistic": "welch"}, "with rotations.*Use 'moderated'"),
        (TWO_GROUPS, {"method": "simes"}, "permutes nothing"),
        (TWO_GROUPS, {"permutations": np.zeros((30, 11))}, "each of the contrast's 12 samples"),
        (TWO_GROUPS, {"permutations": np.tile(np.arange(12), (30, 1))}, "standard normal numbers"),
        (TWO_GROUPS, {"permutations": np.ones((30, 12))}, "Row 1 .* gives no rotation"),
        (TWO_GROUPS, {"permutations": np.full((30, 12), np.nan)}, "Row 1 .* missing or infinite"),
        (TWO_GROUPS, {"permutations": 10}, "Use more `permutations`"),
    ],
)
def test_what_rotations_refuse(twelve, contrast, options, message):
    with pytest.raises(marasca.InputError, match=message):
        rotated(twelve, contrast, **options)


def test_genes_with_gaps_are_dropped_or_refused(twelve):
    gappy = twelve.copy()
    gappy.X[0, :5] = np.nan
    assert len(rotated(gappy, permutations=20).p_values) == GENES - 5
    with pytest.raises(marasca.InputError, match="Set `missing: drop`"):
        rotated(gappy, missing="keep")


def null_pairs(rng, deviations):
    return study(rng.normal(size=(8, len(deviations))) * deviations, group=["a", "b"] * 4, unit=np.arange(8) // 2)


def chance_of_an_error(bounds, deviations, rng):
    """Give the share of fresh null effects that cross the curve. Effects are independent of the residuals."""
    genes = bounds.genes()
    standard_errors = (genes["effect"] / genes["statistic"]).to_numpy()
    t = np.abs(rng.normal(size=(300, len(deviations)))) * deviations / np.sqrt(2) / standard_errors
    largest = -np.sort(-t, axis=1)[:, :50]
    return (largest > stats.t.isf(bounds.critical_values[:50] / 2, basis_of(bounds).effects.df[0])).any(axis=1).mean()


def test_variances_that_fit_the_prior_badly_give_no_false_bounds(monkeypatch):
    rng, pairs = np.random.default_rng(0), Contrast("group", **LEVELS, pairs="unit")
    deviations = np.exp(rng.uniform(0, 3, 10_000))
    adata = null_pairs(rng, deviations)
    cautious = rotated(adata, pairs, permutations=400)
    assert cautious.details["raised_df"] > 2
    assert "more cautious" in cautious.details["notes"][-1]
    assert chance_of_an_error(cautious, deviations, rng) < 0.08

    monkeypatch.setattr(catalogue, "raised_df", lambda *arguments: None)
    assert chance_of_an_error(rotated(adata, pairs, permutations=400), deviations, rng) > 0.2


def test_variances_that_fit_the_prior_keep_the_usual_degrees_of_freedom():
    rng = np.random.default_rng(0)
    adata = null_pairs(rng, 1 / np.sqrt(rng.chisquare(4, 10_000)))
    assert (
        prepare(adata, Contrast("group", **LEVELS, pairs="unit"), resampling="rotations").facts.design.raised_df is None
    )


@pytest.mark.parametrize("squares", [[0.0], [1.0], [0.0, 1e-3, 1e12], [1e-90, 1e90]])
def test_degenerate_variances_never_lower_the_degrees_of_freedom(squares):
    raised = raised_df(np.tile(squares, 1000), df=3, prior_df=2.0, prior_variance=1.0)
    assert raised is None or 4 <= raised < np.inf
