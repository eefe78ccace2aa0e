"""The page under focus, against what `Bounds` gives in Python."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from report.real import with_focus
from report.test_browser import GO, MARKUP, assert_shows, drag, in_box, set_thresholds
from synthetic import prepare

import marasca
from marasca import analysis


@pytest.fixture(scope="module", params=["convex", "meinshausen"])
def study(request, flu):
    contrast = marasca.Contrast("outcome", test="symptomatic", reference="asymptomatic", where={"hours": 108})
    sets = marasca.read_gene_sets(GO)
    bounds = marasca.calibrate(flu, contrast, permutations=1000, template=request.param, focus=sets, focus_share=0.4)
    return bounds, analysis.results("outcome_108h", bounds, prepare(flu, contrast), {"go_bp": (GO, sets)}), sets


@pytest.fixture(scope="module")
def page(visit, study):
    with visit(study[1]) as shared:
        yield shared


def checked_origin(page, study, genes):
    """Count what the page gives as its reason, and say which kind it is."""
    bounds, _, sets = study
    assert_shows(page, bounds, genes)
    text = re.sub(r"(?<=\d),(?=\d)", "", page.locator("#origin").inner_text())
    p = bounds.p_values[lambda p: p.index.isin(genes)]
    if not bounds.discoveries(genes):
        assert text.startswith("Their p-values are not small enough")
        return "none"
    passing = int(re.match(r"(\d+) of these genes", text)[1])
    allowance = int(re.search(r"Chance (?:explains at most (\d+)|explains none|does not explain)", text)[1] or 0)
    assert passing - allowance == bounds.discoveries(genes)
    fraction = re.search(r"p < 1/(\d+)(?:.*Set: .*?(GO:\d+))?", text)
    if not fraction:
        cutoff = float(re.search(r"p < (\S+)\. ", text)[1].replace("−", "-"))
        assert (p < cutoff).sum() == (p < bounds.critical_values[allowance]).sum() == passing
        return "curve"
    denominator, name = fraction.groups()
    assert (p[p.index.isin(sets.get(name, genes))] < 1 / int(denominator)).sum() == passing
    return "set"


def test_drags_and_thresholds(page, study):
    bounds, results, _ = study
    for box in ([(0.55, 0.1), (0.9, 0.7)], [(0.1, 0.5), (0.48, 0.85)]):
        checked_origin(page, study, in_box(results.genes, drag(page, "Box", box)))
    set_thresholds(page, p=1)
    assert_shows(page, bounds, list(bounds.p_values.index))


def test_pasted_parts_of_sets_among_other_genes(page, study):
    bounds, results, sets = study
    rng, tested, origins = np.random.default_rng(0), bounds.p_values.index, set()
    for name in results.sets["go_bp"]["set"].iloc[[*range(0, 20, 3), *range(20, 3000, 600)]]:
        genes = [gene for gene in sets[name] if rng.random() < 0.8 and gene in tested]
        genes += rng.choice(tested, rng.integers(2, 40)).tolist()
        page.locator("#names").fill("\n".join(genes))
        origins.add(checked_origin(page, study, genes))
    assert origins == {"curve", "set", "none"}


def test_clicked_sets_and_the_first_ten(page, study):
    _, results, sets = study
    names, origins = page.locator("#set-rows .link"), []
    for place, name in enumerate(page.locator("#set-rows th > small").all_inner_texts()):
        names.nth(place).click()
        origins.append(checked_origin(page, study, sets[name]))
    assert "set" in origins
    shown = names.all_inner_texts()
    unfolded = results.sets["go_bp"]["description"][:10]
    antiviral = [sum(bool(re.search("vir|interferon", text)) for text in texts) for texts in (shown, unfolded)]
    assert antiviral[0] <= 4 < 7 <= antiviral[1]


def test_settings_give_the_shares(page):
    expect(page.locator("dl").last).to_contain_text("0.02 for the focus sets, 0.03 for the curve")


def test_a_set_decides_the_total_and_certifies_a_later_gene(visit):
    p = np.concatenate([[1e-4, 2e-4], np.full(20, 0.02), np.linspace(0.05, 1, 1978)])
    sets = {"one": ["gene1"], MARKUP: [f"gene{number}" for number in range(2, 22)], "no": ["gene1999"]}
    bounds, results = with_focus(p, sets, alpha=0.45, focus_share=0.9)
    assert [bounds.discoveries([gene]) for gene in ("gene0", "gene1")] == [0, 1]
    assert "no" not in results.focus.labels
    with visit(results) as page:
        assert_shows(page, bounds, list(bounds.p_values.index), "55%")
        expect(page.locator("#origin")).to_contain_text(f"Set: {MARKUP}.")
        expect(page.locator("#selected .single")).to_have_text(["gene1"])
        expect(page.get_by_text("this line certifies nothing")).to_be_visible()
        expect(page.locator("#deciding-set")).to_contain_text(
            f"{MARKUP}. It has 20 genes with p < 1/32. Chance explains at most {20 - bounds.discoveries()},"
        )
        assert page.locator("td:text-matches('^(yes|no)$')").all_text_contents()[:3] == ["no", "yes", "no"]


def test_focus_sets_that_find_nothing(visit):
    bounds, results = with_focus(np.linspace(0.3, 1, 50), {"s": ["gene1", "gene2"]})
    assert results.focus.labels == []
    with visit(results) as page:
        assert_shows(page, bounds, list(bounds.p_values.index))
        expect(page.get_by_text("nothing is certified")).to_be_visible()
