"""A quick, seeded version of `benchmarks.validity`. At alpha 0.25 a few hundred data sets show an excess."""

from dataclasses import replace

import pytest
from scipy.stats import binomtest

from benchmarks.parts import claims
from benchmarks.parts.remedies import CASES
from benchmarks.scenarios import Scenario
from marasca import Bounds
from marasca.bounds import ties
from marasca.bounds.genesets.family import Family
from marasca.permuting.plan import Plan

DATA_SETS = 150
SETS = {str(first): [str(gene) for gene in range(first, first + 10)] for first in range(0, 41, 4)}
SCENARIOS = {
    "factors": ("two groups", "factors", "sparse", (5, 11), {}),
    "ties": ("two groups", "ties", "none", (4, 4), {"statistic": "rank", "template": "linear"}),
    "meinshausen": ("two groups", "independent", "none", (8, 8), {"template": "meinshausen"}),
    "step-down": ("pairs", "heavy tails", "dense", (10, 10), {"step_down": True}),
    "blocks": ("blocks", "independent", "none", (10, 10), {"statistic": "moderated"}),
    "batches": ("8 batches as a covariate", "equal variances", "none", (8, 8), {"statistic": "moderated"}),
    "covariates": ("numeric, blocks, covariates", "factors", "none", (10, 10), {"template": "beta"}),
    "focus": ("two groups", "independent", "sparse", (6, 10), {"focus": SETS, "focus_share": 0.8}),
    "focus, flips": ("pairs", "factors", "none", (10, 10), {"focus": SETS, "resampling": "flips"}),
    "rotations": ("two groups", "factors", "sparse", (3, 3), {"focus": SETS, "resampling": "rotations"}),
}
QUICK = {"genes": 50, "alpha": 0.25}
CLAIMS = {
    "either, focus": claims.Case(claims.simulated("", "pairs", (10, 10), "independent", focus=SETS, **QUICK)),
    "up": claims.Case(claims.simulated("", "two groups", (8, 8), "independent", alternative="greater", **QUICK), (1,)),
    "simes": claims.Case(
        claims.simulated("", "two groups", (3, 3), "independent", method="simes", statistic="moderated", **QUICK)
    ),
}


def error_test(name, genes=50, permutations=100):
    *design, options = SCENARIOS[name]
    scenario = Scenario(*design, options | {"alpha": 0.25}, genes=genes, permutations=permutations)
    errors = sum(scenario.errs((0, index)) for index in range(DATA_SETS))
    return binomtest(errors, DATA_SETS, 0.25, alternative="greater")


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_level_holds(name):
    result = error_test(name)
    assert result.pvalue > 0.01
    assert result.statistic > 0.05


def test_the_study_fails_when_lambda_is_taken_too_high(monkeypatch):
    monkeypatch.setattr(ties, "allowed_below", lambda alpha, relabellings: int(2 * alpha * relabellings) % relabellings)
    assert error_test("factors").pvalue < 0.01


def test_the_study_fails_when_each_focus_set_is_allowed_one_gene_too_few(monkeypatch):
    allowances = Family.allowances
    monkeypatch.setattr(Family, "allowances", lambda family, least: (allowances(family, least) - 1).clip(min=0))
    assert error_test("focus").pvalue < 0.01


def claim_test(case, data_sets=100):
    return binomtest(case.errors(data_sets), data_sets, 0.25, alternative="greater")


@pytest.mark.parametrize("name", CLAIMS)
def test_the_level_holds_for_direction_and_size(name):
    result = claim_test(CLAIMS[name])
    assert result.pvalue > 0.01
    assert result.statistic > 0.03


def test_the_study_fails_when_half_the_size_is_tested(monkeypatch):
    directed = Bounds.directed
    monkeypatch.setattr(Bounds, "directed", lambda bounds, direction, size: directed(bounds, direction, size / 2))
    assert claim_test(CLAIMS["up"], 40).pvalue < 0.01


def test_meinshausen_would_err_on_size_where_every_gene_changes_greatly(monkeypatch):
    convex = claims.simulated("", "two groups", (10, 10), "independent", **QUICK)
    meinshausen = replace(convex, options=convex.options | {"template": "meinshausen"})
    assert claim_test(claims.Case(convex, (-10, 10)), 40).pvalue > 0.01
    assert claim_test(claims.Case(meinshausen, (-10, 10)), 10).statistic == 0
    monkeypatch.setattr("marasca.bounds.closures.curves.Curves.leans_on_null_genes", False)
    assert claim_test(claims.Case(meinshausen, (-10, 10)), 40).pvalue < 0.01


def test_the_study_fails_when_the_observed_labels_are_left_out(monkeypatch):
    assert error_test("meinshausen", genes=500, permutations=20).pvalue > 0.01
    drawn = Plan.relabellings
    monkeypatch.setattr(Plan, "relabellings", lambda plan, start, stop: drawn(plan, start + 1, stop + 1))
    assert error_test("meinshausen", genes=500, permutations=20).pvalue < 0.01


@pytest.mark.parametrize("name", ["Student, 6+24, SD threefold", "8 pairs as blocks, 8 samples run twice"])
def test_a_faulty_study_errs_and_warns_until_it_has_its_remedy(name):
    case = next(case for case in CASES if case.plain.name == name)
    assert min(case.plain.run(40, case.remedy)) >= 36
    errors, warned = case.mended.run(40, case.remedy)
    assert (errors <= 8, warned) == (True, 0)
