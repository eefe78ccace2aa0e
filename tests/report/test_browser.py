"""The page in Chromium, against what `Bounds` gives in Python."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path as Polygon
from playwright.sync_api import expect
from report.layout import LAPTOP, WARNINGS, assert_fits_the_width, assert_opens_on_its_answer
from report.real import from_table, z_tests
from synthetic import prepare

import marasca
from marasca import analysis, load
from marasca.io.gene_list import GeneList
from marasca.report.across import FoundSet
from marasca.report.pages import render_index, render_report
from marasca.report.set_titles import SetTitle
from marasca.report.summary import StudyAlpha
from marasca.study.results.query import bound_list

GO = Path(__file__).parents[2] / "config/data/go_bp.gmt.gz"
MARKUP = "</script><b>x"


def assert_shows(page, bounds, genes, level="95%"):
    found, size = bounds.discoveries(genes), len(set(genes))
    assert size > 1
    claim = (
        f"At least {found:,} of these {size:,} genes {'is' if found == 1 else 'are'} truly differential"
        if found
        else f"None of these {size:,} genes can be certified as differential"
    )
    expect(page.locator("#claim")).to_have_text(f"{claim} ({level} confidence); estimate {bounds.estimate(genes):,}.")


def downloaded(page):
    with page.expect_download() as saving:
        page.locator("#download").click()
    return pd.read_csv(saving.value.path(), sep="\t", float_precision="round_trip", dtype={"gene": str})


def set_thresholds(page, **values):
    for name, value in values.items():
        page.locator(f"#thresholds [name={name}]").fill(str(value))


def drag(page, tool, corners):
    """Drag the mouse through these shares of the plot's width and height, and return where that was on its axes."""
    page.locator("#tools").get_by_text(tool, exact=True).click()
    page.evaluate("document.getElementById('volcano').scrollIntoView({block: 'end'})")
    area = page.locator("#volcano .nsewdrag").bounding_box()
    origin, size = np.array([area["x"], area["y"]]), np.array([area["width"], area["height"]])
    pixels = (origin + np.array(corners) * size).round()
    x, y = page.evaluate("['xaxis', 'yaxis'].map(axis => document.getElementById('volcano').layout[axis].range)")
    page.mouse.move(*pixels[0])
    page.mouse.down()
    for pixel in pixels[1:]:
        page.mouse.move(*pixel, steps=2)
    page.mouse.up()
    across, down = ((pixels - origin) / size).T
    return np.column_stack([x[0] + across * (x[1] - x[0]), y[1] - down * (y[1] - y[0])])


def in_box(genes, corners):
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    return list(
        genes["gene"][genes["effect"].between(left, right) & (-np.log10(genes["p_value"])).between(bottom, top)]
    )


@pytest.fixture(scope="module")
def study(flu):
    contrast = marasca.Contrast("outcome", test="symptomatic", reference="asymptomatic", where={"hours": 77})
    bounds, sets = marasca.calibrate(flu, contrast, permutations=500), marasca.read_gene_sets(GO)
    return bounds, analysis.results("outcome_77h", bounds, prepare(flu, contrast), {"go_bp": (GO, sets)}), sets


@pytest.fixture(scope="module")
def page(visit, study):
    with visit(study[1]) as shared:
        yield shared


def test_the_page_opens_on_its_answer_and_its_plot(visit, study):
    summary = replace(study[1].summary, warnings=WARNINGS, notes=["A `note`."], assumptions=["An `assumption`."])
    with visit(replace(study[1], summary=summary), **LAPTOP) as page:
        assert_opens_on_its_answer(page, "#volcano")
        assert_fits_the_width(page)


def test_without_scripts_the_page_has_its_result_warnings_and_figures(browser, study):
    results = replace(study[1], summary=replace(study[1].summary, warnings=WARNINGS))
    with browser.new_context(java_script_enabled=False, viewport=LAPTOP) as context:
        page = context.new_page()
        page.set_content(render_report(results, {"band": "", "volcano": ""}))
        for part in (".headline", ".warnings", "noscript img >> nth=1", "#assumptions", "#methods"):
            assert page.locator(part).is_visible()
        assert not page.locator(".answer").is_visible()


@pytest.mark.parametrize("contrasts", [8, 30])
def test_the_index_fits_with_long_names_and_many_contrasts(browser, study, contrasts):
    name = "CD14_positive_monocytes_stimulated_against_control_at_day_28"
    collections = {name: study[1].summary.collections["go_bp"]}
    summary = replace(study[1].summary, contrast=name, approximate=True, collections=collections, warnings=WARNINGS)
    found = {name: [FoundSet(f"set{number}", name, 12_345, 1_234, None) for number in range(12)]}
    with browser.new_context(viewport=LAPTOP) as context:
        page = context.new_page()
        page.set_content(render_index([summary] * contrasts, [found] * contrasts))
        assert "`" not in page.locator("main").text_content()
        assert_fits_the_width(page)


def test_tolerance_selects_the_longest_top_list(page, study):
    bounds = study[0]
    assert_shows(page, bounds, bounds.top(fdp=0.1))
    for percent, fdp in ((0, 0), (29, 0.29), (12.5, 0.125), (100, 1)):
        page.locator("#percent").fill(str(percent))
        assert_shows(page, bounds, bounds.top(fdp=fdp))
    page.locator("#percent").fill("19")
    page.get_by_role("slider", name="Tolerated").press("ArrowRight")
    assert_shows(page, bounds, bounds.top(fdp=0.2))


def test_box_also_after_zooming(page, study):
    bounds, results, _ = study
    box = [(0.55, 0.1), (0.9, 0.7)]
    whole = in_box(results.genes, drag(page, "Box", box))
    assert_shows(page, bounds, whole)
    assert set(downloaded(page)["gene"]) == set(whole)
    drag(page, "Zoom", [(0.3, 0.3), (0.7, 0.9)])
    zoomed = in_box(results.genes, drag(page, "Box", box))
    assert zoomed != whole
    assert_shows(page, bounds, zoomed)
    page.locator("#whole-plot").click()
    drag(page, "Box", box)
    assert_shows(page, bounds, whole)


def test_lasso_with_a_notch(page, study):
    bounds, results, _ = study
    outline = drag(page, "Lasso", [(0.3, 0.2), (0.9, 0.1), (0.6, 0.45), (0.9, 0.7), (0.35, 0.65)])
    genes = results.genes
    inside = Polygon(outline).contains_points(np.column_stack([genes["effect"], -np.log10(genes["p_value"])]))
    assert 50 < inside.sum() < len(in_box(genes, outline))
    assert_shows(page, bounds, list(genes["gene"][inside]))


def test_thresholds_are_exact_to_the_last_digit(page, study):
    bounds, results, _ = study
    genes = results.ranked_genes
    p, effect = float(genes["p_value"].iloc[300]), abs(float(genes["effect"].iloc[100]))
    for most, least in ((p, 0), (np.nextafter(p, 0), 0), (0.01, effect), (0.01, np.nextafter(effect, 9))):
        set_thresholds(page, p=most, effect=least)
        assert_shows(page, bounds, list(genes["gene"][(genes["p_value"] <= most) & (genes["effect"].abs() >= least)]))
    set_thresholds(page, effect=0.5)
    page.get_by_label("Sign of the effect").select_option("negative")
    chosen = genes[(genes["p_value"] <= 0.01) & (genes["effect"] <= -0.5)]
    assert_shows(page, bounds, list(chosen["gene"]))
    columns = ["gene", "effect", "p_value", "rank", "fdr"]
    assert downloaded(page).to_dict("list") == chosen[columns].to_dict("list")
    set_thresholds(page, p=5)
    expect(page.locator("#claim")).to_have_text("No gene is selected.")


def test_fdr_selects_to_the_last_digit_and_combines_with_other_conditions(page, study):
    bounds, results, _ = study
    genes = results.ranked_genes
    page.get_by_label("Sign of the effect").select_option("either")
    set_thresholds(page, p="", effect="", fdr=0.05)
    summary = results.summary
    expect(page.locator("#claim")).to_contain_text(f"{summary.fdr_discoveries} of these {summary.fdr_genes} genes")
    expect(page.locator("header")).to_contain_text(summary.fdr_headline)
    rate = float(genes["fdr"].iloc[150])
    for most in (rate, np.nextafter(rate, 0)):
        set_thresholds(page, fdr=most)
        assert_shows(page, bounds, list(genes["gene"][genes["fdr"] <= most]))

    set_thresholds(page, fdr=0.1, effect=0.5)
    chosen = list(genes["gene"][(genes["fdr"] <= 0.1) & (genes["effect"].abs() >= 0.5)])
    assert_shows(page, bounds, chosen)
    expect(page.locator("#source")).to_have_text("Genes with FDR ≤ 0.1 and observed |effect| ≥ 0.5")
    page.locator("#size").fill("0.3")
    expect(page.locator("#up")).to_have_text(f"At least {bounds.directed('up', 0.3).discoveries(chosen)} truly go up")
    for nothing in (0, 5):
        set_thresholds(page, fdr=nothing)
        expect(page.locator("#claim")).to_have_text("No gene is selected.")
    set_thresholds(page, fdr="")


def test_repeats_in_a_pasted_list_count_once(page, study):
    bounds, results, _ = study
    names = list(results.ranked_genes["gene"].iloc[60:200:4])
    page.locator("#names").fill("\n".join(names) + "\nNONESUCH, " + "; ".join(names * 3) + f" {names[0].title()}")
    assert_shows(page, bounds, names)
    expect(page.locator("#unknown")).to_contain_text("left out: NONESUCH.")


def test_the_page_says_what_it_skipped_took_or_refused(page, study):
    bounds, results, _ = study
    names = list(results.ranked_genes["gene"].iloc[:3])
    assert "TANK" in bounds.p_values.index
    field, notes, warnings = (page.locator(part) for part in ("#names", "#list-notes", "#unknown"))

    field.fill("\n".join(["genes from my tank", *names]))
    assert_shows(page, bounds, names)
    expect(notes).to_have_text("Skipped as titles or comments: “genes from my tank”.")
    expect(warnings).to_be_empty()

    field.fill("\n".join(["partner\tSymbol", *(f"TANK\t{name}" for name in names[:2])]))
    assert_shows(page, bounds, names[:2])
    expect(notes).to_have_text("Took the genes from column “Symbol”, in every row of the table.")

    field.fill("\n".join([names[0], "the set <b>", names[1]]))
    expect(page.locator("#source")).to_have_text("Your list could not be read")
    expect(page.locator("#claim")).to_have_text("No gene is selected.")
    expect(warnings).to_contain_text("Nothing was counted. Line 2, “the set <b>”, seems to hold words")
    expect(notes).to_be_empty()

    field.fill("")
    expect(warnings).to_be_empty()


def test_sets_are_searched_sorted_and_clicked(page, study):
    bounds, results, sets = study
    table, names = results.sets["go_bp"], page.locator("#set-rows .link")
    expect(names).to_have_text(list(table["description"][table["folded_under"].isna()][:10]))
    page.get_by_role("searchbox").fill("VIRUS response")
    page.get_by_role("button", name="Genes tested").press("Enter")
    found = table[table["description"].str.contains("virus") & table["description"].str.contains("response")]
    found = found.sort_values("tested", ascending=False, kind="stable")
    expect(names).to_have_text(list(found["description"][:10]))
    cells = page.locator("#set-rows tr").first.locator("td").all_inner_texts()
    assert cells[1:3] == [str(found[column].iloc[0]) for column in ("discoveries", "estimate")]
    passing, tested, enrichment = found[["fdr_genes", "tested", "enrichment"]].iloc[0]
    assert cells[-2:] == [f"{passing:.0f}\n{passing / tested:.0%}", f"{enrichment:.1f}×"]
    assert "ompetitive" not in page.locator("main").inner_text()
    names.first.click()
    assert_shows(page, bounds, sets[found["set"].iloc[0]])
    names.nth(1).press("Enter")
    assert_shows(page, bounds, sets[found["set"].iloc[1]])


def test_folded_sets_are_unfolded_clicked_and_found(visit, study):
    bounds, results, sets = study
    table = results.sets["go_bp"]
    leaders, under = table[table["folded_under"].isna()], table[table["folded_under"] == table["set"][0]]
    with visit(results) as page:
        names, unfold = page.locator("#set-rows .link"), page.locator(".unfold").first
        expect(unfold).to_have_text(f"{len(under)} sets on the same genes")
        unfold.press("Enter")
        page.locator("#more-sets").click()
        expect(names).to_have_text([table["description"][0], *under["description"], *leaders["description"][1:60]])
        assert_shows(page, bounds, bounds.top(fdp=0.1))
        names.nth(1).click()
        assert_shows(page, bounds, sets[under["set"].iloc[0]])
        unfold.click()
        expect(names).to_have_text(list(leaders["description"][:60]))
        page.get_by_role("searchbox").fill(under["set"].iloc[0])
        expect(page.locator("#set-rows tr")).to_contain_text(
            f"Folds under {table['description'][0]} ({table['set'][0]})"
        )
        page.get_by_role("searchbox").fill("")
        page.get_by_label("Fold sets").uncheck()
        expect(names).to_have_text(list(table["description"][:10]))


def test_hover_and_the_reason_for_the_bound(page, study):
    bounds = study[0]
    page.locator("#band .nsewdrag").hover(force=True)
    tip = page.locator("#band .hovertext").text_content()
    size, found = map(int, re.match(r"Top (\d+) genesat least (\d+)", tip).groups())
    assert found == bounds.band()["discoveries"][size - 1]
    pattern = r"(\d+) genes have p < ([\d.]+)\. Chance explains at most (\d+),"
    passing, cutoff, allowance = re.search(pattern, page.locator("main").inner_text()).groups()
    assert (bounds.p_values < float(cutoff)).sum() == int(passing)
    assert (bounds.p_values < bounds.critical_values[int(allowance)]).sum() == int(passing)
    assert int(passing) - int(allowance) == bounds.discoveries()


def test_a_selected_gene_is_drawn_and_named_where_the_axes_put_it(page, study):
    gene = study[1].ranked_genes.iloc[0]
    page.locator("#names").fill(gene["gene"])
    page.set_viewport_size({"width": 1000, "height": 900})
    expect(page.locator("#volcano .nsewdrag")).to_have_attribute("width", "504")
    area = page.locator("#volcano .nsewdrag")
    x, y = page.evaluate("['xaxis', 'yaxis'].map(axis => document.getElementById('volcano').layout[axis].range)")
    spot = {
        "x": np.interp(gene["effect"], x, [0, area.bounding_box()["width"]]),
        "y": np.interp(-np.log10(gene["p_value"]), y, [area.bounding_box()["height"], 0]),
    }
    area.hover(position=spot, force=True)
    expect(page.locator("#tip strong")).to_have_text(gene["gene"])
    colour = "(canvas, {x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    assert page.locator("#selected-genes").evaluate(colour, spot) == [0xD5, 0x5E, 0, 255]


def test_names_match_as_in_a_query(visit, tmp_path):
    names = ["Dl", "dl", "MX1", "ENSG07.3", "ENSG08.1", "ENSG08.2", "Tbx", "OAS1", "Straße", "a b", "AC1.1", "7"]
    bounds, results = from_table(np.geomspace(1e-9, 0.5, len(names)), names=names, dropped=["TBX"])
    bounds.save(tmp_path / "bounds.npz")
    lists = [
        ["DL", "dl", "mx1", "Mx1", "ensg07", "ENSG08", "TBX", "tbx", "AC1"],
        ["Tbx", "ENSG07.9", "STRASSE", "a b", "7"],
    ]
    with visit(results) as page:
        for listed in lists:
            page.locator("#names").fill("gene,p\n" + "".join(f"{name},0.5\n" for name in listed))
            answer = bound_list(load(tmp_path / "bounds.npz"), GeneList(listed, [], []), Path("list"))
            expect(page.locator("#claim")).to_contain_text(f"{answer['discoveries']} of these {answer['tested']} genes")
            unknown = re.search(r"left out: (.*)\.", page.locator("#unknown").inner_text())
            assert (unknown[1].split(", ") if unknown else []) == answer["unknown"]


def test_labels_stay_text_on_the_page_and_in_downloads(visit):
    names = [MARKUP, "=1+1", '"@x', "<img src=x>"]
    collections = {MARKUP: {MARKUP: names[:2]}, "=1+1": {"HALLMARK_DNA_REPAIR": names}}
    bounds, results = from_table(
        [1e-9, 1e-8, 1e-7, 0.5], [1, -1, 2, 0], names, collections=collections, name=MARKUP, about=MARKUP
    )
    results.titles[MARKUP][MARKUP] = SetTitle(MARKUP, accession=MARKUP)
    with visit(results) as page:
        page.locator("#set-rows .link").click()
        expect(page.locator("#source")).to_have_text(f"{MARKUP} ({MARKUP})")
        page.get_by_label("Collection").select_option(index=1)
        for search, titles in (("apoptosis", []), ("hallmark_dna", ["DNA repair"]), ("dna repair", ["DNA repair"])):
            page.get_by_role("searchbox").fill(search)
            expect(page.locator("#set-rows th")).to_have_text(titles)
        page.locator("#set-rows button").click()
        assert_shows(page, bounds, names)
        expect(page.locator("#selected li")).to_have_text(names)
        table = downloaded(page)
        assert list(table["gene"]) == [MARKUP, "'=1+1", '"@x', "<img src=x>"]
        page.locator("#names").fill(table[:2].to_csv(sep="\t", index=False) + "<b>y\t0")
        assert_shows(page, bounds, names[:2])
        expect(page.locator("#unknown")).to_contain_text("left out: <b>y.")
        expect(page.locator("h1")).to_have_text(MARKUP)
        assert page.locator("b, img").count() == 0


def test_genes_that_are_not_drawn_are_counted(visit):
    p, effect = z_tests(50_000)
    p[:3], effect[2:50], effect[50] = 0, np.nan, -np.inf
    bounds, results = from_table(p, effect, absent=5000)
    names = results.genes["gene"]
    with visit(results) as page:
        expect(page.locator("#undrawn")).to_contain_text("49 genes without a finite effect")
        set_thresholds(page, fdr=0.2)
        assert_shows(page, bounds, list(names[results.genes["fdr"] <= 0.2]))
        set_thresholds(page, fdr="", p=0.3)
        assert_shows(page, bounds, list(names[p <= 0.3]))
        set_thresholds(page, effect=0.2)
        assert_shows(page, bounds, list(names[(p <= 0.3) & (np.abs(effect) >= 0.2)]))
        crowd = in_box(results.genes[3:], drag(page, "Box", [(0.4, 0.5), (0.7, 0.96)]))
        assert len(crowd) > 15_000
        assert_shows(page, bounds, crowd)


def test_no_effects_and_no_discoveries_on_a_phone(visit):
    bounds, results = from_table(np.linspace(0.01, 1, 50), collections={"c": {"a" * 80: ["gene1", "x"]}}, absent=9)
    with visit(results, width=360, height=740, is_mobile=True, has_touch=True) as page:
        assert_shows(page, bounds, list(results.genes["gene"]))
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.get_by_label("Scroll")).to_be_checked()
        assert page.locator("#thresholds input").count() == 2
        page.locator("#set-rows button").tap()
        expect(page.locator("#claim")).to_contain_text("This gene cannot be certified")


def test_fisher_has_tables_and_says_why_nothing_more(visit):
    bounds, results = from_table(*z_tests(300), method="fisher", collections={"c": {"s": ["gene1", "gene2", "gene3"]}})
    with visit(results) as page:
        expect(page.get_by_text("cannot bound a selection of your own")).to_be_visible()
        assert page.locator("#claim, #thresholds, #critical, #set-rows button").count() == 0
        expect(page.locator("#set-rows .bound")).to_have_text(str(bounds.discoveries(["gene1", "gene2", "gene3"])))
        page.locator("#percent").fill("80")
        expect(page.locator("#top-list")).to_contain_text(f"The top {len(bounds.top(fdp=0.8))} genes")


@pytest.mark.filterwarnings("ignore:Covariates are handled")
def test_every_confidence_is_approximate_with_covariates(visit, flu):
    contrast = marasca.Contrast(
        "outcome", test="symptomatic", reference="asymptomatic", where={"hours": 77}, covariates="age"
    )
    bounds = marasca.calibrate(flu, contrast, permutations=200, alpha=0.025, step_down=True)
    with visit(
        analysis.results("adjusted", bounds, prepare(flu, contrast), {}, study_alpha=StudyAlpha(0.05, True))
    ) as page:
        page.locator("#percent").fill("50")
        assert_shows(page, bounds, bounds.top(fdp=0.5), "approximately 97.5%")
        before = re.findall(r"(\w+)\W+[\d.]+% confidence", page.locator("main").inner_text())
        assert len(before) >= 7
        assert set(before) == {"approximately"}
