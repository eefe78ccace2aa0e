"""The checks for hidden faults. Their advice is pasted in as a user would, and must then work and mend the fault."""

import re
from dataclasses import asdict, fields, replace
from functools import partial

import numpy as np
import pytest
import yaml
from anndata import AnnData
from scipy import sparse
from synthetic import prepare, study

from benchmarks import faults, studies
from benchmarks.parts.remedies import DOSE, FACTORS, INTERACTION, TWO
from marasca import Contrast, analysis, read_expression
from marasca.diagnostics.evidence import classes_of
from marasca.options import Options

ROTATED = {"resampling": "rotations"}
SIMES = {"method": "simes", "statistic": "moderated"}
STUDENT = {"statistic": "student"}
FOCUS = {"focus": ["sets"]}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def said(adata, contrast=TWO, **options):
    return " ".join(prepare(adata, contrast, **options).facts.warnings)


def pasted(message, contrast, options):
    """The contrast and options after writing and removing the lines that a message names."""
    settings = {**vars(contrast), **options}
    for line in re.findall(r"`(\w+: [^`]+)`", message):
        settings |= yaml.safe_load(line)
    for listed in re.findall(r"[Rr]emove ((?:`\w+`(?:, | and )?)+)", message):
        for key in re.findall(r"`(\w+)`", listed):
            del settings[key]
    of_contrast = {each.name: settings.pop(each.name) for each in fields(Contrast) if each.name in settings}
    return Contrast(**of_contrast), settings


def said_after_advice(adata, contrast, options):
    """What is said once the advice is taken. It raises if the analysis is then refused."""
    contrast, options = pasted(said(adata, contrast, **options), contrast, options)
    observation = prepare(adata, contrast, **options)
    analysis.plan(observation, Options(**options))
    return " ".join(observation.facts.warnings)


def runs(*mix):
    return partial(faults.uneven_runs, mix=mix, noise="normal")


def degraded(*sizes):
    return partial(faults.degraded, sizes=sizes, gap=2.5, noise="normal")


def spread(*sizes):
    return partial(studies.two_groups, sizes=sizes, spread=4)


def own_spreads(rng):
    group = np.repeat([0, 1], [6, 18])
    return study(rng.normal(0, rng.lognormal(0, 0.4, (2, 400))[group]), group=group)


def coded_runs(rng):
    adata = runs((5, 1, 2), (1, 5, 2))(rng)
    adata.obs = adata.obs.assign(**{"plate, no.": adata.obs.pop("run").str[-1].astype(int), "site": [0, 1] * 8})
    return adata


def runs_across_pairs(rng):
    adata = runs((7, 1), (1, 7))(rng)
    adata.obs["unit"] = np.tile(np.arange(8), 2)
    return adata


def runs_with_a_blank(rng):
    adata = runs((8, 2), (2, 8))(rng)
    adata.obs.loc["s000", "run"] = ""
    return adata


def runs_with_gaps(rng):
    adata = runs((8, 2), (2, 8))(rng)
    adata.X[rng.random(adata.shape) < 0.01] = np.nan
    return adata


def four_donors(rng):
    return study(
        rng.normal(size=(8, 400)) + np.tile(rng.normal(0, 2, (4, 400)), (2, 1)),
        group=[0] * 4 + [1] * 4,
        donor=list("abcd") * 2,
    )


def course_by_site(rng):
    adata = studies.time_course(rng, 0.5)
    adata.obs["site"] = adata.obs["unit"] // 5
    return adata


TOP_DOSE = partial(faults.noisy_top_dose, replicates=8, noise="normal")
FAULTS = {
    "two runs": (runs((8, 2), (2, 8)), TWO, {}, "'run'.*Write `blocks: run`"),
    "two runs, Welch": (runs((8, 2), (2, 8)), TWO, {"statistic": "welch"}, "`blocks: run` and `statistic: student`"),
    "two small runs": (runs((3, 1), (1, 3)), TWO, {}, "'run'.*`covariates: run`"),
    "two runs, rotations": (runs((3, 1), (1, 3)), TWO, ROTATED, "Write `blocks: run`\\."),
    "three runs, Simes": (runs((4, 1, 2), (1, 4, 2)), TWO, SIMES, "Write `blocks: run`\\."),
    "three even runs": (runs((3, 3, 3), (3, 3, 3)), TWO, {}, "batches.*Write `blocks: run`\\."),
    "coded runs": (coded_runs, replace(TWO, blocks="site"), {}, r'`blocks: \[site, "plate, no."\]`'),
    "runs across pairs": (runs_across_pairs, replace(TWO, pairs="unit"), {}, "`covariates: run`"),
    "runs with a blank": (runs_with_a_blank, TWO, {}, "`blocks: run` and `drop_missing: true`"),
    "runs with gaps": (runs_with_gaps, TWO, {"missing": "keep"}, "`blocks: run` and `missing: drop`"),
    "quality": (degraded(10, 10), TWO, {}, "`covariates: RIN`.*do not adjust for a consequence"),
    "quality, rotations": (degraded(4, 4), TWO, ROTATED, "`covariates: RIN`"),
    "four donors": (four_donors, TWO, {}, "`subjects: donor` and `resampling: rotations`"),
    "top dose": (TOP_DOSE, DOSE, SIMES, "`method: permutation` and `resampling: both`"),
    "spread, 3+3": (spread(3, 3), TWO, ROTATED, "Write `statistic: moderated` and `resampling: flips`"),
    "spread, 3+3, focus": (spread(3, 3), TWO, ROTATED | FOCUS, r"`resampling: flips` and `focus: \[\]`"),
    "spread, 5+5, trend": (spread(5, 5), TWO, ROTATED | {"trend": True}, "moderated` and `resampling: both`"),
    "spread by gene": (own_spreads, TWO, {"statistic": "moderated", "trend": True}, "welch` and `trend: false`"),
    "spread by gene, rotations": (own_spreads, TWO, ROTATED, "gene by gene.*`resampling: both`"),
    "skew": (partial(faults.skewed, sizes=(10, 30)), TWO, {"resampling": "flips"}, "skewed.*`resampling: both`"),
    "gaps": (
        partial(faults.uneven_detection, sizes=(3, 3)),
        TWO,
        SIMES | {"missing": "keep", "min_present": 0.6},
        "missing in '0'.*`missing: drop`, and remove `min_present`",
    ),
    "factors": (partial(faults.factors_of_residuals, sizes=(6, 6), noise="normal"), FACTORS, {}, "Remove `covariates`"),
    "cells": (partial(faults.cells, each=40), TWO, {}, "320 samples come from only 8.*Write `subjects: donor`\\."),
    "cells of 3+3": (partial(faults.cells, donors=6), TWO, {}, "`subjects: donor` and `resampling: rotations`"),
    "cells in pairs": (
        partial(faults.cells, donors=6, each=40, is_paired=True),
        replace(TWO, blocks="donor"),
        {},
        "`subjects: donor`, and remove `blocks`",
    ),
    "second block column": (
        course_by_site,
        Contrast("time", numeric=True, blocks=["site", "unit"]),
        SIMES,
        "each 'site' and 'unit'.*`blocks: site`, `subjects: unit` and `method: permutation`",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_and_its_advice_works(rng, name):
    simulate, contrast, options, expected = FAULTS[name]
    adata = simulate(rng)
    assert re.search(expected, said(adata, contrast, **options))
    assert said_after_advice(adata, contrast, options) == ""


@pytest.mark.parametrize("name", ["quality", "top dose", "spread by gene", "skew", "gaps", "cells", "three even runs"])
def test_the_order_of_the_genes_changes_no_word(rng, name):
    simulate, contrast, options, _ = FAULTS[name]
    adata = simulate(rng)
    shuffled = AnnData(sparse.csr_array(adata.X[:, rng.permutation(adata.n_vars)]), adata.obs)
    first, second = (prepare(each, contrast, for_report=True, **options) for each in (adata, shuffled))
    assert first.facts.warnings == second.facts.warnings != []
    assert asdict(first.overview) == asdict(second.overview)


def test_it_is_said_where_no_setting_works(rng):
    assert "too small for sign flips" in said(studies.two_groups(rng, (3, 3), spread=4), alpha=0.01, **ROTATED)
    assert "no setting mends" in said(faults.cells(rng, donors=3))
    adata = faults.uneven_detection(rng, (5, 5))
    adata.X[rng.integers(10, size=adata.n_vars), np.arange(adata.n_vars)] = np.nan
    assert "Every gene lacks some value" in said(adata, missing="keep")
    adata.X[:, :100] = rng.normal(size=(10, 100))
    assert re.search("Most genes were dropped[^`]* missing in '0'", said(adata))


def test_a_column_must_both_go_with_the_variable_and_show(rng):
    adata = degraded(10, 10)(rng)
    adata.X = rng.normal(size=adata.shape)
    assert said(adata) == said(faults.degraded(rng, (10, 10), gap=0, noise="normal")) == ""


def test_the_variable_under_another_name_is_not_advised(rng):
    dose = np.repeat([1.0, 2, 4, 8, 16], 4)
    curved = rng.normal(size=(20, 400)) + np.outer(np.log(dose), rng.normal(0, 2, 400))
    assert "log" not in said(study(curved, dose=dose, log=np.log(dose)), DOSE)
    age = rng.uniform(1, 80, 20)
    curved = rng.normal(size=(20, 400)) + np.outer(age > 40, rng.normal(0, 3, 400))
    assert "covariates" not in said(study(curved, dose=age, root=age**0.2), DOSE)
    assert "covariates: noisy" in said(study(curved, dose=age, noisy=(age > 40) + rng.normal(0, 0.1, 20)), DOSE)


def test_covariates_that_were_balanced_on_purpose_or_made_blind_pass(rng):
    adata = studies.two_groups(rng, (6, 6))
    adata.obs["weight"] = np.tile(rng.normal(size=6), 2)
    adata.obs["order"] = [1, 4, 5, 8, 9, 12, 2, 3, 6, 7, 10, 11]
    adata.obs["PC1"] = np.linalg.svd(adata.X - adata.X.mean(axis=0), full_matrices=False).U[:, 0]
    assert said(adata, replace(TWO, covariates=["weight", "order", "PC1"])) == ""


def test_an_outlier_cannot_hide_in_a_small_group(rng):
    adata = faults.one_outlier(rng, (4, 4))
    adata.obs["site"] = "here"
    facts = prepare(adata, replace(TWO, where={"site": "here"})).facts
    assert list(facts.design.flagged) == ["s000"]
    assert "`where: {site: here, quality: good}`" in facts.warnings[0]
    assert "`resampling: both`" in said(faults.one_outlier(rng, (4, 16)), **STUDENT)


def test_symmetric_tails_and_equal_groups_are_no_skew(rng):
    heavy = study(rng.standard_t(3, (40, 400)), group=np.repeat([0, 1], [10, 30]))
    assert said(heavy, resampling="flips") == said(faults.skewed(rng, (20, 20)), resampling="flips") == ""


@pytest.mark.parametrize(
    ("doses", "thirds"), [([0] * 7 + [1, 2], [0] * 7 + [2, 2]), ([0, 1] + [2] * 7, [0, 0] + [2] * 7)]
)
def test_tied_values_at_an_end_are_not_the_middle(rng, doses, thirds):
    model = analysis.build_model(study(rng.normal(size=(9, 5)), dose=doses).obs, DOSE, Options())
    assert classes_of(model).codes.tolist() == thirds


def test_a_blank_is_no_subject(rng):
    adata = studies.two_groups(rng, (12, 12))
    adata.obs["sex"] = ["f", "m", ""] * 8
    adata.obs["group"] = np.arange(24) % 3 == 1
    adata.X[::3] += rng.normal(size=adata.n_vars)
    assert "repeated measures" not in said(adata, Contrast("group", test=True, reference=False))


def test_the_depth_of_differences_is_a_ratio_within_subjects(rng):
    unit, time = np.divmod(np.arange(24), 2)
    group = unit // 6
    depths = np.where(group & time, 0.05, 1)[:, None]
    adata = study(rng.poisson(rng.lognormal(5, 2, 500) * depths), unit=unit, time=time, group=group)
    message = said(adata, replace(INTERACTION, pairs="unit"), counts=True)
    assert re.search(r"ratio of a subject's depth at '1' to that at '0' is (19|20)\.\d times lower in '1'", message)


def test_the_shares_that_lean_are_those_of_the_table(rng):
    observation = prepare(studies.leaning(rng, 5, 0.3), TWO, counts=True)
    quoted = re.search(
        r"(\d+)% of.* (\d+)% down \(a statistic above (\S+), or below (\S+)\)", observation.facts.warnings[0]
    )
    t = observation.observed["statistic"]
    up, down, above, below = map(float, quoted.groups())
    assert (up, down) == (round(100 * (t > above).mean()), round(100 * (t < below).mean()))


def test_the_flu_trend_is_told_to_flip_its_subjects(flu):
    trend = Contrast("hours", numeric=True, blocks="subject")
    first = prepare(flu, trend).facts.warnings[0]
    assert re.search("differs with 'outcome'.*Write `subjects: subject`, and remove `blocks`", first)
    assert prepare(flu, pasted(first, trend, {})[0]).facts.design.flipped == "subjects"


def test_airway_gets_no_warning_in_any_order(data, rng):
    airway = read_expression(data / "airway_counts.tsv.gz", samples=data / "airway_samples.tsv", counts=True)
    paired = Contrast("dex", test="treated", reference="control", pairs="donor")
    shuffled = airway[:, rng.permutation(airway.n_vars)].copy()
    assert said(airway, paired, trend=True, **ROTATED) == said(shuffled, paired, **SIMES) == ""
