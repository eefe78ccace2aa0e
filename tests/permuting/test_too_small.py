"""A design that is too small to permute is refused in plain words, with lines of configuration that serve it."""

import re

import numpy as np
import pytest
import yaml
from synthetic import TWO_GROUPS, study

import marasca
from marasca import Contrast
from marasca.errors import DesignInputError

pytestmark = pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")

LEVELS = {"test": "b", "reference": "a"}
PAIRS = Contrast("group", **LEVELS, pairs="unit")
FOCUS = {"focus": {"set": ["g1", "g2", "g3"]}}


def units_at_two_levels(units, genes=30):
    values = np.random.default_rng(0).normal(size=(2 * units, genes))
    values[0, 0] = np.nan
    unit = np.arange(2 * units) // 2
    return study(values, group=["a", "b"] * units, unit=unit, arm=np.where(unit % 2, "a", "b"))


def advised(refusal):
    return yaml.safe_load("\n".join(re.findall(r"`(\w+: \w+)`", str(refusal.value))))


@pytest.mark.parametrize(
    ("adata", "contrast", "options", "cause", "remedy"),
    [
        (units_at_two_levels(3), TWO_GROUPS, {}, "Groups of 3 and 3 are too small to permute: .* 90%", "rotations"),
        (units_at_two_levels(3), TWO_GROUPS, {"statistic": "rank"} | FOCUS, "asks for 95%", "rotations"),
        (units_at_two_levels(3, genes=4), TWO_GROUPS, {}, "Groups of 3 and 3", "rotations"),
        (units_at_two_levels(4), PAIRS, {}, "The 4 pairs are too few to permute: .* 87.5%", "rotations"),
        (units_at_two_levels(4), PAIRS, {"resampling": "flips"}, "The 4 pairs are too few to flip", "rotations"),
        (units_at_two_levels(6), PAIRS, FOCUS, "6 pairs are too few to permute with `focus`.* 97.5%", "rotations"),
        (units_at_two_levels(3), PAIRS, {}, "The 3 pairs", "simes"),
        (units_at_two_levels(3), TWO_GROUPS, {"missing": "keep"}, "Groups of 3 and 3", "simes"),
        (units_at_two_levels(3), Contrast("unit", levels=[0, 1, 2]), {}, "Groups of 2, 2 and 2", "simes"),
        (units_at_two_levels(2), Contrast("unit", numeric=True), {}, "The 4 samples are too few", "simes"),
    ],
)
def test_the_lines_in_the_refusal_serve_the_design(adata, contrast, options, cause, remedy):
    with pytest.raises(DesignInputError, match=cause) as refusal:
        marasca.calibrate(adata, contrast, **options)
    settings = advised(refusal)
    assert remedy in settings.values()
    assert marasca.calibrate(adata, contrast, **options | settings).alpha == 0.05


def test_the_advice_to_use_simes_names_what_must_go():
    with pytest.raises(DesignInputError, match="remove `template` and `focus`"):
        marasca.calibrate(units_at_two_levels(3), PAIRS, template="linear", **FOCUS)


def test_nothing_is_advised_that_would_count_repeats_as_independent():
    contrast = Contrast("arm", **LEVELS, subjects="unit", covariates="group")
    with pytest.raises(DesignInputError, match=r"4 subjects are too few to flip.*Only more subjects mend that\.$"):
        marasca.calibrate(units_at_two_levels(4), contrast)


def test_counts_are_advised_the_trend():
    counts = np.random.default_rng(0).poisson(np.geomspace(20, 2000, 40), (8, 40)).astype(float)
    adata = study(counts, group=["a", "b"] * 4, unit=np.arange(8) // 2)
    with pytest.raises(DesignInputError) as refusal:
        marasca.calibrate(adata, PAIRS, counts=True)
    assert advised(refusal)["trend"] is True
    assert marasca.calibrate(adata, PAIRS, counts=True, **advised(refusal)).details["trend"]
