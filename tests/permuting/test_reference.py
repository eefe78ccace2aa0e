"""The answers of R's sanssouci and cherry under the same 410 relabellings."""

import numpy as np
import pytest

import marasca


def calibrated(flu, reference, **options):
    contrast = marasca.Contrast(**reference["contrast"])
    return marasca.calibrate(flu, contrast, permutations=np.array(reference["relabellings"]), **options)


def assert_bounds(bounds, expected, sets):
    band = bounds.band().set_index("size")["discoveries"]
    assert {size: band[int(size)] for size in expected["top"]} == expected["top"]
    assert {name: bounds.discoveries(genes) for name, genes in sets.items()} == expected["sets"]
    assert bounds.sets(sets).set_index("set")["discoveries"].to_dict() == expected["sets"]


@pytest.mark.parametrize("alpha", ["0.05", "0.5"])
@pytest.mark.parametrize("template", ["convex", "linear", "shifted", "beta"])
def test_fixed_templates(flu, reference, template, alpha):
    expected = reference["bounds"][alpha][template]
    direct = calibrated(flu, reference, template=template, alpha=float(alpha))
    for bounds in (direct, calibrated(flu, reference, template=template, alpha=0.2).at(float(alpha))):
        assert_bounds(bounds, expected, reference["sets"])
        found = {rank: bounds.critical_values[int(rank) - 1] for rank in expected["critical_values"]}
        assert found == pytest.approx(expected["critical_values"], rel=1e-6, abs=0)
    assert direct.estimate() == reference["bounds"]["0.5"][template]["top"]["4147"]


def test_meinshausen_over_all_ranks(flu, reference):
    bounds = calibrated(flu, reference, template="meinshausen", max_rank=flu.n_vars)
    assert_bounds(bounds, reference["meinshausen_all_ranks"], reference["sets"])


@pytest.mark.parametrize(("statistic", "key"), [("welch", "welch"), ("moderated", "moderated_label_blind")])
def test_p_values(flu, reference, statistic, key):
    expected = reference["p_values"][key]
    found = calibrated(flu, reference, statistic=statistic).p_values[list(expected)].to_dict()
    assert found == pytest.approx(expected, rel=1e-6, abs=0)
