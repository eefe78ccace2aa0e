"""A quick, seeded version of `benchmarks.validity`. At alpha 0.25 a few hundred data sets show an excess."""

import pytest
from scipy.stats import binomtest

from benchmarks.parts.remedies import CASES
from benchmarks.scenarios import Scenario
from marasca.bounds import ties
from marasca.permuting.plan import Plan

DATA_SETS = 150
SCENARIOS = {
    "factors": ("two groups", "factors", "sparse", (5, 11), {}),
    "ties": ("two groups", "ties", "none", (4, 4), {"statistic": "rank", "template": "linear"}),
    "meinshausen": ("two groups", "independent", "none", (8, 8), {"template": "meinshausen"}),
    "step-down": ("pairs", "heavy tails", "dense", (10, 10), {"step_down": True}),
    "blocks": ("blocks", "independent", "none", (10, 10), {"statistic": "moderated"}),
    "batches": ("8 batches as a covariate", "equal variances", "none", (8, 8), {"statistic": "moderated"}),
    "covariates": ("numeric, blocks, covariates", "factors", "none", (10, 10), {"template": "beta"}),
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
    monkeypatch.setattr(ties, "allowed", lambda alpha, relabellings: int(2 * alpha * relabellings) % relabellings)
    assert error_test("factors").pvalue < 0.01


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
