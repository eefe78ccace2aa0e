"""A small study says that its confidence is approximate, and quotes the error that the manual shows."""

import re
from pathlib import Path

import numpy as np
import pytest
from synthetic import TWO_GROUPS, study

import marasca
from marasca import Contrast
from marasca.errors import ApproximationWarning
from marasca.statistics.measured_errors import MEASURED

PAIRS = Contrast("group", test="b", reference="a", pairs="unit")


def noise(sizes):
    values = np.random.default_rng(0).normal(size=(sum(sizes), 20))
    return study(values, group=np.repeat(["a", "b"], sizes), unit=np.concatenate([np.arange(size) for size in sizes]))


def test_the_quoted_rates_are_those_of_the_validity_page():
    page = (Path(__file__).parents[2] / "docs/explanation/validity.md").read_text("utf-8")
    section = page.split("\n## Small studies")[1].split("\n#")[0]
    shown = {}
    for name, cells in re.findall(r"^\| ([\w+ ]+) \| ([*\d].*) \|$", section, re.MULTILINE):
        rates = [[float(rate) for rate in re.findall(r"0\.\d+", cell)] for cell in cells.split("|")]
        shown[name] = [(min(each), max(each)) if each else () for each in rates]
    assert shown == {name: list(measured[1:]) for name, measured in MEASURED.items()}


@pytest.mark.parametrize(
    ("sizes", "contrast", "nearest"),
    [
        ((2, 2), TWO_GROUPS, "2+2"),
        ((3, 3), TWO_GROUPS, "3+3"),
        ((4, 5), TWO_GROUPS, "4+4"),
        ((8, 4), TWO_GROUPS, "3+6"),
        ((5, 40), TWO_GROUPS, "3+12"),
        ((3, 3), PAIRS, "three pairs"),
        ((4, 4), PAIRS, "four pairs"),
        ((6, 6), PAIRS, "six pairs"),
        ((3, 3), Contrast("unit", numeric=True), "3+3"),
    ],
)
def test_simes_on_few_samples_quotes_the_nearest_design(sizes, contrast, nearest):
    with pytest.warns(ApproximationWarning, match=f"into {MEASURED[nearest].in_words}, and Simes") as caught:
        bounds = marasca.calibrate(noise(sizes), contrast, method="simes", statistic="moderated")
    assert bounds.details["approximate"]
    quoted = [int(percent) / 100 for percent in re.search(r"(\d+)% to (\d+)%", str(caught[0].message)).groups()]
    lowest, highest = MEASURED[nearest].simes_moderated
    assert lowest - 0.01 < quoted[0] <= lowest <= highest <= quoted[1] < highest + 0.01


@pytest.mark.parametrize(
    ("sizes", "contrast", "options"),
    [
        ((5, 5), TWO_GROUPS, {"method": "simes"}),
        ((9, 9), PAIRS, {"method": "simes"}),
        ((4, 4), TWO_GROUPS, {}),  # Permutation is exact.
        ((6, 6), PAIRS, {}),
    ],
)
def test_other_studies_keep_their_plain_confidence(sizes, contrast, options):
    details = marasca.calibrate(noise(sizes), contrast, **options).details
    assert (details["approximate"], details["warnings"]) == (False, [])


def test_welchs_p_values_in_unequal_groups_get_their_own_figure_and_advice():
    with pytest.warns(ApproximationWarning, match="Welch's p-values .* 38% to 58% .* prefer permutation"):
        marasca.calibrate(noise((4, 16)), TWO_GROUPS, method="simes")
