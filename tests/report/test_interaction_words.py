"""An interaction is said in greater and smaller responses, since no gene need rise or fall."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from report.real import INTERACTION
from synthetic import study

import marasca
from marasca import analysis
from marasca.bounds.bounds import basis_of
from marasca.io.gene_sets import GeneSets
from marasca.options import Options
from marasca.report.pages import render_index, render_report
from marasca.report.sets_figure import draw_sets
from marasca.study.results.query import answer_query

GENES = [f"g{number}" for number in range(20)]
UNTRUE = re.compile(r"(?<!p-value )(?<!going )\b(up|down)\b(?! to)|\d-fold", re.IGNORECASE)
EXPLAINED = "A greater response is a more positive one"


@pytest.fixture(scope="module")
def falling():
    """The bounds and results of a study whose first 20 genes fall by 5 in the wild type, and by 1 in the mutant."""
    group, strain = np.repeat(["a", "b"], 10), np.array(["wild", "mutant"] * 10)
    values = np.random.default_rng(0).normal(10, 0.3, (20, 100))
    values[:, :20] -= ((group == "b") * np.where(strain == "wild", 5, 1))[:, None]
    options = Options(method="simes", scale="log2")
    observation = analysis.prepare(study(values, group=group, strain=strain), INTERACTION, options)
    bounds = analysis.calibrate(observation, options)
    collections = {"c": (Path("c.gmt"), GeneSets({"falling": GENES}))}
    return bounds, analysis.results("falls", bounds, observation, collections, min_effect=1)


def text_of(page):
    return html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page))


def test_the_summary_and_the_index(falling):
    summary = falling[1].summary
    assert (summary.up, summary.down) == (20, 0)
    claim = "at least 20 truly have a greater response in mutant than in wild, by more than 1 in log2 units, and none"
    assert claim in summary.directed_headline
    index = text_of(render_index([summary]))
    assert "20 greater" in index
    assert (UNTRUE.findall(index), index.count(EXPLAINED)) == ([], 1)


def test_the_page_before_its_script_runs(falling):
    page = render_report(falling[1], {}).split('<script type="application/json"')[0]
    text, methods = text_of(page), text_of(page.split('id="methods"')[1])
    spoken = re.findall(r'aria-label="([^"]*)"', page)
    assert UNTRUE.findall(" ".join([text, *spoken])) == []
    assert "Selected genes that truly have a smaller response in mutant than in wild" in text
    assert "genes that have a greater or a smaller response in mutant than in wild, by more than 1 in log2" in methods
    assert (text.count(EXPLAINED), methods.count(EXPLAINED)) == (2, 1)  # The paragraph must stand alone in a paper.


def test_the_figure_of_sets(falling, tmp_path, monkeypatch):
    texts = []

    def keep_texts(figure, path, **options):
        texts.extend(text.get_text().replace("\n", " ") for text in figure.texts)
        Path(path).touch()

    monkeypatch.setattr(Figure, "savefig", keep_texts)
    draw_sets(falling[1], "c", tmp_path / "sets.png")
    assert {"Greater", "Smaller"} <= set(texts)
    assert (UNTRUE.findall(" ".join(texts)), " ".join(texts).count(EXPLAINED)) == ([], 1)


@pytest.mark.parametrize("records_levels", [True, False])
def test_a_query(falling, tmp_path, records_levels):
    basis = basis_of(falling[0])
    compared = "in mutant than in wild"
    if not records_levels:  # As in a file of format 2.
        design = replace(basis.facts.design, response=None, second_test=None, second_reference=None)
        basis = replace(basis, facts=replace(basis.facts, design=design))
        compared = "in the second variable's test level than in its reference"
    marasca.Bounds(basis).save(tmp_path / "bounds.npz")
    (tmp_path / "list.txt").write_text("\n".join(GENES))

    for direction, claim in {
        "up": f"at least 20 of the 20 genes truly have a greater response {compared}, by more than 2 in log2 units.",
        "down": f"None of the 20 genes can be certified to truly have a smaller response {compared}, by more",
        "either": f"20 genes truly have a greater or a smaller response {compared}, whichever was seen, by more",
    }.items():
        answer = answer_query(tmp_path, tmp_path / "list.txt", alpha=None, direction=direction, min_effect=2)
        assert claim in answer["headline"]
        assert (answer["direction"], answer["headline"].count(EXPLAINED)) == (direction, 1)
