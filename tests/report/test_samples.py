"""The section on samples, in Chromium."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from report.real import from_table, z_tests

from marasca import analysis
from marasca.study.config.schema import Config
from marasca.study.validation import Validation

MARKUP = "</script><b>x</b>"
TWO = {"variable": "group", "test": "b", "reference": "a"}


@pytest.fixture
def results_of(tmp_path):
    """The results of a contrast, by the workflow's way, with these samples flagged."""

    def make(values, sheet, contrast, flagged=None, **reading):
        matrix = pd.DataFrame(values, sheet.index).add_prefix("g").T
        matrix.to_csv(tmp_path / "matrix.tsv", sep="\t", index_label="gene")
        sheet.to_csv(tmp_path / "sheet.tsv", sep="\t", index_label="sample")
        config = Config(
            expression={"path": tmp_path / "matrix.tsv", **reading},
            samples=tmp_path / "sheet.tsv",
            contrasts={"x": contrast | {"method": "simes"}},
        )
        validation = Validation(config, "config")
        observation = validation.observe("x")
        validation.conclude()
        design = replace(observation.facts.design, flagged=flagged or {})
        observation = replace(observation, facts=replace(observation.facts, design=design))
        return analysis.results("x", analysis.calibrate(observation, config.contrasts["x"].options()), observation, {})

    return make


def sheet_of(count, **columns):
    return pd.DataFrame({"group": np.resize(["a", "b"], count), **columns}, [f"s{row:04}" for row in range(count)])


def traces(page, plot):
    """The lines, the points and the rings."""
    return page.evaluate("id => document.getElementById(id).data", plot)


def test_colours_follow_the_chosen_column(visit, results_of):
    values = np.random.default_rng(0).normal(size=(8, 40))
    results = results_of(values, sheet_of(8, donor=np.repeat(list("pqrs"), 2)), TWO | {"pairs": "donor"})
    with visit(results) as page:
        lines, points, rings = traces(page, "components")
        assert [points["x"], points["y"]] == results.overview.components
        assert list(pd.factorize(np.array(points["marker"]["color"]))[0]) == [0, 1] * 4
        assert lines["x"] == rings["x"] == []
        assert traces(page, "measures")[1]["y"] == results.overview.spread
        page.locator("#sample-view .switch").get_by_text("donor").click()
        expect(page.locator("#sample-key > span")).to_have_text(list("pqrs"))
        lines, points, _ = traces(page, "components")
        assert list(pd.factorize(np.array(points["marker"]["color"]))[0]) == [0, 0, 1, 1, 2, 2, 3, 3]
        assert lines["x"][:3] == [*points["x"][:2], None]
        expect(page.locator("footer")).to_contain_text("each sample's name")


def test_counts_show_depth_and_then_spread(visit, results_of):
    counts = np.random.default_rng(0).poisson(np.resize([50, 500], 8)[:, None], (8, 40))
    results = results_of(counts, sheet_of(8), TWO, counts=True)
    with visit(results) as page:
        bars, points, _ = traces(page, "measures")
        depth = counts.sum(axis=1)
        assert points["y"] == list(depth)
        assert bars["y"][::3] == [np.median(depth[::2]), np.median(depth[1::2])]
        expect(page.locator("#about-spread")).to_be_hidden()
        page.locator("#sample-view .switch").get_by_text("Spread").click()
        expect(page.locator("#about-spread")).to_be_visible()
        assert traces(page, "measures")[1]["y"] == results.overview.spread


def test_a_flagged_sample_is_marked_and_all_names_stay_text(visit, results_of):
    sheet = sheet_of(8).replace("b", MARKUP).rename(index={"s0000": MARKUP}, columns={"group": f"v{MARKUP}"})
    contrast = {"variable": f"v{MARKUP}", "test": MARKUP, "reference": "a"}
    results = results_of(np.random.default_rng(0).normal(size=(8, 40)), sheet, contrast, {MARKUP: f"far {MARKUP}"})
    with visit(results, width=360) as page:
        expect(page.locator("#flagged li")).to_have_text([f"{MARKUP}: far {MARKUP}"])
        expect(page.locator("#sample-key > span")).to_have_text(["a", MARKUP, "Flagged"])
        for plot in ("components", "measures"):
            _, points, rings = traces(page, plot)
            assert (rings["x"], rings["y"], rings["text"]) == (points["x"][:1], points["y"][:1], ["1"])
            page.locator(f"#{plot} .point").first.hover(force=True)
            expect(page.locator(f"#{plot} + .tip strong")).to_have_text(MARKUP)
            expect(page.locator(f"#{plot} + .tip .flag")).to_have_text(f"far {MARKUP}")
        assert page.locator("main b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_crowd_is_thinned_but_keeps_its_outlier_and_its_flagged(visit, results_of):
    values = np.random.default_rng(0).normal(size=(3000, 5))
    values[7] += 30
    results = results_of(
        values, sheet_of(3000, dose=np.arange(3000)), {"variable": "dose", "numeric": True}, {"s0009": "odd"}
    )
    with visit(results) as page:
        _, points, rings = traces(page, "components")
        first = results.overview.components[0]
        assert len(points["x"]) < 1000
        assert points["marker"]["color"][points["x"].index(first[7])] == 7
        assert rings["x"] == [first[9]]
        expect(page.locator("#sample-key > span").first).to_have_text("02999")


def test_a_p_value_table_has_no_samples(visit):
    with visit(from_table(*z_tests(100))[1]) as page:
        assert page.locator("#samples, [href='#samples']").count() == 0
        expect(page.locator("footer")).to_contain_text("no sample's values")
