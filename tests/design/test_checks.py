"""Each check fires on its fault, not without it, and not once its remedy is in use."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from synthetic import TWO_GROUPS, prepare, study, two_groups

from benchmarks import studies
from marasca import Contrast

TWO = Contrast("group", test=1, reference=0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def said(adata, contrast=TWO, **options):
    return " ".join(prepare(adata, contrast, **options).facts.warnings)


def test_unequal_spread(rng):
    adata = studies.two_groups(rng, (6, 12), spread=2)
    assert re.search(r"(1\.[89]|2\.[01]) times as high in '0' as in '1'.*`resampling: both`", said(adata))
    assert "even sign flips" in said(adata)
    assert "even sign flips" not in said(studies.two_groups(rng, (6, 6), spread=2))
    assert "`statistic: welch` and `resampling: both`" in said(adata, statistic="rank")
    assert "`method: permutation`" in said(adata, statistic="student", method="simes")
    assert "Only more samples mend that" in said(adata, resampling="flips")
    assert "`resampling" not in said(adata, resampling="both")
    assert said(studies.two_groups(rng, (9, 9), spread=2), resampling="both") == said(adata, method="simes") == ""
    assert said(studies.two_groups(rng, (6, 12))) == ""


def test_spread_that_grows_with_a_numeric_variable(rng):
    dose = np.arange(1.0, 19)
    adata = study(rng.normal(size=(18, 200)) * dose[:, None] ** 0.5, dose=dose)
    assert "in the high values of 'dose' as in the low" in said(adata, Contrast("dose", numeric=True))


def test_strong_signal_in_a_small_group_is_not_spread(rng):
    adata = studies.two_groups(rng, (4, 20))
    adata.X[:4] += 3 * rng.normal(size=adata.n_vars)
    assert said(adata) == ""


def test_near_copies_name_the_column_whatever_its_heading(rng):
    values = rng.normal(size=(4, 500)).repeat(3, 0) + 0.2 * rng.normal(size=(12, 500))
    adata = study(values, group=np.repeat([0, 1], 6), patient=[1, 2, 3] * 4, replicate=[1, 1, 1, 2, 2, 2] * 2)
    facts = prepare(adata, TWO).facts
    assert re.search("12 samples are near copies.*`subjects: replicate`", facts.warnings[0])
    assert (facts.design.flagged["s000"], facts.design.samples) == ("a near copy of s001", 12)
    del adata.obs["replicate"]
    assert "`subjects: <column>`" in said(adata)


def test_two_repeated_runs_among_pairs_given_as_blocks(rng):
    adata, blocks = studies.rerun_pairs(rng, 2), replace(TWO, blocks="unit")
    assert re.search("4 samples are near copies.*`subjects: unit`, and remove `blocks`", said(adata, blocks))
    assert said(adata, replace(TWO, subjects="unit")) == said(studies.rerun_pairs(rng, 0), blocks) == ""


def test_repeated_measures_are_found_in_the_data_and_not_in_a_heading(rng):
    adata, independent = studies.visits(rng), studies.two_groups(rng, (18, 18))
    assert re.search("repeated measures.*`subjects: unit`", said(adata))
    independent.obs["patient"] = adata.obs["unit"]
    assert said(adata, replace(TWO, subjects="unit")) == said(independent) == ""


@pytest.mark.parametrize("kind", [{"numeric": True}, {"levels": [2, 0, 3, 1]}])
def test_autocorrelation_within_blocks(rng, kind):
    adata, blocks = studies.time_course(rng, 0.5), Contrast("time", blocks="unit", **kind)
    assert re.search("Within each 'unit'.*`subjects: unit`", said(adata, blocks))
    assert said(adata, Contrast("time", subjects="unit", **kind)) == said(studies.time_course(rng, 0), blocks) == ""


def test_an_unbalanced_covariate(rng):
    adata, adjusted = studies.batches(rng, 2), replace(TWO, covariates="batch")
    assert re.search("'batch' is unbalanced.*`resampling: both`", said(adata, adjusted))
    assert said(adata, adjusted, resampling="both") == said(studies.batches(rng, 1), adjusted) == ""
    assert "unbalanced" not in said(adata, replace(TWO, blocks="batch"))


def test_depth_that_goes_with_the_variable(rng):
    means, depths = rng.lognormal(5, 2, 500), np.repeat([0.05, 1], 8)[:, None]
    adata = study(rng.poisson(means * depths), group=np.repeat([0, 1], 8))
    advice = re.search(r"shallower in '0'.*`expression: \{min_count: (\d+)\}`", said(adata, counts=True))
    assert 100 <= int(advice[1]) <= 120
    assert "depth" not in said(adata, counts=True, min_count=int(advice[1]))
    assert "depth" in said(adata, counts=True, min_count=20)
    adata.obs["group"] = np.tile([0, 1], 8)
    assert "depth" not in said(adata, counts=True)


def test_changes_that_lean_one_way(rng):
    adata = studies.leaning(rng, 5, 0.3)
    assert re.search("lean one way.*below zero.*`control_genes.*`size_factors", said(adata, counts=True))
    assert said(adata, counts=True, control_genes=adata.var_names[400:]) == ""
    assert said(studies.leaning(rng, 100, 0.02), counts=True) == ""


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_an_outlier_is_flagged_and_kept(form):
    adata = two_groups()
    assert prepare(adata, TWO_GROUPS).facts.design.flagged == {}
    adata.X[3] *= 4
    adata.X = form(adata.X)
    facts = prepare(adata, TWO_GROUPS).facts
    assert (list(facts.design.flagged), facts.design.groups) == (["s003"], {"a": 8, "b": 9})
    assert "outlying: the residuals of 's003'" in facts.warnings[0]


def test_most_genes_lost_to_gaps(rng):
    adata = studies.two_groups(rng, (8, 8))
    adata.X[0, :100] = np.nan
    assert said(adata) == ""
    adata.X[rng.random(adata.shape) < 0.1] = np.nan
    assert re.search("Most genes were dropped.*`missing: keep`", said(adata))
    assert said(adata, missing="keep") == ""


def test_most_genes_lost_to_low_counts(rng):
    adata = study(rng.poisson(np.repeat([100, 2], [100, 900]), (12, 1000)), group=np.repeat([0, 1], 6))
    assert re.search("Most genes were dropped: about 90%.*min_count", said(adata, counts=True))
    assert said(adata, counts=True, min_count=2) == ""
    adata.X[:, 100:] = 0
    assert said(adata, counts=True) == ""


def test_a_small_group_gets_a_note_on_welch(rng):
    def noted(sizes, spread=1, **options):
        notes = prepare(studies.two_groups(rng, sizes, spread), TWO, **options).facts.notes
        return any("`statistic: student`" in note for note in notes)

    assert noted((6, 27))
    assert not any([noted((6, 27), statistic="student"), noted((6, 27), spread=3), noted((6, 7)), noted((20, 60))])


def test_copies_are_found_among_many_samples(rng):
    values = rng.normal(size=(20_000, 100))
    values[1] = values[0]
    design = prepare(study(values, group=np.arange(20_000) // 10_000), TWO).facts.design
    assert design.flagged == {"s000": "a near copy of s001", "s001": "a near copy of s000"}


def test_samples_that_share_only_an_offset_are_no_copies(rng):
    adata = studies.two_groups(rng, (6, 6))
    adata.X += np.tile([-9, -9, -3, 0, 6, 15], 2)[:, None]
    assert "copies" not in said(adata)
