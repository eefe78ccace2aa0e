"""Direction and size on the page, against `Bounds.directed`."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect
from report.browser import page_functions
from report.examples import band_of
from report.real import from_matrix, from_table, z_tests
from report.test_browser import assert_shows, drag, in_box
from scipy.special import stdtr

import marasca
from marasca.bounds.claim_words import size_in_words
from marasca.report.pages import render_index, render_report

GENES = 1500
SETS = {
    f"set{start}": [f"gene{number}" for number in (*range(start, start + 30), *range(500 + start, 510 + start))]
    for start in range(0, 200, 20)
}
PERMUTED = {"permutations": 400}
CASES = {
    "welch": PERMUTED,
    "focus": PERMUTED | {"focus": SETS, "focus_share": 0.8},
    "step-down": PERMUTED | {"step_down": True},
    "simes": {"method": "simes"},
    "one-sided": PERMUTED | {"alternative": "less"},
    "rank": PERMUTED | {"statistic": "rank"},
}
# Sets each size as if it were typed, and reads the answer.
AT_SIZES = """(sizes) => sizes.map((size) => {
  const field = document.getElementById("size");
  if (field) Object.assign(field, {value: size}).dispatchEvent(new Event("input", {bubbles: true}));
  return Array.from(document.querySelectorAll("#directed :is(.up, .down)"), (answer) => answer.textContent);
})"""


def in_words(found, way):
    if not found:
        return f"None certified to go {way}"
    return f"At least {found:,} truly {'goes' if found == 1 else 'go'} {way}"


@pytest.mark.parametrize("case", ["focus", "simes"])
def test_unchanged_genes_follow_the_size_control(visit, case):
    still = {"still": [f"gene{number}" for number in range(700, 760)]}
    options = CASES[case] | ({"focus": SETS | still} if case == "focus" else {})
    bounds, results = from_matrix(GENES, SETS, **options)
    with visit(results) as page:
        expect(page.locator("#unchanged")).to_have_text("Unchanged: set a size below")
        for genes in (still["still"], list(bounds.p_values.index)):
            page.locator("#names").fill(" ".join(genes))
            for size in (0.01, 0.5, 0.7, 1.5):
                page.locator("#size").fill(str(size))
                found = bounds.unchanged(size).discoveries(genes)
                expected = f"At least {found:,} change" if found else "None certified to change less"
                expect(page.locator("#unchanged")).to_contain_text(expected)
        assert found > 1000
        assert_saves_plot(
            page, bounds, genes, f"At least {found:,} of the selected genes truly change by less than 1.5"
        )
        rest = f"by less than 1.5 in the matrix's units, so at most {GENES - found} change more."
        expect(page.locator("#unchanged-in-full")).to_contain_text(rest)


def assert_saves_plot(page, bounds, genes, claim):
    with page.expect_download() as download:
        page.locator("#save-plot").click()
    drawing = ElementTree.parse(download.value.path()).getroot()
    words = " ".join(drawing.itertext())
    assert download.value.suggested_filename == "matrix_plot.svg"
    assert f"At least {bounds.discoveries(genes):,} of these {len(genes):,} genes are truly differential (" in words
    assert claim in words
    assert "approximately 95% confidence, assuming that genes change only in their mean" in words
    assert bounds.top(false=0)[0] in words
    assert len(drawing.findall(".//{*}g[@fill='#0072B2']/{*}circle")) > 500


def assert_directed(page, bounds, genes, ways=("up", "down"), sizes=(0,)):
    assert_shows(page, bounds, genes)
    found = [[bounds.directed(way, size).discoveries(genes) for way in ways] for size in sizes]
    assert max(found[0]) > 0
    assert page.evaluate(AT_SIZES, list(sizes)) == [list(map(in_words, row, ways)) for row in found]


@pytest.mark.parametrize("case", CASES)
def test_a_drag_a_list_and_a_set_at_several_sizes(visit, case):
    sized, ways = case != "rank", ["down"] if case == "one-sided" else ["up", "down"]
    bounds, results = from_matrix(GENES, SETS, 0.25 * sized, **CASES[case])
    sizes, everything = (0, 0.01, 0.1, 0.33, 0.6, 1, 9) if sized else (0,), list(bounds.p_values.index)
    with visit(results) as page:
        first = [bounds.directed(way, 0.25 * sized).discoveries(bounds.top(fdp=0.1)) for way in ways]
        expect(page.locator("#directed :is(.up, .down)")).to_have_text(list(map(in_words, first, ways)))
        expect(page.locator("#directed")).to_contain_text("approximately 95% confidence; assumptions")
        expect(page.locator("#assumptions")).to_contain_text("assume that the tested variable shifts a gene's mean")
        assert page.locator("#size, #sizes").count() == 2 * sized
        boxed = in_box(results.genes, drag(page, "Box", [(0.05, 0.05), (0.8, 0.9)]))
        assert_directed(page, bounds, boxed, ways, sizes)
        for listed in (everything[::3], everything):
            page.locator("#names").fill(" ".join(listed))
            assert_directed(page, bounds, listed, ways, sizes)
        best = results.sets["c"].iloc[0]
        expect(page.locator("#set-rows tr").first.locator(".directed")).to_have_text(
            [str(best[way]) for way in ways if best[way]]
        )
        page.locator("#set-rows .link").first.click()
        assert_directed(page, bounds, SETS[best["set"]], ways, sizes)
        if case == "focus":
            small = bounds.directed("up", 0.1)
            by_curve = band_of(np.sort(small.p_values[SETS[best["set"]]]), small.critical_values)[-1]
            assert small.discoveries(SETS[best["set"]]) > by_curve
        if sized:
            expect(page.locator("#sizes")).to_have_attribute("aria-busy", "false")
            lines = page.evaluate("document.getElementById('sizes').data.map(({x, y}) => [x, y])")
            for way, (x, y) in zip(ways, lines, strict=False):
                assert y == [bounds.directed(way, size).discoveries(SETS[best["set"]]) for size in x]
                assert y[0] > y[-1] == 0


def last_certified_size(bounds, genes):
    low, high = 0.0, 10.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if bounds.directed("up", middle).discoveries(genes) else (low, middle)
    return low


def test_sizes_are_said_as_in_python_select_nothing_and_lose_near_ties(visit):
    bounds, results = from_matrix(GENES, contrast=marasca.Contrast("dose", numeric=True), method="simes")
    facts = replace(results.facts, source=replace(results.facts.source, log2_effects=True))
    with visit(replace(results, facts=facts)) as page:
        words = page.locator("#directed .size-in-words")
        for size in (0.01, 0.75, 1, 12, 31):
            page.locator("#size").fill(str(size))
            expect(words).to_have_text(size_in_words(size, facts))
        page.locator("#size").fill("-1")
        expect(words).to_have_text("Give a size of 0 or more")
        expect(page.locator("#directed :is(.up, .down)")).to_have_text(["–", "–"])
        page.locator("#true-size [name=slider]").fill("0.2")
        expect(page.locator("#size")).to_have_value("0.2")
        expect(words).to_have_text(size_in_words(0.2, facts))
        assert_shows(page, bounds, bounds.top(fdp=0.1))
        edge = last_certified_size(bounds, bounds.top(fdp=0.1))
        answers = page.evaluate(AT_SIZES, [edge * (1 - 1e-6), edge * (1 - 1e-10), edge * (1 + 1e-15)])
        assert [up for up, _ in answers] == [in_words(found, "up") for found in (1, 0, 0)]


def test_a_table_serves_direction_alone_and_code_lists_are_read_whole(visit):
    names = ["MX1", "IFIT1", "OAS1", "c(3)G", "Su(H)", "a b", "7", "c", *(f"gene{number}" for number in range(192))]
    p, effect = z_tests(200)
    p[:8] = 1e-9
    bounds, results = from_table(p, effect, names, absent=50)
    lists = {
        'c("MX1", "IFIT1", "OAS1")': names[:3],
        "['MX1', 'IFIT1']": names[:2],
        'hits <- c("MX1", \n  #best\n  "OAS1", "Su(H)")': ["MX1", "OAS1", "Su(H)"],
        'hits <- c("MX1", # the best\n  "a b", "Su(H)")': ["MX1", "a b", "Su(H)"],
        "Index(['MX1', 'OAS1'], dtype='object', name='gene')": ["MX1", "OAS1"],
        '[1] "MX1" "IFIT1"\n[3] "OAS1"': names[:3],
        "gene,p\nMX1,0.1\na b,0.2": ["MX1", "a b"],
        "c(7, OAS1)": ["7", "OAS1"],
        "c(3)G, Su(H)": names[3:5],
        "'MX1', 'OAS1'": ["MX1", "OAS1"],
    }
    with visit(results) as page:
        assert page.locator("#size, #sizes").count() == 0
        assert_directed(page, bounds, bounds.top(fdp=0.1))
        for text, genes in lists.items():
            page.locator("#names").fill(text)
            assert sorted(page.locator("#selected li").all_text_contents()) == sorted(genes)
            assert page.locator("#unknown").text_content() == ""


def test_the_t_tail_is_within_its_stated_error(browser):
    t, df = np.meshgrid([-30, -1, 0, 1e-9, *np.geomspace(0.1, 30, 60)], [0.7, 1, 2, 3.3, 17.9, 20, 500, 1e5, 1e8])
    with page_functions(browser) as run:
        tails = run("([t, df]) => t.map((_, i) => studentTail(t[i], df[i]))", [t.ravel().tolist(), df.ravel().tolist()])
    np.testing.assert_allclose(tails, stdtr(df, -t).ravel(), rtol=5e-8)


def test_f_tests_and_fisher_show_no_direction():
    levels = from_matrix(200, SETS, contrast=marasca.Contrast("dose", levels=[0, 1, 2, 3]), method="simes")[1]
    for results in (levels, from_table(*z_tests(200), method="fisher", collections={"c": SETS})[1]):
        page = render_report(results, {})
        assert [mark for mark in ('id="directed"', 'id="direction"', 'data-key="up"') if mark in page] == []


def test_the_opening_and_the_index_give_size_and_confidence():
    results = from_matrix(GENES, min_effect=0.25, method="simes", alternative="greater")[1]
    summary, index = results.summary, render_index([results.summary])
    for page in (render_report(results, {}), index):
        assert summary.directed_headline in page.replace("&#39;", "'")
    assert f'<span class="directed up">{summary.up} up</span>' in index
    assert "directed down" not in index
