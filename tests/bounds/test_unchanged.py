"""Genes that hardly change, against the reference and SciPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from report.real import from_table
from scipy import stats
from synthetic import TWO_GROUPS, study, two_groups

import marasca
from marasca import Contrast, InputError
from marasca.bounds.bounds import basis_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TESTS = Path(__file__).parents[1]
STORED = TESTS / "bounds/stored"
SETS = {"still": [f"g{gene}" for gene in range(100, 160)], "moving": [f"g{gene}" for gene in range(30)]}


def test_the_reference(flu, reference, tmp_path):
    rows = np.array(reference["relabellings"])
    marasca.calibrate(flu, Contrast(**reference["contrast"]), permutations=rows).save(tmp_path / "b")
    for size, expected in json.loads((TESTS / "reference/flu_small.json").read_text())["unchanged"].items():
        bounds = marasca.load(tmp_path / "b").unchanged(float(size))
        assert {
            name: bounds.discoveries(genes) for name, genes in (reference["sets"] | {"all": None}).items()
        } == expected


def rounded_study(with_gaps):
    """Whole numbers, so that some genes have an effect of exactly 0, with spreads on both sides of the median."""
    rng = np.random.default_rng(1)
    values = 0.1 * (rng.normal(size=(12, 400)) * rng.uniform(1, 4, 400)).round() + 7
    if with_gaps:
        values[[0, 6], ::2] = np.nan
    return study(values, group=np.repeat(["a", "b"], 6), pair=[*range(6)] * 2)


@pytest.mark.parametrize("with_gaps", [False, True])
@pytest.mark.parametrize("test", ["welch", "student", "paired"])
def test_p_values_follow_the_formula_even_where_the_effect_is_zero(test, with_gaps):
    adata = rounded_study(with_gaps)
    a, b = np.ma.masked_invalid(adata.X[:6]), np.ma.masked_invalid(adata.X[6:])
    n = a.count(axis=0)
    if test == "paired":
        variance, df = (b - a).var(axis=0, ddof=1) / n, n - 1
    else:
        of_a, of_b = a.var(axis=0, ddof=1) / n, b.var(axis=0, ddof=1) / n
        variance = of_a + of_b
        df = 2 * n - 2 if test == "student" else (n - 1) * variance**2 / (of_a**2 + of_b**2)
    effect, error = (b - a).mean(axis=0).data, np.sqrt(variance.data)
    assert np.count_nonzero((np.abs(effect) < 1e-12) & (error > np.median(error))) >= 3
    expected = np.minimum(2 * stats.t.sf((0.45 - np.abs(effect)) / np.maximum(error, np.median(error)), df), 1)

    contrast = Contrast("group", test="b", reference="a", pairs="pair" if test == "paired" else None)
    statistic = "welch" if test == "welch" else "student"
    bounds = marasca.calibrate(adata, contrast, statistic=statistic, missing="keep", method="simes")
    np.testing.assert_allclose(bounds.unchanged(0.45).p_values, expected, rtol=1e-7)


@pytest.mark.parametrize("options", [{"statistic": "moderated"}, {"statistic": "student", "resampling": "flips"}])
def test_a_zero_effect_has_the_standard_error_of_a_nearly_zero_one(options):
    adata = rounded_study(with_gaps=False)
    adata.obs["age"] = [1, 5, 2, 7, 3, 3] * 2
    contrast = Contrast("group", test="b", reference="a", covariates="age")
    exact = basis_of(marasca.calibrate(adata, contrast, permutations=40, **options)).effects
    adata.X[6:] += 1e-4
    nudged = basis_of(marasca.calibrate(adata, contrast, permutations=40, **options)).effects
    is_zero = np.abs(exact.effect) < 1e-12
    assert is_zero.sum() > 5
    np.testing.assert_allclose(exact.standard_error[is_zero], (nudged.effect / nudged.statistic)[is_zero], rtol=1e-3)


def test_a_gene_at_the_detection_limit_is_not_unchanged_for_lack_of_variance():
    adata = two_groups()
    adata.X[:, 299] = 2 + 1e-3 * np.arange(17) % 2e-3
    bounds = marasca.calibrate(adata, TWO_GROUPS, permutations=200)
    assert bounds.unchanged(0.5).p_values["g299"] > 0.2


@pytest.mark.parametrize("options", [{}, {"focus": SETS}, {"step_down": True}, {"template": "beta"}])
def test_a_larger_size_never_gives_less_and_the_bounds_are_saved(options, tmp_path):
    bounds = marasca.calibrate(two_groups(), TWO_GROUPS, permutations=400, **options)
    totals = [bounds.unchanged(size).discoveries() for size in (0.1, 1.5, 2, 50)]
    assert totals == sorted(totals)
    assert totals[0] == 0 < totals[2] < 299 <= totals[3]
    unchanged = bounds.unchanged(2.5)
    assert unchanged.discoveries(SETS["moving"]) == 0 < unchanged.discoveries(SETS["still"])
    assert np.array_equal(unchanged.critical_values, bounds.directed().critical_values)

    unchanged.save(tmp_path / "b")
    loaded = marasca.load(tmp_path / "b")
    assert loaded.sets(SETS).equals(unchanged.sets(SETS))
    assert (loaded.details["max_effect"], loaded.details["direction"], loaded.details["approximate"]) == (
        2.5,
        None,
        True,
    )
    with pytest.raises(InputError, match="those that they came from"):
        loaded.directed("up")


@pytest.mark.parametrize(
    ("options", "size", "message"),
    [
        *(({}, size, "`max_effect` must be a number above 0") for size in (0, -1, np.nan, np.inf, "1", True)),
        ({"statistic": "rank"}, 1, "'rank' has no standard errors"),
        ({"alternative": "greater"}, 1, "one-sided test cannot show"),
        ({"method": "fisher"}, 1, "gives no direction or size"),
        ({"contrast": Contrast("third", levels=[0, 1, 2])}, 1, "has no direction"),
    ],
)
def test_what_cannot_be_claimed_is_refused(options, size, message):
    adata = two_groups(genes=20)
    adata.obs["third"] = np.arange(17) % 3
    with pytest.raises(InputError, match=message):
        marasca.calibrate(adata, **{"contrast": TWO_GROUPS} | options).unchanged(size)


def test_a_table_and_a_file_of_format_1_say_what_they_lack():
    with pytest.raises(InputError, match="table of p-values has no standard errors"):
        from_table([1e-9, 1e-8, 0.9], [2, -1, 0.1])[0].unchanged(1)
    with pytest.raises(InputError, match=r"format 1.*Compute them again"):
        marasca.load(STORED / "1-pivots.npz").unchanged(1)


def test_a_file_of_format_2_takes_its_standard_errors_from_its_statistics():
    bounds = marasca.load(STORED / "2-pivots.npz")
    with np.load(STORED / "2-pivots.npz") as file:
        error = np.abs(file["effect"] / file["statistic"])
        t = (3 - np.abs(file["effect"])) / np.maximum(error, np.median(error))
        expected = np.minimum(2 * stats.t.sf(t, file["df"]), 1)
    np.testing.assert_allclose(bounds.unchanged(3).p_values, expected)
    assert bounds.unchanged(3).discoveries() > 0
