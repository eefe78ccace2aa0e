"""Flips, subjects and interactions, against refitting by least squares and with SciPy."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import prepare, study, two_groups

import marasca
from marasca import Contrast, InputError
from marasca.options import Options
from marasca.permuting.plan import Plan
from marasca.statistics.prepared import Prepared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # One made-up sheet serves every design.

TWO = {"variable": "group", "test": "b", "reference": "a"}
TIME = {"variable": "time", "test": 1, "reference": 0}
# The contrast, the null model's columns, the tested ones, and the unit.
DESIGNS = {
    "two groups": (TWO, [], "group", None),
    "blocks": (TWO | {"blocks": "site"}, ["site"], "group", None),
    "covariates": (TWO | {"covariates": ["dose", "site"]}, ["dose", "site"], "group", None),
    "levels": ({"variable": "site", "levels": list("xyz")}, [], "site", None),
    "numeric": ({"variable": "dose", "numeric": True}, [], "dose", None),
    "pairs": (TIME | {"pairs": "person"}, ["person"], "time", "person"),
    "within subjects": ({"variable": "dose", "numeric": True, "subjects": "family"}, ["family"], "dose", "family"),
    "subjects and blocks": (
        {"variable": "dose", "numeric": True, "subjects": "family", "blocks": "site"},
        ["family", "site"],
        "dose",
        "family",
    ),
    "between subjects": (TWO | {"subjects": "person", "covariates": "dose"}, ["dose"], "group", "person"),
    "product": (TIME | {"interaction": TWO}, ["time", "group"], "product", None),
    "product within subjects": (
        TWO | {"interaction": TIME, "subjects": "person"},
        ["person", "time"],
        "product",
        "person",
    ),
}


@pytest.fixture
def adata():
    rng, place = np.random.default_rng(0), np.arange(28)
    return study(
        rng.normal(size=(28, 40)) * rng.lognormal(0, 0.5, 40) + 5,
        group=np.where(place < 12, "a", "b"),
        time=place % 2,
        person=[f"p{number}" for number in place // 2],
        family=[f"f{number}" for number in place // 4],
        site=np.array(list("xyz"))[place % 3],
        dose=rng.normal(size=28),
        product=(place % 2) * (place >= 12),
    )


def columns(adata, names):
    parts = [pd.get_dummies(adata.obs[[name]], drop_first=True).to_numpy(float) for name in names]
    return np.hstack([np.ones((adata.n_obs, 1)), *parts])


def residuals(design, values):
    return values - design @ np.linalg.lstsq(design, values)[0]


def f_test(null, full, values):
    small, large = ((residuals(design, values) ** 2).sum(axis=0) for design in (null, full))
    tested, df = np.linalg.matrix_rank(full) - np.linalg.matrix_rank(null), len(full) - np.linalg.matrix_rank(full)
    return stats.f.sf((small - large) / tested / (large / df), tested, df)


def flipped(prepared, count=20):
    """Some signs, and the sorted p-values under each."""
    plan = Plan(prepared, Options(permutations=count))
    rows = plan.relabellings(0, count)
    return rows, plan.screen.batch(rows).smallest(len(prepared.genes))


@pytest.mark.parametrize("name", DESIGNS)
def test_flips_equal_a_refit(adata, name, tmp_path):
    contrast, nuisance, tested, unit = DESIGNS[name]
    prepared = prepare(adata, Contrast(**contrast), statistic="student", resampling="flips")
    prepared.save(tmp_path)
    signs, found = flipped(Prepared.load(tmp_path))
    null, full = columns(adata, nuisance), columns(adata, [*nuisance, tested])
    expected = [f_test(null, full, row[:, None] * residuals(null, adata.X)) for row in signs]
    np.testing.assert_allclose(found, np.sort(expected), rtol=1e-7)
    np.testing.assert_allclose(prepared.p, f_test(null, full, adata.X), rtol=1e-7)
    if tested != "site":
        np.testing.assert_allclose(prepared.observed["effect"], np.linalg.lstsq(full, adata.X)[0][-1])
    units = adata.obs[unit] if unit else adata.obs_names
    assert len(np.unique(signs, axis=1).T) == units.nunique()
    assert (pd.DataFrame(signs.T).groupby(np.asarray(units)).nunique() == 1).all(axis=None)
    assert prepared.facts.approximate == (name not in ("pairs", "within subjects"))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_welch_flips_equal_scipy(adata, alternative):
    signs, found = flipped(prepare(adata, Contrast(**TWO), resampling="flips", alternative=alternative))
    signed = signs[:, :, None] * (adata.X - adata.X.mean(axis=0))
    expected = stats.ttest_ind(signed[:, 12:], signed[:, :12], axis=1, equal_var=False, alternative=alternative)
    np.testing.assert_allclose(found, np.sort(expected.pvalue), rtol=1e-9)


def test_flips_give_the_reference_bounds(flu, reference, more):
    expected, contrast = more["flips"], Contrast(**reference["contrast"])
    bounds = marasca.calibrate(flu, contrast, resampling="flips", permutations=np.array(expected["signs"]))
    assert bounds.critical_values[0] == pytest.approx(expected["first_critical_value"], rel=1e-9)
    assert {size: bounds.band()["discoveries"][int(size) - 1] for size in expected["top"]} == expected["top"]
    assert {name: bounds.discoveries(genes) for name, genes in reference["sets"].items()} == expected["sets"]


@pytest.mark.parametrize("options", [{}, {"statistic": "moderated"}, {"template": "meinshausen"}], ids=str)
def test_at_most_alpha_of_the_flips_of_subjects_yield_a_discovery(options):
    rng, person = np.random.default_rng(3), np.repeat(np.arange(6), [3, 4, 3, 2, 4, 3])
    errors, contrast = rng.normal(size=(19, 30)).cumsum(axis=0), Contrast("time", numeric=True, subjects="person")
    levels, wrong = rng.normal(size=(6, 30))[person], 0
    for signs in product([1, -1], repeat=6):
        adata = study(levels + np.array(signs)[person, None] * errors, person=person, time=np.arange(19))
        bounds = marasca.calibrate(adata, contrast, alpha=0.3, threads=1, **options)
        wrong += bounds.discoveries() > 0
    assert (bounds.details["relabellings"], bounds.details["approximate"]) == (64, False)
    assert 0 < wrong <= 19


@pytest.mark.parametrize("counts", [False, True])
def test_repeats_are_merged_into_ordinary_samples(counts):
    rng, person = np.random.default_rng(0), np.repeat(np.arange(12), [1, 3, 2] * 4)
    runs = study(rng.poisson(200, (24, 50)).astype(float), person=person, group=np.where(person < 5, "a", "b"))
    merged = pd.DataFrame(runs.X).groupby(person).agg("sum" if counts else "mean").to_numpy()
    expected = marasca.calibrate(study(merged, group=["a"] * 5 + ["b"] * 7), Contrast(**TWO), counts=counts)
    found = marasca.calibrate(runs, Contrast(**TWO, subjects="person"), counts=counts)
    np.testing.assert_allclose(found.p_values, expected.p_values)
    np.testing.assert_allclose(found.critical_values, expected.critical_values)
    assert (found.details["samples"], found.details["groups"]) == (24, {"a": 5, "b": 7})


@pytest.mark.parametrize("unit", ["pairs", "subjects"])
@pytest.mark.parametrize("statistic", ["welch", "student"])
def test_an_interaction_within_pairs_compares_their_differences(adata, unit, statistic):
    prepared = prepare(adata[::-1], Contrast(**TIME, interaction=TWO, **{unit: "person"}), statistic=statistic)
    differences = adata.X[1::2] - adata.X[::2]
    expected = stats.ttest_ind(differences[6:], differences[:6], equal_var=statistic == "student")
    np.testing.assert_allclose(prepared.p, expected.pvalue)
    np.testing.assert_allclose(prepared.observed["effect"], differences[6:].mean(0) - differences[:6].mean(0))
    assert (prepared.resampling.distinct, prepared.facts.approximate) == (3003, False)


def test_given_signs_follow_the_sheet(adata):
    signs = np.repeat(np.vstack([np.ones(14), np.random.default_rng(0).choice([-1, 1], (40, 14))]), 2, axis=1)
    contrast, order = Contrast(**TIME, subjects="person"), np.random.default_rng(1).permutation(28)
    expected = marasca.calibrate(adata, contrast, permutations=signs).critical_values
    assert (marasca.calibrate(adata[order], contrast, permutations=signs[:, order]).critical_values == expected).all()
    with pytest.raises(InputError, match="two signs to one pair or subject"):
        marasca.calibrate(adata, contrast, permutations=signs[:, order])


def test_drawn_signs_are_fair_and_never_change(adata):
    flips = prepare(adata, Contrast(**TWO), resampling="flips").resampling
    signs = flips.drawn(0, 0, 4000)
    assert (signs[0] == 1).all()
    assert np.abs(signs.T @ signs / 4000 - np.eye(28)).max() < 0.07
    assert np.array_equal(flips.drawn(0, 100, 110), signs[100:110])
    assert signs[1, :8].tolist() == [1, -1, 1, -1, -1, 1, -1, 1]


@pytest.mark.parametrize(
    ("contrast", "options", "message"),
    [
        (TIME | {"subjects": "site"}, {}, "3 subjects are too few to flip.* within reach is 75%"),
        (TWO, {"resampling": "flips", "statistic": "rank"}, "'rank' does not apply .* with flips"),
        (TWO, {"resampling": "flip"}, "Did you mean 'flips'"),
        (TWO, {"resampling": "flips", "method": "simes"}, "permutes nothing. Leave out `resampling`"),
        (TWO, {"resampling": "flips", "permutations": np.zeros((30, 28), int)}, "array of 1 and -1"),
        (TWO | {"interaction": TIME | {"variable": "product"}}, {}, "no sample where group is a and product is 1"),
        (TWO | {"interaction": TWO}, {}, "cannot use it again"),
        (TWO | {"interaction": {"variable": "time"}}, {}, "takes exactly"),
        ({"variable": "dose", "numeric": True, "interaction": TWO}, {}, "two levels"),
        (TWO | {"subjects": "person", "covariates": "dose"}, {"method": "simes"}, "count them as independent"),
        (TWO | {"subjects": "persn"}, {}, "Did you mean 'person'"),
    ],
)
def test_what_cannot_work_is_refused_before_permuting(adata, contrast, options, message):
    with pytest.raises(InputError, match=message):
        marasca.calibrate(adata, Contrast(**contrast), progress=pytest.fail, **options)


@pytest.mark.parametrize("template", ["convex", "meinshausen"])
def test_no_alpha_is_served_below_the_reach_of_the_design(tmp_path, template):
    adata = two_groups((4, 4))
    adata.X[4:, 0] += 1000
    adata.obs["age"] = [1, 5, 2, 7, 3, 11, 4, 6]
    marasca.calibrate(adata, Contrast(**TWO, covariates="age"), template=template).save(tmp_path / "bounds.npz")
    bounds = marasca.load(tmp_path)
    with pytest.raises(InputError, match=r"alpha 0\.01"):
        bounds.at(0.01)
    if template == "convex":
        assert bounds.genes()["p_adjusted"].min() == bounds.adjusted_p(None) == 2 / 70
