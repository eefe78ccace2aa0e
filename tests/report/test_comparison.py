"""A comparison's figure, and its page in a browser, against `jointly`."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect
from report.browser import opened, page_functions
from report.layout import LAPTOP, WARNINGS, assert_fits_the_width, assert_opens_on_its_answer
from report.real import compared_contrasts

import marasca
from marasca.report.comparison.comparison_page import render_comparison

WAYS = ("up", "down", "unchanged")
SETS = {f"set{start}": [f"gene{number}" for number in range(start, start + 90)] for start in range(0, 600, 60)}


@pytest.fixture(scope="module")
def comparison():
    return compared_contrasts(1500, SETS)


def by_jointly(plain, genes):
    """The bound and the estimate of every pattern."""
    found = {}
    for pattern in product(WAYS, repeat=2):
        parts = {}
        for (name, bounds), way in zip(plain.items(), pattern, strict=True):
            parts[name] = bounds.unchanged(0.8) if way == "unchanged" else bounds.directed(way)
        joint = marasca.jointly(parts)
        found[pattern] = (joint.discoveries(genes), joint.estimate(genes))
    return found


def written(bound):
    return f"≥ {bound:,}" if bound else "0"


@pytest.mark.parametrize("genes", [None, SETS["set0"]], ids=["all", "set"])
def test_each_cell_of_the_figure_has_its_bound(comparison, genes):
    plain, _ = comparison
    ax = Figure().subplots()
    assert marasca.pl.comparison(*plain.values(), genes, max_effect=0.8, names=["$a{$", "b"], ax=ax) is ax
    columns, rows = (
        [label.get_text().split()[0] for label in labels] for labels in (ax.get_xticklabels(), ax.get_yticklabels())
    )
    bounds = [text for text in ax.texts if not text.get_text().startswith("estimate")]
    drawn = {(columns[text.get_position()[0]], rows[text.get_position()[1]]): text.get_text() for text in bounds}
    assert drawn == {pattern: written(bound) for pattern, (bound, _) in by_jointly(plain, genes).items()}
    assert ax.get_xlabel().startswith("$a{$")
    ax.figure.draw_without_rendering()  # As a formula, that name would fail.


def test_the_figure_refuses_what_it_cannot_draw(comparison):
    first, second = comparison[0].values()
    for arguments, message in [
        ({"second": second.p_values}, "`second` must be `Bounds`"),
        ({"second": second.directed("up")}, "second: These bounds are directed already"),
        ({"second": second, "names": ["a", "a"]}, "two different names"),
        ({"second": second, "ax": Figure()}, "one matplotlib Axes, not Figure"),
    ]:
        with pytest.raises(marasca.InputError, match=message):
            marasca.pl.comparison(first, **arguments)


def assert_grid(page, plain, genes):
    in_both = marasca.jointly(plain).discoveries(genes)
    expect(page.locator("#claim")).to_contain_text(f"At least {in_both:,} of these {len(genes):,} genes")
    cells = page.locator("#verdict td[data-first]").evaluate_all(
        "(cells) => cells.map((cell) => [cell.dataset.first, cell.dataset.second, cell.innerText.trim()])"
    )
    expected = {
        key: f"{written(bound)}\nestimate {guess:,}" for key, (bound, guess) in by_jointly(plain, genes).items()
    }
    assert {(first, second): text for first, second, text in cells} == expected


def test_a_lasso_a_list_and_a_set_give_pythons_grid(browser, comparison, tmp_path):
    plain, compared = comparison
    assert sum(cell.discoveries > 0 for cell in compared.summary.patterns) >= 7
    effects = pd.DataFrame(
        {name: bounds.genes().set_index("gene")["effect"] for name, bounds in plain.items()}
    ).dropna()
    (path := tmp_path / "report.html").write_text(render_comparison(compared), encoding="utf-8")
    with opened(browser, path) as page:
        assert_grid(page, plain, list(effects.index))

        box = page.locator("#effects").bounding_box()
        corners = [(0.45, 0.1), (0.95, 0.1), (0.95, 0.9), (0.6, 0.9), (0.45, 0.1)]
        page.mouse.move(box["x"] + 0.45 * box["width"], box["y"] + 0.1 * box["height"])
        page.mouse.down()
        for x, y in corners[1:]:
            page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
        # The page follows the lasso while it is drawn, and Plotly reports its end a moment after the release.
        page.locator("#effects").evaluate("(graph) => graph.on('plotly_selected', () => { window.hasEnded = true; })")
        page.mouse.up()
        page.wait_for_function("() => window.hasEnded")
        expect(page.locator("#source")).to_have_text("The lasso that you drew")
        with page.expect_download() as download:
            page.locator("#download").click()
        lassoed = pd.read_csv(Path(download.value.path()), sep="\t", index_col="gene")
        assert 200 < len(lassoed) < len(effects) - 50
        np.testing.assert_allclose(lassoed, effects.loc[lassoed.index])
        assert lassoed["early"].max() > 1 > -lassoed["early"].min()
        assert_grid(page, plain, list(lassoed.index))

        listed = list(effects.index[::2])
        page.locator("#names").fill(" ".join([*listed, "gene1499"]))
        expect(page.locator("#unknown")).to_contain_text("left out: gene1499")  # Only one contrast tested it.
        assert_grid(page, plain, listed)

        with page.expect_download() as download:
            page.locator("#save-plot").click()
        words = " ".join(ElementTree.parse(download.value.path()).getroot().itertext())
        assert f"≥ {by_jointly(plain, listed)['up', 'up'][0]} up in both" in words
        assert "Effect in late: 2 minus 0" in words

        best = compared.collections["c"].table.iloc[0]
        page.locator("#set-rows .link").first.click()
        assert_grid(page, plain, SETS[best["set"]])
        cells = page.locator("#set-rows tr").first.locator("td").all_inner_texts()
        assert cells[1:] == [str(best[column]) for column in ("up", "down", "opposite", "tested")]


def test_the_page_opens_on_its_answer_and_its_plot(browser, comparison, tmp_path):
    compared = comparison[1]
    names = [f"CD14_positive_monocytes_stimulated_against_control_{name}" for name in compared.summary.contrasts]
    summary = replace(compared.summary, contrasts=names, warnings=WARNINGS, notes=["A `note`."], assumptions=["`So`."])
    path = tmp_path / "report.html"
    path.write_text(render_comparison(replace(compared, summary=summary)), "utf-8")
    with opened(browser, path, **LAPTOP) as page:
        expect(page.locator(".patterns tbody")).to_be_in_viewport(ratio=1)
        assert_opens_on_its_answer(page, "#effects")
        assert_fits_the_width(page)


def test_the_scripts_count_is_the_formula(browser):
    rng = np.random.default_rng(0)
    cases = [rng.integers(1, rng.integers(2, 12), (2, size)) for size in rng.integers(0, 25, 300)]
    expected = []
    for first, second in cases:
        pairs = product(range(1, 12), repeat=2)
        expected.append(max(int(np.sum((first <= u) & (second <= v))) - (u - 1) - (v - 1) for u, v in pairs))
    with page_functions(browser) as run:
        count = "(cases) => cases.map(([first, second]) => jointBound(topGenes(first.length), first, second))"
        assert run(count, [case.tolist() for case in cases]) == expected
