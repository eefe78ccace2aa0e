"""Direction and size, against the reference, SciPy and least squares."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from report.real import from_table
from scipy import stats
from synthetic import TWO_GROUPS, two_groups

import marasca
from marasca import Contrast, InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SETS = {"first": [f"g{gene}" for gene in range(40)], "second": [f"g{gene}" for gene in range(10, 200)]}
OPTIONS = [
    {},
    {"focus": SETS},
    {"statistic": "moderated", "template": "beta"},
    {"resampling": "flips", "focus": SETS},
    {"template": "meinshausen"},
    {"step_down": True, "focus": SETS},
    {"method": "simes"},
]


@pytest.fixture
def adata():
    adata = two_groups((9, 9))
    adata.X[9:, 15:30] -= 6
    adata.X[9:, :15] += 1
    return adata


@pytest.mark.parametrize("kind", ["plain", "focus"])
def test_the_reference(flu, reference, more, kind, tmp_path):
    focus = marasca.read_gene_sets(Path(__file__).parents[2] / "config/data/go_bp.gmt.gz") if kind == "focus" else None
    rows = np.array(reference["relabellings"])
    marasca.calibrate(flu, Contrast(**reference["contrast"]), permutations=rows, focus=focus).save(tmp_path / "b")
    for claim, expected in more["directed"].items():
        direction, size = claim.split()
        bounds = marasca.load(tmp_path / "b").directed(direction, float(size))
        found = {name: bounds.discoveries(genes) for name, genes in (reference["sets"] | {"all": None}).items()}
        assert found == expected[kind], claim


@pytest.mark.parametrize("statistic", ["welch", "student"])
@pytest.mark.parametrize(("alternative", "direction"), [("two-sided", "up"), ("two-sided", "down"), ("less", "down")])
def test_p_values_are_those_of_a_shifted_test(adata, statistic, alternative, direction):
    adata.X[::5, ::7] = np.nan
    bounds = marasca.calibrate(adata, TWO_GROUPS, statistic=statistic, alternative=alternative, missing="keep")
    assert ("skewed values" in bounds.directed(direction).details["assumptions"][-1]) == (alternative == "less")
    sign = 1 if direction == "up" else -1
    options = {"equal_var": statistic == "student", "alternative": "greater", "nan_policy": "omit"}
    p = stats.ttest_ind(sign * adata.X[9:] - 0.7, sign * adata.X[:9], **options).pvalue
    expected = p if alternative == "less" else np.minimum(2 * p, 1)
    np.testing.assert_allclose(bounds.directed(direction, 0.7).p_values, expected, rtol=1e-8)


def test_the_slope_has_the_standard_error_of_least_squares(adata):
    adata.obs["dose"] = np.arange(18.0) * 3
    bounds = marasca.calibrate(adata, Contrast("dose", numeric=True))
    fits = [stats.linregress(adata.obs["dose"], gene) for gene in adata.X.T]
    expected = [min(2 * stats.t.sf((abs(fit.slope) - 0.02) / fit.stderr, 16), 1) for fit in fits]
    np.testing.assert_allclose(bounds.directed(min_effect=0.02).p_values, expected, rtol=1e-8)
    np.testing.assert_allclose(bounds.genes()["effect"], [fit.slope for fit in fits])


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
def test_sizes_order_the_bounds_and_swapping_swaps_directions(adata, options, tmp_path):
    marasca.calibrate(adata, TWO_GROUPS, **options).save(tmp_path / "b")
    bounds = marasca.load(tmp_path / "b")
    swapped = marasca.calibrate(adata, replace(TWO_GROUPS, test="a", reference="b"), **options)
    order = np.random.default_rng(0).permutation(adata.var_names)

    def bands(source, direction):
        return np.array([source.directed(direction, size).band(order)["discoveries"] for size in (0, 1e-12, 0.5, 2, 9)])

    for direction, other in (("up", "down"), ("down", "up"), ("either", "either")):
        found = bands(bounds, direction)
        assert (np.diff(found, axis=0) <= 0).all()
        assert found[0, -1] > 5
        assert found[-1, -1] == 0
        assert np.array_equal(found, bands(swapped, other))
    if not options.keys() & {"step_down", "method"}:
        assert bounds.directed().band().equals(bounds.band())
    bounds.directed("up", 1).save(tmp_path / "up")
    assert marasca.load(tmp_path / "up").sets(SETS).equals(bounds.directed("up", 1).sets(SETS))
    details = marasca.load(tmp_path / "up").details
    assert (details["direction"], details["min_effect"], details["approximate"]) == ("up", 1, True)
    assert "shifts a gene's mean" in details["assumptions"][-2]


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_rounding_does_not_lift_a_gene_without_variance_over_its_own_size(adata, alternative):
    adata.X[:, :40] = np.arange(40) / 10 + np.repeat([0, 0.3], 9)[:, None]
    bounds = marasca.calibrate(adata, TWO_GROUPS, alternative=alternative, permutations=200)
    assert [bounds.directed("up", size).discoveries(SETS["first"]) for size in (0.2999, 0.3)] == [40, 0]


def test_step_down_uses_its_first_curve(adata):
    plain, stepped = (marasca.calibrate(adata, TWO_GROUPS, step_down=choice) for choice in (False, True))
    assert stepped.critical_values[0] > plain.critical_values[0]
    assert np.array_equal(stepped.directed().critical_values, plain.critical_values)


@pytest.mark.parametrize("method", ["simes", "hommel", "sidak", "bonferroni"])
def test_local_tests_use_the_critical_values_of_all_genes(adata, method):
    ranks = np.arange(1, 301)
    expected = {
        "simes": 0.05 * ranks / 300,
        "hommel": 0.05 * ranks / 300 / (1 / ranks).sum(),
        "sidak": 1 - 0.95 ** (1 / 300),
        "bonferroni": 0.05 / 300,
    }
    bounds = marasca.calibrate(adata, TWO_GROUPS, method=method).directed("up")
    np.testing.assert_allclose(bounds.critical_values, expected[method])
    for needed in (1, 8, 14):
        alpha = bounds.adjusted_p(None, needed)
        assert bounds.at(alpha * 0.999).discoveries() < needed <= bounds.at(alpha * 1.001).discoveries()


def test_ranks_point_where_the_statistic_does(adata):
    adata.X[9, 0] = -1000
    bounds = marasca.calibrate(adata, TWO_GROUPS, statistic="rank")
    assert bounds.genes()["effect"][0] < 0
    assert (bounds.directed("up").p_values["g0"], bounds.directed("down").p_values["g0"]) == (bounds.p_values["g0"], 1)


def test_a_table_serves_direction_alone_and_only_with_both_signs():
    bounds, _ = from_table([1e-9, 1e-8, 1e-7, 1e-6, 0.9], [2, -1, 3, np.nan, 0.1])
    assert [bounds.directed(direction).discoveries() for direction in ("up", "down", "either")] == [2, 1, 3]
    with pytest.raises(InputError, match="serves direction alone"):
        bounds.directed("up", 1)
    with pytest.raises(InputError, match="both signs"):
        from_table([1e-9, 1e-8, 0.9], [4, 0.25, 1])[0].directed("up")


@pytest.mark.parametrize(
    ("options", "claim", "message"),
    [
        ({}, ("down", -1), "at least 0"),
        ({}, ("up", np.nan), "at least 0"),
        ({}, ("Up", 0), "Did you mean 'up'"),
        ({"statistic": "rank"}, ("up", 1), "'rank' has no standard errors"),
        ({"alternative": "greater"}, ("down", 0), "only its own direction"),
        ({"method": "fisher"}, ("up", 0), "gives no direction"),
        ({"contrast": Contrast("third", levels=[0, 1, 2])}, ("up", 0), "has no direction"),
    ],
)
def test_what_cannot_be_claimed_is_refused(adata, options, claim, message):
    adata.obs["third"] = np.arange(18) % 3
    with pytest.raises(InputError, match=message):
        marasca.calibrate(adata, **{"contrast": TWO_GROUPS} | options).directed(*claim)


def test_bounds_without_effects_say_what_to_do():
    with pytest.raises(InputError, match=r"format 1.*Compute them again"):
        marasca.load(Path(__file__).parent / "stored/1-pivots.npz").directed()
    with pytest.raises(InputError, match="made without effects"):
        marasca.from_p_values([0.1]).directed()


@pytest.mark.parametrize("options", [{"template": "meinshausen"}, {"max_rank": 10, "step_down": True, "focus": SETS}])
def test_a_curve_that_signal_can_lift_gives_no_sizes_once_most_genes_change(adata, options):
    adata.X[9:, 30:] += 5
    bounds = marasca.calibrate(adata, TWO_GROUPS, permutations=1000, **options)
    assert bounds.directed("up").discoveries() > 200
    with pytest.raises(InputError, match="too high for sizes"):
        bounds.directed("up", 5)
    assert marasca.calibrate(adata, TWO_GROUPS, permutations=1000).directed("up", 1).discoveries() > 200
