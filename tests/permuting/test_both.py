"""`resampling: both` against the two calibrations that it joins."""

import numpy as np
import pytest
from synthetic import TWO_GROUPS, shuffles, study, two_groups

import marasca
from marasca import Contrast, analysis
from marasca.options import Options
from marasca.statistics.prepared import Prepared

pytestmark = pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")

SETS = {"changed": [f"g{number}" for number in range(12)], "other": [f"g{number}" for number in range(40, 70)]}
ADJUSTED = Contrast("group", test="b", reference="a", covariates="dose")


def skewed(sizes=(6, 14)):
    adata = two_groups(sizes, genes=80)
    adata.X = np.exp(adata.X / 2)
    adata.obs["dose"] = np.arange(adata.n_obs) % 5 / 2
    return adata


def three_ways(adata, contrast=TWO_GROUPS, **options):
    options = {"permutations": 400, "seed": 3} | options
    return [marasca.calibrate(adata, contrast, resampling=way, **options) for way in ("both", "permutation", "flips")]


@pytest.mark.parametrize(
    ("sizes", "contrast", "options"),
    [
        ((6, 14), TWO_GROUPS, {}),
        ((14, 6), TWO_GROUPS, {"alternative": "greater", "template": "beta"}),
        ((6, 14), TWO_GROUPS, {"template": "meinshausen", "max_rank": 4}),
        ((6, 14), ADJUSTED, {"statistic": "moderated", "template": "linear"}),
        ((6, 14), TWO_GROUPS, {"statistic": "student", "focus": SETS}),
        ((4, 5), TWO_GROUPS, {}),  # It has 126 permutations, and 512 sets of signs.
    ],
)
def test_it_has_the_smaller_critical_values(sizes, contrast, options):
    both, *single = three_ways(skewed(sizes), contrast, **options)
    for alpha in (0.05, 0.1, 0.5):
        smaller = np.minimum(*(bounds.at(alpha).critical_values for bounds in single))
        np.testing.assert_allclose(both.at(alpha).critical_values, smaller, rtol=1e-12)
    if "focus" in options:
        assert both.details["focus_level"] == min(bounds.details["focus_level"] for bounds in single)
    assert all((both.band()["discoveries"] <= bounds.band()["discoveries"]).all() for bounds in single)


def test_either_way_can_be_the_more_cautious():
    rng, group = np.random.default_rng(0), np.repeat(["a", "b"], (8, 32))
    unequal_spread = rng.normal(size=(40, 200)) * np.where(group == "a", 3, 1)[:, None]
    both, permuted, flipped = three_ways(study(unequal_spread, group=group), statistic="student")
    assert both.details["lambda"] == flipped.details["lambda"] < permuted.details["lambda"]
    both, permuted, flipped = three_ways(study(rng.beta(0.8, 25, (40, 200)), group=group))
    assert both.details["lambda"] == permuted.details["lambda"] < flipped.details["lambda"]


@pytest.mark.parametrize("options", [{"step_down": True}, {"missing": "keep"}], ids=str)
def test_step_down_and_gaps_stay_below_either_way(options):
    adata = skewed()
    adata.X[3, ::3] = np.nan
    both, *single = three_ways(adata, **options)
    assert 0 < both.critical_values[0] <= min(bounds.critical_values[0] for bounds in single)


@pytest.mark.parametrize("template", ["convex", "meinshausen"])
def test_shards_and_storage_change_no_byte(template, tmp_path):
    options = Options(resampling="both", template=template, permutations=300, focus=["sets"], alpha=0.2)
    prepared = analysis.prepare(skewed((4, 5)), TWO_GROUPS, options, focus={"sets": SETS})
    alone = analysis.calibrate(prepared, options)
    prepared.save(tmp_path)
    loaded, shards = Prepared.load(tmp_path), [tmp_path / f"shard{index}" for index in range(5)]
    for index, path in enumerate(shards):
        analysis.permute(loaded, options, index=index, shards=len(shards), path=path, threads=2)
    analysis.calibrate(loaded, options, shards=shards).save(tmp_path / "bounds.npz")
    shared = marasca.load(tmp_path)
    assert np.array_equal(alone.critical_values, shared.critical_values)
    assert alone.details == shared.details


def test_a_design_that_cannot_be_permuted_is_flipped():
    adata = two_groups((12, 12), genes=80)
    adata.obs = adata.obs.assign(subject=np.arange(24) % 8, time=np.arange(24) // 8)
    both, _, flipped = three_ways(adata, Contrast("time", numeric=True, subjects="subject"))
    assert both.details == flipped.details


def test_what_it_refuses():
    with pytest.raises(marasca.InputError, match="must be a whole number"):
        three_ways(skewed(), permutations=shuffles(50, 20))
    with pytest.raises(marasca.InputError, match="'rank' does not apply"):
        three_ways(skewed(), statistic="rank")
    with pytest.raises(marasca.InputError, match="3 and 3 are too small to permute"):
        three_ways(skewed((3, 3)))
    with pytest.raises(marasca.InputError, match=r"too few samples to reach alpha 0\.005"):
        three_ways(skewed((4, 5)))[0].at(0.005)
