"""The manual's figure of error rates reads them from the validity page, and refuses a page that lacks one."""

import pytest

from sitecode.idea_figures import VALIDITY_PAGE, chosen_error_rates

PAGE = VALIDITY_PAGE.read_text("utf-8")


def scenarios(page):
    return {scenario.label: scenario for group in chosen_error_rates(page).values() for scenario in group}


def test_rates_come_from_their_cells():
    start = "| 4+4 donors × 60 cells |"
    (row,) = [line for line in PAGE.splitlines() if line.startswith(start)]
    edited = PAGE.replace(row, f"{start} **0.900** (0.800–0.950) | a remedy | 1.000 | 0.020 (0.010–0.030) |")
    cells = scenarios(edited)["Cells taken for replicates"]
    assert (cells.rates, cells.with_remedy) == ([(0.9, 0.8, 0.95)], (0.02, 0.01, 0.03))


def test_a_small_study_is_above_alpha_where_the_page_has_it_in_bold():
    (row,) = [line for line in PAGE.splitlines() if line.startswith("| four pairs |")]
    in_bold = ["**" in rate for rate in row.split("|")[-2].split(",")]
    assert [rate.low > 0.05 for rate in scenarios(PAGE)["Four pairs"].rates] == in_bold


@pytest.mark.parametrize(
    ("removed", "named"),
    [("Welch, 3+12, SD threefold", r"0 rows .*Welch, 3\+12"), ("Exact designs", "no heading 'Exact designs'")],
)
def test_what_is_missing_is_named(removed, named):
    with pytest.raises(LookupError, match=named):
        chosen_error_rates(PAGE.replace(removed, "something else"))
